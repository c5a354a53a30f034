"""Exact simulation of native circuits with Pauli faults, for the sampler and the verifier alike.

Everything here is worked out from the circuit itself. None of it trusts the compiler.
"""
