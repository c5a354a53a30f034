"""IBM's chips, from Qiskit's objects and from the files that IBM offers."""
