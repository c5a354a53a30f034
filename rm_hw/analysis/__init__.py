"""Bitstrings in, logical outcomes and statistics out. Knows nothing of where the bits came from."""
