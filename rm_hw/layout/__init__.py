"""Where data qubits sit, and which tree of ancillas serves each check. Knows nothing of gates."""
