"""Whether the fitted model explains the shots: two tests of its residuals, and the shared ones."""

from collections.abc import Sequence

import numpy as np
from scipy.special import chdtrc, ndtr

from rm_hw.analysis.fit.fitting import Fitting, LinearBlock
from rm_hw.analysis.misfits.drift import firing_in_time
from rm_hw.analysis.misfits.evidence import Test
from rm_hw.analysis.misfits.patterns import many_checks, rare_patterns
from rm_hw.devices.device import qubit_name


def _rates(fitting: Fitting, blocks: Sequence[LinearBlock]) -> Test:
    """Whether the features, all together, have the means that the fitted model gives them."""
    squares = count = 0.0
    for block in blocks:
        residuals = block.residuals(fitting.posterior.factors)
        squares += float(residuals @ residuals) / max(1.0, block.spread())
        count += len(residuals)
    freedom = max(1.0, count - fitting.posterior.freedom)
    evidence = (
        "The rates at which checks fire, alone and together, are off by a chi-squared of "
        f"{squares:,.0f} for {freedom:,.0f} degrees of freedom."
    )
    # Rare events give chi-squared a longer tail than Gaussian ones do.
    p_value = float(chdtrc(freedom / 1.5, squares / 1.5))
    return Test("correlations", p_value, evidence, "crosstalk, leakage or coherent errors")


def _leakage(fitting: Fitting, blocks: Sequence[LinearBlock]) -> Test:
    """Whether the fit would gain from leakage on one qubit, or on all alike."""
    qubits = sorted({qubit for block in blocks for qubit in block.measured.design.scrambles})
    scores, information = np.zeros(len(qubits) + 1), np.zeros(len(qubits) + 1)
    shared = np.zeros((len(qubits) + 1, len(fitting.parts)))
    for block in blocks:
        leakage, trust = block.measured.design.leakage(), 1 / max(1.0, block.spread())
        by_qubit = np.array([leakage[qubit][block.usable] for qubit in qubits])
        slopes = np.vstack([by_qubit, by_qubit.sum(axis=0)]) @ block.whitening.T
        scores += trust * slopes @ block.residuals(fitting.posterior.factors)
        information += trust * (slopes**2).sum(axis=1)
        shared[:, block.columns] += trust * slopes @ block.whitening @ block.slopes
    absorbed_by_the_fit = ((shared @ fitting.posterior.covariance) * shared).sum(axis=1)
    information = (information - absorbed_by_the_fit).clip(1)
    p_values = ndtr(-scores / np.sqrt(information)) * [*[2 * len(qubits)] * len(qubits), 2]
    best = int(p_values.argmin())
    where = qubit_name(qubits[best]) if best < len(qubits) else "each qubit"
    chance, error = scores[best] / information[best], information[best] ** -0.5
    evidence = (
        f"Checks fire together as if {where} leaked with a chance of {chance:.1e} +/- {error:.1e} "
        "in each CZ."
    )
    return Test("leakage", min(1.0, float(p_values[best])), evidence, "leakage")


def tests_of(fitting: Fitting) -> list[Test]:
    """Every test of whether the fitted model explains the shots."""
    blocks = [block for block in fitting.blocks if block.simulated]
    pairs = [(block.measured, block.simulated) for block in blocks if block.simulated]
    in_order = [block.measured.fired for block in blocks if block.measured.in_order]
    return [
        _rates(fitting, blocks),
        _leakage(fitting, blocks),
        many_checks([(measured.fired, simulated.fired) for measured, simulated in pairs]),
        rare_patterns([(measured.hashes, simulated.hashes) for measured, simulated in pairs]),
        *firing_in_time(in_order),
    ]
