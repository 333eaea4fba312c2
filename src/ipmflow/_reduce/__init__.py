"""Reductions, one to a file. `chain.py` gives their shape."""
