"""The interior-point methods."""
