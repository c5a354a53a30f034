"""Measured bits: packed shots, Boolean formulas of them, and the decoding map."""
