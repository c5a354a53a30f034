"""What given faults do to an experiment, worked out exactly, with nothing sampled."""
