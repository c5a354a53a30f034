"""Finished circuits in a chip's own operations, with their annotations and their timing."""
