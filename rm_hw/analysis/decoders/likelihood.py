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


def error_model(experiment: AnnotatedCircuit, noise: NoiseModel) -> stim.DetectorErrorModel:
    count, last = len(experiment.decoding.detectors), len(experiment.decoding.results) - 1
    lines = [f"detector D{count - 1}", f"logical_observable L{last}"]
    for (fired, flip), rate in error_rates(experiment, noise).items():
        targets = [f"D{d}" for d in gf2.ones(fired)] + [f"L{last - bit}" for bit in gf2.ones(flip)]
        lines.append(f"error({-np.expm1(-2 * rate) / 2}) {' '.join(targets)}")
    return stim.DetectorErrorModel("\n".join(lines))


class MostLikelyError:
    """Gives other logical results for the shots that the single-step decoder keeps.

    Args:
        noise: sets the errors' weights.
    """

    def __init__(self, experiment: AnnotatedCircuit, noise: NoiseModel) -> None:
        tesseract = extras.imported("tesseract_decoder", "mle", "--decoder mle").tesseract
        model = error_model(experiment, noise)
        in_time_order = [list(range(model.num_detectors))]
        config = tesseract.TesseractConfig(
            dem=model, det_beam=_BEAM, pqlimit=_QUEUE, det_orders=in_time_order
        )
        self._search = config.compile_decoder()
        decoding = experiment.decoding
        self._detectors = Netlist(list(decoding.detectors.values()))
        self._uncorrected = Netlist(decoding.uncorrected)
        self._known: dict[bytes, np.ndarray | None] = {}

    def _flips(self, pattern: np.ndarray) -> np.ndarray | None:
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
        """Where the search gives up, the result in `fallback` stands."""
        fired = self._detectors.evaluate(records)
        raw = packed.unpack(self._uncorrected.evaluate(records), shots)
        results = packed.unpack(fallback, shots)
        patterns = packed.by_shot(fired, shots)
        for shot in np.flatnonzero(packed.unpack(kept & np.bitwise_or.reduce(fired), shots)):
            if (flips := self._flips(patterns[shot])) is not None:
                results[:, shot] = raw[:, shot] ^ flips
        return packed.pack(results)
