"""The kinds of operation as numbers, by which arrays of prices and of moments are indexed."""

CZ, PHASE, FIX, RESET, MEASURE, SETTLE = range(6)
"""SETTLE is a marker that does nothing, but the one-qubit gates before it must be done by then."""

CLIFFORD = SETTLE
"""A moment of one-qubit Clifford gates takes the number of SETTLE, which fills no moment."""
