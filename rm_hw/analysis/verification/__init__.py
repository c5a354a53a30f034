"""What given faults do to a circuit, worked out exactly, with nothing sampled."""
