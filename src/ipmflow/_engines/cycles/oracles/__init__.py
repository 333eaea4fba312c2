"""The ways to find cycles of good ratio."""
