"""GF(2) algebra of the Reed-Muller codes and their conversions. Knows nothing of Cirq or chips."""
