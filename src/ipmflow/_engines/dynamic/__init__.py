"""The dynamic min-ratio cycle structure: an arc at a time here, and a batch at a time in `batched`.

docs/dynamic-structure.md compares the two, and says why both are kept.
"""
