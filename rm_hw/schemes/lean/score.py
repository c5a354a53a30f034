"""An estimate of a lean circuit's logical error and kept share, in a few milliseconds.

The lean encoders let some single faults become unflagged pairs of errors, so counting errors qubit
by qubit would mislead. Here each fault is followed to the T layer. Those that no flag or relation
catches are folded into one distribution over the X syndrome and the logical flip, taking faults to
pass through T independently. Faults that hide each other from a flag are left out, so on Willow the
error comes out at about 0.4 of the truth. It only ranks layouts, and is never shown.
"""

import math
from collections import defaultdict
from functools import cache

import cirq
import numpy as np
import scipy.linalg
from numpy.typing import NDArray

from rm_hw.codes import gf2
from rm_hw.codes.conversion import gauge_fixes
from rm_hw.codes.reed_muller import Support, from_zero, generator_rows
from rm_hw.devices.device import Device
from rm_hw.layout import costs
from rm_hw.layout.layout import Layout
from rm_hw.native import cliffords, timing
from rm_hw.native.circuit import NativeCircuit
from rm_hw.native.operations import CZ, Clifford, Measure, Phase
from rm_hw.noise.slow_dephasing import slow_dephasing
from rm_hw.schemes.lean.effects import Effect, Mark, Response, after_a_pair, mask_of, only
from rm_hw.schemes.lean.parts import data_of, gauge_trees
from rm_hw.simulation.layers import Layer
from rm_hw.simulation.reference import BlockCode
from rm_hw.simulation.tableau import Pauli

_SYNDROMES = 16
_WALSH = scipy.linalg.hadamard(2 * _SYNDROMES)
"""Outcomes of the X readout are the 16 syndromes, and then the same with a logical flip. Under this
transform, the distributions that independent faults give them multiply."""


@cache
def _t_layer() -> Layer:
    rows = gf2.Span(map(from_zero, generator_rows(4))).systematic()
    return Layer(BlockCode(rows, 0, Pauli(0, 0)), [-0.25] * 15)


@cache
def _spectrum(error: Support) -> NDArray[np.float64]:
    """The Walsh transform of the Z errors into which T turns this X error."""
    layer, x = _t_layer(), from_zero(error)
    for pivot, row in layer.code.x_stabilizers.items():
        x ^= row * (x >> pivot & 1)
    effects = layer.effects(np.array([gf2.overlaps(x, [1 << i for i in layer.free])]))
    turned = (1 - math.sqrt(2) * effects.phases[effects.rotation[0]].real) / 2
    odd = np.where(np.bitwise_count(np.arange(_SYNDROMES)) % 2, 1 - turned, turned)
    odds = effects.odds.probabilities[0]
    return np.asarray(_WALSH @ np.concatenate([odds * (1 - odd), odds * odd]))


@cache
def _z_error_on(number: int) -> Effect:
    """It flips the logical X, and the rows that spell the qubit's number."""
    return only("logical").union(Mark("syndrome", row) for row in gf2.ones(number))


def _effects(circuit: NativeCircuit, device: Device, layout: Layout) -> dict[Effect, float]:
    """The rate of each effect, by walking the circuit backwards."""
    durations = timing.durations_or_typical(device)
    number = {qubit: j for j, qubit in enumerate(data_of(layout), 1)}
    roots = [tree.root for tree in gauge_trees(layout)]
    rates: dict[Effect, float] = defaultdict(float)
    response: dict[cirq.Qid, Response] = {}
    since: dict[cirq.Qid, float] = {}
    now = 0.0

    def misreading(qubit: cirq.Qid) -> Effect:
        if qubit in number:
            return _z_error_on(number[qubit])
        return only("gauge", roots.index(qubit)) if qubit in roots else only("flag", len(response))

    def add_decay(qubit: cirq.Qid, depolarizing: float = 0.0) -> Response:
        values, (x, z) = costs.qubit_values(device, qubit), response[qubit]
        waited, since[qubit] = (now - since[qubit]) / 1000, now
        flip = waited / 4 / values.t1_us + depolarizing / 3
        rates[x] += flip
        rates[x ^ z] += flip
        rates[z] += waited / 2 / values.tphi_us + depolarizing / 3
        return response[qubit]

    drifting = defaultdict(list)
    for channel in slow_dephasing(circuit, device):
        drifting[channel.moment].append(channel)
    for index, moment in reversed(list(enumerate(circuit.moments))):
        for channel in drifting[index]:
            rates[response[channel.qubits[0]].z] += channel.z
        if isinstance(moment[0], CZ | Clifford):
            now += timing.rough_duration(moment, durations)
        for op in moment:
            if isinstance(op, Clifford):
                later = add_decay(op.qubit, costs.qubit_values(device, op.qubit).gate_error / 2)
                response[op.qubit] = Response(*map(later.to, cliffords.images(op.gate)))
            elif isinstance(op, CZ):
                a, b = op.qubits
                on_a, on_b = add_decay(a), add_decay(b)
                each = 0.75 * costs.coupler_cost(device, a, b) / 15  # the rest is decay
                for effect in after_a_pair(on_a, on_b):
                    rates[effect] += each
                response[a] = Response(on_a.x ^ on_b.z, on_a.z)
                response[b] = Response(on_b.x ^ on_a.z, on_b.z)
            elif isinstance(op, Measure):
                response[op.qubit], since[op.qubit] = Response(x=misreading(op.qubit)), now
                values = costs.qubit_values(device, op.qubit)
                misread = values.readout_error if op.qubit in number else values.readout_0_to_1
                rates[response[op.qubit].x] += misread
            elif isinstance(op, Phase):
                add_decay(op.qubit)
                j = number[op.qubit]
                response[op.qubit] = Response(x=only("X", j), z=_z_error_on(j))
    return rates


def predicted(circuit: NativeCircuit, device: Device, layout: Layout) -> tuple[float, float]:
    """The logical error and the kept share of "forward T backward" on |+>, read in X."""
    fixes = gauge_fixes(layout.checks["gauge"][:3], "Z", 3)
    flags = {Mark("flag", n) for n in range(len(circuit.keys))}
    exponent, caught = np.zeros(len(_WALSH)), 0.0
    for effect, rate in _effects(circuit, device, layout).items():
        if not flags.isdisjoint(effect) or (gauge := mask_of(effect, "gauge")).bit_count() % 2:
            caught += rate
        elif effect:
            # A shot that is kept with flipped gauge results lacks their fix, which is an X error.
            x = mask_of(effect, "X") ^ gf2.combine((*fixes, 0), gauge)
            outcome = mask_of(effect, "syndrome") + _SYNDROMES * (Mark("logical") in effect)
            exponent += rate * (_spectrum(x) * _WALSH[outcome] - 1)
    right, wrong = _WALSH[[0, _SYNDROMES]] @ np.exp(exponent) / len(_WALSH)
    return wrong / (right + wrong), math.exp(-caught) * (right + wrong) / 8
