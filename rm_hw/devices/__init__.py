"""Coupling graphs, capabilities, durations and calibration. Knows nothing of codes."""
