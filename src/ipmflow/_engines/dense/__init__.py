"""Engines for dense cost matrices. They work on rounded costs, and `refining` makes their tree exactly optimal."""
