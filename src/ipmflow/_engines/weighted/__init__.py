"""Weighted push-relabel on an expander hierarchy (Bernstein, Blikstad, Saranurak and Tu, 2024)."""
