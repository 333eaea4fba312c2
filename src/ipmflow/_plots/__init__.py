"""Pictures of answers and of runs."""
