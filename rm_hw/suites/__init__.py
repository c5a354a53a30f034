"""Several circuits in one folder that run as one experiment, and the benchmark that is one."""
