"""Other libraries' data and conventions."""
