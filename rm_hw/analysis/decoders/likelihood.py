"""A circuit-level most-likely-error decoder: Tesseract's search on our own error model."""

from collections import defaultdict
from collections.abc import Mapping

import numpy as np
import stim

from rm_hw.analysis.verification.classes import Classes, fates_of
from rm_hw.analysis.verification.flips import flip_rates
from rm_hw.base import extras
from rm_hw.bits import packed
from rm_hw.bits.formulas import Netlist
from rm_hw.bits.packed import Words
from rm_hw.codes import gf2
from rm_hw.experiment import Experiment
from rm_hw.noise.model import USUAL_UNIFORM, NoiseModel
from rm_hw.simulation.faults import noise_faults

_BEAM = 8
_QUEUE = 20_000
_REMEMBERED = 2**20


def error_model(experiment: Experiment, noise: NoiseModel) -> stim.DetectorErrorModel:
    """Each single fault's detectors and flips of the uncorrected results, through the real T.

    An X error at T fires one of several sets of detectors; each is an error of its own here.
    """
    decoding, ideal = experiment.decoding, np.array(experiment.ideal)
    detectors = list(decoding.detectors.values())
    fates = fates_of(experiment, [*reversed(detectors), *decoding.uncorrected])
    faults = noise_faults(fates.parities.simulator.circuit, noise)
    classes = Classes.of(fates, faults)
    rates = classes.total(flip_rates(experiment, faults))
    chances, cases = fates.of(classes.effects)

    seen: dict[tuple[int, int], np.ndarray] = defaultdict(lambda: np.zeros(len(ideal)))
    entries = chances.tocoo()
    for row, case, share in zip(*(each.tolist() for each in (*entries.coords, entries.data))):
        for bits, _, chance in cases[case]:
            fired, result = divmod(bits, len(ideal))
            seen[row, fired][result] += share * chance
    faultless = sum(odds.sum() for (row, _), odds in seen.items() if not row)

    index = np.arange(len(ideal))
    flipped = ideal[index[:, None] ^ index]
    merged: dict[tuple[int, int], float] = defaultdict(float)
    for (row, fired), odds in sorted(seen.items()):
        flip = int(np.abs(flipped - odds / odds.sum()).sum(axis=1).round(9).argmin())
        merged[fired, flip] += rates[row] * odds.sum() / faultless
    lines = [f"detector D{len(detectors) - 1}", f"logical_observable L{len(decoding.results) - 1}"]
    for (fired, flip), rate in merged.items():
        if which := gf2.ones(fired):
            last = len(decoding.results) - 1
            targets = [f"D{d}" for d in which] + [f"L{last - bit}" for bit in gf2.ones(flip)]
            lines.append(f"error({-np.expm1(-2 * rate) / 2}) {' '.join(targets)}")
    return stim.DetectorErrorModel("\n".join(lines))


class MostLikelyError:
    """Gives other logical results for the shots that the single-step decoder keeps.

    Args:
        noise: sets the errors' weights. `none` has none to set, so uniform:0.001 stands in.
    """

    def __init__(self, experiment: Experiment, noise: NoiseModel) -> None:
        tesseract = extras.imported("tesseract_decoder", "mle", "--decoder mle").tesseract
        model = error_model(
            experiment, experiment.noise(USUAL_UNIFORM) if noise.strength == 0 else noise
        )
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
