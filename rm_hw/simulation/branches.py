"""Many logical states at once, each a sum over labels, and what each step does to them."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy.sparse import csr_array

from rm_hw.codes import gf2
from rm_hw.simulation.layers import Layer
from rm_hw.simulation.pending import LABEL_BITS, Action
from rm_hw.simulation.steps import (
    EventStep,
    MeasureLogical,
    MeasurePending,
    PassLayer,
    Settle,
    SplitLayer,
)
from rm_hw.simulation.tableau import Pauli

Indices = NDArray[np.intp]
Vectors = NDArray[np.complex128]
"""An array in which each column is a state vector of the shadow qubits."""

_CANCELLED = 1e-20
"""A term with a smaller squared norm is what rounding leaves of nothing."""


class Branches(NamedTuple):
    """The terms of several logical states. Each term has a state's number, a label and a vector.

    The terms are sorted by state. States are numbered from 0, and each has at least one term.
    """

    state: Indices
    label: Indices
    vectors: Vectors

    @staticmethod
    def first(shadows: int) -> "Branches":
        """The one state with which every shot starts: no pending errors, and the shadows in |0>."""
        zero = np.zeros(1, np.intp)
        return Branches(zero, zero, np.eye(2**shadows, 1, dtype=complex))

    @property
    def states(self) -> int:
        return int(self.state[-1]) + 1

    @property
    def weights(self) -> NDArray[np.float64]:
        return np.asarray((self.vectors.real**2 + self.vectors.imag**2).sum(axis=0))

    def at(self, terms: Indices) -> "Branches":
        return Branches._make(column.take(terms, axis=-1) for column in self)

    def copies(self, states: Indices) -> "Branches":
        """Copies of the chosen states, in which the new state i is the old state `states[i]`."""
        if self.states == len(self.state):
            return self.at(states)._replace(state=np.arange(len(states)))
        starts = np.searchsorted(self.state, states)
        copy, within = _spread(np.searchsorted(self.state, states, "right") - starts)
        terms = starts.take(copy) + within
        return Branches(copy, self.label.take(terms), self.vectors.take(terms, axis=1))

    def joined(self, other: "Branches") -> "Branches":
        return Branches._make(np.concatenate(pair, axis=-1) for pair in zip(self, other))


class Outcomes(NamedTuple):
    """Every outcome that each state can have at one event, sorted by state.

    Attributes:
        state, option: for each outcome, the state that it comes from and the value that is drawn.
        after: the state that each outcome leaves, whose squared norm is the outcome's `chance`.
    """

    state: Indices
    option: Indices
    chance: NDArray[np.float64]
    after: Branches

    def normalized(self) -> Branches:
        state, label, vectors = self.after
        return Branches(state, label, vectors * (self.chance**-0.5).take(state))


def _spread(sizes: Indices) -> tuple[Indices, Indices]:
    """For each member of groups of these sizes, its group and its place in it."""
    group = np.repeat(np.arange(len(sizes)), sizes)
    return group, np.arange(len(group)) - (np.cumsum(sizes) - sizes).take(group)


def _runs(keys: Indices) -> tuple[Indices, Indices, Indices]:
    """The order that sorts the keys, where each run of equal ones begins, and each one's run."""
    order = np.argsort(keys, kind="stable")  # quick, as they are nearly in order
    ordered = keys.take(order)
    begins = np.ones(len(keys), bool)
    np.not_equal(ordered[1:], ordered[:-1], out=begins[1:])
    return order, np.flatnonzero(begins), np.cumsum(begins) - 1


def _odd(bits: Indices) -> NDArray[np.uint8]:
    return np.bitwise_count(bits) & np.uint8(1)


def _signs(bits: Indices) -> NDArray[np.float64]:
    return 1 - 2.0 * _odd(bits)


def times_pauli(vectors: Vectors, pauli: Pauli) -> Vectors:
    """Each vector, taken as a row, multiplied by the Pauli from the right."""
    index, phase = np.arange(len(vectors)), pauli.phase * 1j ** (pauli.x & pauli.z).bit_count()
    return np.asarray(vectors[index ^ pauli.x] * (_signs(index & pauli.z) * phase)[:, None])


def _halves(vectors: Vectors, observable: Pauli) -> tuple[Vectors, Vectors]:
    """The parts of the vectors in which the observable is +1 and -1."""
    plus = (vectors + times_pauli(vectors, observable)) / 2
    return plus, vectors - plus


def rotated(branches: Branches, logical_z: Pauli, phases: NDArray[np.complex128]) -> Branches:
    """The branches with the logical one of each term multiplied by that term's phase."""
    zero, one = _halves(branches.vectors, logical_z)
    return branches._replace(vectors=zero + phases * one)


def _summed(branches: Branches) -> Branches:
    """The branches with the terms of equal state and label added up."""
    order, firsts, _ = _runs(branches.state << LABEL_BITS | branches.label)
    vectors = np.add.reduceat(branches.vectors.take(order, axis=1), firsts, axis=1)
    return Branches(branches.state[order[firsts]], branches.label[order[firsts]], vectors)


def _folded(branches: Branches, action: Action, flipping: int = 0) -> tuple[Branches, Indices]:
    """Applies a Pauli to the terms that have the first bit of its label, and says which those are.

    Args:
        flipping: the label of the pending errors with which it anticommutes.
    """
    state, label, vectors = branches
    moved = np.flatnonzero(label & action.label & -action.label)
    label, vectors = label.copy(), vectors.copy()
    signs = _signs(label[moved] & flipping)
    vectors[:, moved] = times_pauli(vectors[:, moved], action.shadows) * signs
    label[moved] ^= action.label
    return Branches(state, label, vectors), moved


