"""Exact numbers: from what users pass to integers, and back."""
