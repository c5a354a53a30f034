"""Logical circuits: reading them, merging their gates and placing the fewest conversions."""
