"""What every engine is given and what it returns."""
