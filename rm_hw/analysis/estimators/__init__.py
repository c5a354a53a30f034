"""The logical error under a noise model: sampled plainly, by fault count, or by its sources."""
