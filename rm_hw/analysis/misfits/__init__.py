"""The tests of measured shots against the noise model, for `analyze`, `benchmark` and `fit`."""
