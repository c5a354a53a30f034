"""An annotated circuit in other tools' languages.

In every format the n-th measurement has the circuit's n-th key, and qubits are numbered in sorted
order. A vendor's format may keep the chip's own numbers instead.
"""
