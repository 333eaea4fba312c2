"""The experiments of Borup and Nielsen (2024)."""
