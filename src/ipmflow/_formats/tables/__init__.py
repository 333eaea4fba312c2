"""What the cells of a table mean: from sheets and frames to a problem."""
