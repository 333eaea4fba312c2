"""Generated networks, and the experiments of the study."""
