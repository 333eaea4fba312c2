"""The dynamic min-ratio cycle structure."""
