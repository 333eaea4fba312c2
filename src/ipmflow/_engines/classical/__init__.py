"""The classical flow algorithms, one to a file."""