def _through(
    layer: Layer, actions: Sequence[Action], branches: Branches, errors: Indices
) -> Branches:
    """The branches after a layer.

    Each term gives a new one for each syndrome that its X error allows, to which that syndrome's
    action is applied.
    """
    effects, row = layer.look_up(errors & 2 ** len(layer.free) - 1)
    options, counts = effects.odds.possible
    term, within = _spread(counts.take(row))
    syndrome = options.take((row << len(layer.pivots)).take(term) + within).astype(np.intp)
    labels = branches.label.take(term) ^ np.array([a.label for a in actions]).take(syndrome)
    order, firsts, _ = _runs(branches.state.take(term) << LABEL_BITS | labels)
    term, syndrome = term.take(order), syndrome.take(order)
    place = (row << len(layer.pivots)).take(term) + syndrome
    # The X error's part on the pivots anticommutes with their Z errors.
    factor = _signs((errors >> len(layer.free)).take(term) & syndrome) * effects.amplitudes.take(
        place
    )
    factor *= np.array([action.shadows.phase for action in actions]).take(syndrome)
    # The new terms are sums of the old ones' two logical halves, each times some Pauli.
    paulis = list(dict.fromkeys(action.shadows[:2] for action in actions))
    halves = _halves(branches.vectors, layer.code.logical_z)
    parts = np.hstack([times_pauli(half, Pauli(*pauli)) for pauli in paulis for half in halves])
    kinds = np.array([2 * paulis.index(action.shadows[:2]) for action in actions])
    zero = (kinds * len(errors)).take(syndrome) + term
    factors = np.stack([factor, factor * effects.phases.take(effects.rotation.take(place))], 1)
    columns, starts = np.stack([zero, zero + len(errors)], 1), 2 * np.append(firsts, len(term))
    sums = csr_array((factors.ravel(), columns.ravel(), starts), (len(firsts), parts.shape[1]))
    vectors = np.ascontiguousarray((sums @ parts.T).T)
    return Branches(branches.state.take(term.take(firsts)), labels[order[firsts]], vectors)


def _split(step: SplitLayer, branches: Branches, errors: Indices) -> Branches:
    if step.product:
        branches = _summed(_folded(branches, step.product)[0])
    free = len(step.layer.free)
    on_pivots = np.array(gf2.all_sums([1 << free + pivot for pivot in step.signs]))
    errors = (errors & 2**free - 1 | on_pivots.take(errors >> free)).take(branches.state)
    for bit, error in step.pending.items():
        errors ^= (branches.label >> bit & 1) * error
    return _through(step.layer, step.actions, branches, errors)


def _by_syndrome(layer: Layer, branches: Branches, errors: Indices) -> tuple[Branches, Indices]:
    """The terms after a layer that meets no pending errors, and the syndrome of each.

    With nothing pending, the syndrome can serve as the label until it is drawn.
    """
    actions = [Action(syndrome, Pauli(0, 0)) for syndrome in range(2 ** len(layer.pivots))]
    terms = _through(layer, actions, branches, errors)
    return terms._replace(label=0 * terms.label), terms.label


def _by_logical_result(step: MeasureLogical, branches: Branches) -> tuple[Branches, Indices]:
    """The terms after a logical measurement, and the result of each.

    The kick takes a result of 1 back to the reference run's 0.
    """
    zero, one = _halves(branches.vectors, step.observable)
    one = times_pauli(one, step.kick)
    both = branches._replace(vectors=zero).joined(branches._replace(vectors=one))
    return both, np.repeat([0, 1], len(branches.state)) ^ _odd(both.label & step.flipping)


def _by_pending_results(step: MeasurePending, branches: Branches) -> tuple[Branches, Indices]:
    """The terms after measurements whose Z acts as pending errors, and the results of each.

    Either result determines the terms that have one pending error from those that lack it.
    """
    for action, flipping in step.measured:
        (state, label, vectors), moved = _folded(branches, action, flipping)
        zero = Branches(2 * state, label, vectors * 0.5**0.5)
        one = Branches(2 * state + 1, label, zero.vectors.copy())
        one.vectors[:, moved] *= -1
        branches = _summed(zero.joined(one))
    state, option = np.divmod(branches.state, 2 ** len(step.measured))
    return branches._replace(state=state), option


def _by_parities(step: Settle, branches: Branches) -> tuple[Branches, Indices]:
    """The terms with the drawn bits of their labels cleared, and the drawn parities of each."""
    label, option = branches.label.copy(), np.zeros_like(branches.label)
    for place, (mask, bit) in enumerate(step.parities):
        option |= _odd(label & mask).astype(np.intp) << place
        label &= ~gf2.mask([bit])
    return branches._replace(label=label), option


def outcomes(step: EventStep, branches: Branches, errors: Indices) -> Outcomes:
    """Every outcome of the step for each state.

    If the step is a layer, `errors` holds the X error of each state's frame.
    """
    if isinstance(step, PassLayer):
        terms, option = _by_syndrome(step.layer, branches, errors)
    elif isinstance(step, SplitLayer):
        terms, option = _by_parities(step.settle, _split(step, branches, errors))
    elif isinstance(step, Settle):
        terms, option = _by_parities(step, branches)
    elif isinstance(step, MeasureLogical):
        terms, option = _by_logical_result(step, branches)
    else:
        terms, option = _by_pending_results(step, branches)
    weights = terms.weights
    possible = np.flatnonzero(weights > _CANCELLED)
    order, firsts, outcome = _runs((terms.state << LABEL_BITS | option).take(possible))
    order = possible.take(order)
    after, firsts = terms.at(order), order.take(firsts)
    chance = np.bincount(outcome, weights.take(order)).astype(float)
    return Outcomes(terms.state[firsts], option[firsts], chance, after._replace(state=outcome))
