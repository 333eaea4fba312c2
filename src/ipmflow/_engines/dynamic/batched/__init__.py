"""The chain as `dynamic-ipm` keeps it: in flat arrays, and updated a batch at a time."""
