"""Curves of logical error against noise, collected on many cores into a CSV that resumes."""

SAMPLED_SHOTS = 10**7
RARE_SHOTS = 3 * 10**8
RARE_NOISE = "uniform:1e-5..1e-3"
DEFAULT_PRECISION = 0.1
