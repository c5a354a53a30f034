"""From the evidence of the shots to each part's factor, and to the parts that stand out.

In the prior, a factor is the sum of an overall level, a level for its kind, and a scatter of its
own. The size of that scatter is learned. A part that is far above the rest then gets a wide prior.
"""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from scipy.optimize import lsq_linear

from rm_hw.analysis.fit.design import Floats
from rm_hw.noise.scaling import Part

_OVERALL, _OF_A_KIND = 2.0, 0.3
_SCATTERS = np.geomspace(0.05, 0.8, 9)
"""The prior's standard deviations, relative to the overall level."""
_CLEAR = 4.0
"""The standard deviations by which a suspect must stand out.

Chance takes one of 500 parts so far in under 2% of runs.
"""
_NOTABLE = 1.0
"""The least excess of a suspect, relative to the overall level."""
_SURE, _MOST_SUSPECTS = 0.99, 12
LEAST = 0.05
"""The smallest factor that is fitted."""


class Evidence(NamedTuple):
    """The log-likelihood of the factors f is pull @ f - f @ information @ f / 2."""

    information: Floats
    pull: Floats


class Blame(NamedTuple):
    """Parts of which one is at fault. Each has its chance, and its factor if it is the one."""

    members: Sequence[int]
    chances: Floats
    factors: Floats
    errors: Floats
    significance: float


class Posterior(NamedTuple):
    """The fitted factors, with their uncertainty and the parts that stand out.

    Attributes:
        overall_error: the standard deviation of the overall factor.
        freedom: the effective number of fitted parameters.
    """

    factors: Floats
    covariance: Floats
    overall: float
    overall_error: float
    blames: Sequence[Blame]
    freedom: float


class _Solved:
    """The factors under one Gaussian prior, and that prior's log-likelihood.

    `scores` and `information` are what one more free parameter for each part would have.
    """

    def __init__(self, evidence: Evidence, prior: Floats) -> None:
        information, surprise = evidence.information, evidence.pull - evidence.information.sum(1)
        matrix = np.eye(len(prior)) + information @ prior
        solution = np.linalg.solve(matrix, np.column_stack([surprise, information]))
        self.prior, self.scores, self.information = prior, solution[:, 0], solution[:, 1:]
        self.factors = 1 + prior @ self.scores
        self.likelihood = (surprise @ prior @ self.scores - np.linalg.slogdet(matrix)[1]) / 2


def _blame(solved: _Solved, level: float, taken: Sequence[int]) -> Blame | None:
    """The likeliest explanation of the clearest excess, or None if no part stands out.

    Of parts that would explain the same, one that needs a smaller factor is likelier.
    """
    information = solved.information.diagonal().clip(1e-12)
    excess, errors = solved.scores / information, information**-0.5
    sigmas = np.where(np.isin(np.arange(len(excess)), taken), 0, excess / errors)
    if not (clear := (sigmas > _CLEAR) & (excess > _NOTABLE * level)).any():
        return None
    logs = sigmas.clip(0) ** 2 / 2 + np.log(errors) - 3 * np.log(level + excess.clip(0))
    logs[(sigmas < _CLEAR / 2) | (excess <= _NOTABLE * level)] = -np.inf
    chances = np.exp(logs - logs.max())
    order = np.argsort(-chances, kind="stable")
    members = order[: 1 + np.searchsorted(np.cumsum(chances[order]), _SURE * chances.sum())]
    shares = chances[members] / chances[members].sum()
    significance = float(sigmas[clear].max())
    return Blame(members.tolist(), shares, level + excess[members], errors[members], significance)


def _bounded(evidence: Evidence, prior: Floats) -> Floats:
    """The likeliest factors, of which none is below `LEAST`."""
    precision = np.linalg.inv(prior)
    root = np.linalg.cholesky(evidence.information + precision)
    wanted = np.linalg.solve(root, evidence.pull + precision.sum(axis=1))
    return np.asarray(lsq_linear(root.T, wanted, (LEAST, np.inf), "bvls").x)


def posterior(evidence: Evidence, parts: Sequence[Part], level: float) -> Posterior:
    """The factors that the evidence supports. `level` is a rough value of the overall factor."""
    kinds = np.array([part.kind for part in parts])
    shared = level**2 * (_OVERALL**2 + _OF_A_KIND**2 * (kinds[:, None] == kinds))
    freed, blames = np.zeros(len(parts)), list[Blame]()
    while True:
        priors = (shared + np.diag(freed + (level * scatter) ** 2) for scatter in _SCATTERS)
        solved = max((_Solved(evidence, p) for p in priors), key=lambda trial: trial.likelihood)
        taken = [member for blame in blames for member in blame.members]
        if len(blames) == _MOST_SUSPECTS or not (blame := _blame(solved, level, taken)):
            break
        blames.append(blame)
        freed[list(blame.members)] = blame.chances * blame.factors**2
    prior, information = solved.prior, solved.information
    factors = solved.factors if solved.factors.min() >= LEAST else _bounded(evidence, prior)
    covariance = prior - prior @ information @ prior
    # The overall factor is a mean over the unsuspected parts, weighted by how well each is seen.
    weights = evidence.information.sum(axis=1).clip(0) * (freed == 0) + 1e-12
    weights /= weights.sum()
    return Posterior(
        factors,
        covariance,
        float(weights @ factors),
        math.sqrt(max(0.0, weights @ covariance @ weights)),
        blames,
        float(np.sum(prior * information.T)),
    )
