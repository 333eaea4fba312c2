"""Graph structures that several engines share."""
