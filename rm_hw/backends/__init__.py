"""Taking shots of an experiment folder's circuit as jobs, wherever they run."""
