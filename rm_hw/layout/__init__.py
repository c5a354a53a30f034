"""Where data qubits sit, and which tree of ancillas serves each check. It writes no gates."""
