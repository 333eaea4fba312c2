"""Seeded random networks."""
