"""The circuit in a chip's own operations: its one typed form, its timing and its packing."""
