"""A circuit-level most-likely-error decoder: Tesseract's search on our own error model."""

from collections.abc import Mapping

import numpy as np
import stim

from rm_hw.analysis.decoders.errors import error_rates
from rm_hw.annotated import AnnotatedCircuit
from rm_hw.base import extras
from rm_hw.bits import packed
from rm_hw.bits.formulas import Netlist
from rm_hw.bits.packed import Words
from rm_hw.codes import gf2
from rm_hw.noise.model import NoiseModel

_BEAM = 8
_QUEUE = 20_000
_REMEMBERED = 2**20


def error_model(annotated: AnnotatedCircuit, noise: NoiseModel) -> stim.DetectorErrorModel:
    """The circuit's `error_rates` in Stim's form, which the search reads."""
    count, last = len(annotated.decoding.detectors), len(annotated.decoding.results) - 1
    lines = [f"detector D{count - 1}", f"logical_observable L{last}"]
    for (fired, flip), rate in error_rates(annotated, noise).items():
        targets = [f"D{d}" for d in gf2.ones(fired)] + [f"L{last - bit}" for bit in gf2.ones(flip)]
        lines.append(f"error({-np.expm1(-2 * rate) / 2}) {' '.join(targets)}")
    return stim.DetectorErrorModel("\n".join(lines))


class MostLikelyError:
    """Decodes anew the shots that the single-step decoder keeps, each by its likeliest error.

    Args:
        noise: the model that gives the errors their weights.
    """

    def __init__(self, annotated: AnnotatedCircuit, noise: NoiseModel) -> None:
        tesseract = extras.imported("tesseract_decoder", "mle", "--decoder mle").tesseract
        model = error_model(annotated, noise)
        in_time_order = [list(range(model.num_detectors))]
        config = tesseract.TesseractConfig(
            dem=model, det_beam=_BEAM, pqlimit=_QUEUE, det_orders=in_time_order
        )
        self._search = config.compile_decoder()
        decoding = annotated.decoding
        self._detectors = Netlist(list(decoding.detectors.values()))
        self._uncorrected = Netlist(decoding.uncorrected)
        self._known: dict[bytes, np.ndarray | None] = {}

    def _flips(self, pattern: np.ndarray) -> np.ndarray | None:
        """The results that the likeliest error flips, or None if the search gives up."""
        if (key := pattern.tobytes()) not in self._known:
            if len(self._known) > _REMEMBERED:
                self._known.clear()
            fired = np.unpackbits(pattern, count=len(self._detectors.outputs), bitorder="little")
            flips = self._search.decode(fired.astype(bool))
            self._known[key] = None if self._search.low_confidence_flag else np.array(flips)
        return self._known[key]

    def __call__(
        self, records: Mapping[str, Words], shots: int, kept: Words, fallback: Words
    ) -> Words:
        """The packed logical results. Where the search gives up, those in `fallback` stand."""
        fired = self._detectors.evaluate(records)
        raw = packed.unpack(self._uncorrected.evaluate(records), shots)
        results = packed.unpack(fallback, shots)
        patterns = packed.by_shot(fired, shots)
        for shot in np.flatnonzero(packed.unpack(kept & np.bitwise_or.reduce(fired), shots)):
            if (flips := self._flips(patterns[shot])) is not None:
                results[:, shot] = raw[:, shot] ^ flips
        return packed.pack(results)
