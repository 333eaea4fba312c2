"""Problems, results, errors and settings: what users hold."""
