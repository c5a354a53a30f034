"""Noise models, which put Pauli channels on a finished circuit."""
