"""Potential reduction along min-ratio cycles."""
