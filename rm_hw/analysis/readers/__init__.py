"""Results files in any format, read into the packed batches that the decoders take."""

from rm_hw.analysis.readers.files import read_batches, results_in

__all__ = ["read_batches", "results_in"]
