"""Learning a chip's noise from the checks and flags of its shots."""
