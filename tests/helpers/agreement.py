"""Comparisons of sampled numbers, which also check that the sample could show a difference."""

import math

import numpy as np
import oracle
import scipy.stats
from recorded import recorded

import rm_hw
from rm_hw.analysis.decoders.tally import Tally, analyze_batches
from rm_hw.analysis.shots import batches_of
from rm_hw.analysis.statistics import Estimate, proportion
from rm_hw.bits import packed
from rm_hw.bits.formulas import Netlist
from rm_hw.simulation.sampling import NoisyCircuit

SIGMAS = 4
RARELY = scipy.stats.norm.sf(SIGMAS)
FINE = 0.16
"""The widest relative tolerance at which a factor of 1.3 is caught nearly always."""
COARSE = 0.7
"""The same, for an effect that is missing altogether."""
_Z_95 = 1.96
_AT_ONCE = 500_000


def sigma_of(found):
    """Of an estimate with a 95% interval. An exact number has none."""
    return (found.high - found.low) / (2 * _Z_95) if isinstance(found, Estimate) else 0


def value_of(found):
    return found.value if isinstance(found, Estimate) else found


def assert_agree(found, expected, within=FINE):
    """They differ by chance alone, and chance allows less than the share `within` of `expected`."""
    tolerance = SIGMAS * math.hypot(sigma_of(found), sigma_of(expected))
    gap = abs(value_of(found) - value_of(expected))
    assert gap <= tolerance, f"{found} is not {expected}"
    assert tolerance < within * value_of(expected), f"{found} and {expected} are too rough"


def on_ticit(experiment, shots, model):
    """The analysis of any number of shots. `model()` makes one of the oracle's noise models."""

    def sampled():
        rng, tally = np.random.default_rng(1), Tally(experiment)
        for done in range(0, shots, _AT_ONCE):
            size, seed = min(_AT_ONCE, shots - done), int(rng.integers(2**62))
            result = oracle.sample(experiment.circuit, size, model(), seed)
            for batch in batches_of(result, experiment.keys):
                tally.add(*batch)
        found = tally.analysis()
        return found.counts, found.discarded, found.fired

    noisy_circuit = oracle.to_text(experiment.circuit, model()), type(model()).__name__
    question = noisy_circuit, experiment.decoding.to_json(), shots
    counts, discarded, fired = recorded("ticit", question, sampled)
    return rm_hw.Analysis(shots, tuple(counts), experiment.ideal, discarded, fired)


def on_ours(experiment, shots, noise):
    noisy = NoisyCircuit(experiment.circuit, experiment.noise(noise))
    return analyze_batches(experiment, noisy.batches(shots, np.random.default_rng(1)))


def wrong_share(analysis):
    """Of the kept shots, those with a result that the ideal program never gives."""
    wrong = np.array(analysis.counts)[np.array(analysis.ideal_probabilities) < 1e-9]
    assert len(wrong), "every result is possible"
    return proportion(int(wrong.sum()), analysis.kept)


def _coincidences(experiment, result):
    decoding = experiment.decoding
    netlist, counts = Netlist([*decoding.detectors.values(), *decoding.results]), 0
    for records, shots in batches_of(result, experiment.keys):
        rows = netlist.evaluate(records)
        counts += np.concatenate(
            [packed.count(rows[i:] & row, shots) for i, row in enumerate(rows)]
        )
    return counts


def assert_fire_in_step(experiment, ours, theirs):
    """Each check, flag and logical result, and each pair of them, is 1 as often in both results.

    Discarded shots count too, so this sees what a single fault does.
    """
    a, b = (_coincidences(experiment, result) for result in (ours, theirs))
    split = scipy.stats.binom(a + b, ours.repetitions / (ours.repetitions + theirs.repetitions))
    assert np.minimum(split.cdf(a), split.sf(a - 1)).min() > RARELY / len(a)
