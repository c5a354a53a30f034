"""An estimate of a lean schedule's logical error and kept share, in a few milliseconds.

The lean encoders let some single faults become unflagged pairs of errors, so counting errors qubit
by qubit would mislead. Here each fault is followed to the T layer. Those that no flag or relation
catches are folded into one distribution over the X syndrome and the logical flip, taking faults to
pass through T independently. Faults that hide each other from a flag are left out, so the error
comes out somewhat low.
"""

import math
from collections import defaultdict
from collections.abc import Sequence
from functools import cache

import cirq
import numpy as np
import scipy.linalg
from numpy.typing import NDArray

from rm_hw.codes import gf2
from rm_hw.codes.conversion import gauge_fixes
from rm_hw.codes.reed_muller import generator_rows
from rm_hw.devices.device import Device
from rm_hw.layout import costs
from rm_hw.layout.layout import Layout
from rm_hw.native import cliffords
from rm_hw.native.timeline import Slice
from rm_hw.simulation.layers import Layer
from rm_hw.simulation.reference import BlockCode, Pauli

# An effect's bits: 4 of X syndrome, 1 of Z parity, 15 of X error, 4 gauge checks, and flags.
_ODD, _X_ERROR, _GAUGE, _FLAGS = 16, 5, 20, 24
_WALSH = scipy.linalg.hadamard(32)


@cache
def _t_layer() -> Layer:
    rows = gf2.Span(row >> 1 for row in generator_rows(4)).systematic()
    return Layer(BlockCode(rows, 0, Pauli(0, 0)), [-0.25] * 15)


@cache
def _spectrum(x: int) -> NDArray[np.float64]:
    """The Walsh transform of the Z errors into which T turns this X error."""
    layer = _t_layer()
    for pivot, row in layer.code.x_stabilizers.items():
        x ^= row * (x >> pivot & 1)
    effects = layer.effects(np.array([gf2.overlaps(x, [1 << i for i in layer.free])]))
    turned = (1 - math.sqrt(2) * effects.phases[effects.rotation[0]].real) / 2
    odd = np.where(np.bitwise_count(np.arange(16)) % 2, 1 - turned, turned)
    odds = effects.odds.probabilities[0]
    return np.asarray(_WALSH @ np.concatenate([odds * (1 - odd), odds * odd]))


def _effects(slices: Sequence[Slice], device: Device, layout: Layout) -> dict[int, float]:
    """The rate of each effect, by walking the circuit backwards."""
    durations = device.durations or costs.TYPICAL_DURATIONS
    nanos = {"cz": durations.two_qubit, "clifford": durations.one_qubit}
    number = {qubit: j for j, qubit in enumerate(layout.data[0], 1)}
    roots = [layout.trees["Z", support].root for support in layout.checks["gauge"]]
    rates: dict[int, float] = defaultdict(float)
    of: dict[cirq.Qid, tuple[int, int]] = {}
    since: dict[cirq.Qid, float] = {}
    now = 0.0

    def settle(qubit: cirq.Qid, depolarizing: float) -> None:
        values, (x, z) = costs.qubit_values(device, qubit), of[qubit]
        waited, since[qubit] = (now - since[qubit]) / 1000, now
        flip = waited / 4 / values.t1_us + depolarizing / 3
        rates[x] += flip
        rates[x ^ z] += flip
        rates[z] += waited / 2 / values.tphi_us + depolarizing / 3

    for piece in reversed(slices):
        now += nanos.get(piece.kind, 0.0)
        for qubits, detail in piece.entries:
            a, b = qubits[0], qubits[-1]
            if piece.kind == "measure":
                place = _GAUGE + roots.index(a) if a in roots else _FLAGS + len(of)
                of[a], since[a] = (number[a] | _ODD if a in number else 1 << place, 0), now
                rates[of[a][0]] += costs.qubit_values(device, a).readout_error
            elif piece.kind == "phase":
                settle(a, 0.0)
                of[a] = 1 << _X_ERROR + number[a] - 1, number[a] | _ODD
            elif piece.kind == "clifford":
                settle(a, costs.qubit_values(device, a).gate_error / 2)
                x, z = (gf2.combine(of[a], image) for image in cliffords.images(detail))
                of[a] = x, z
            elif piece.kind == "cz":
                settle(a, 0.0)
                settle(b, 0.0)
                (xa, za), (xb, zb) = of[a], of[b]
                each = 0.75 * costs.coupler_cost(device, a, b) / 15  # the rest is decay
                for first in (0, xa, za, xa ^ za):
                    for second in (0, xb, zb, xb ^ zb):
                        rates[first ^ second] += each
                of[a], of[b] = (xa ^ zb, za), (xb ^ za, zb)
    return rates


def predicted(slices: Sequence[Slice], device: Device, layout: Layout) -> tuple[float, float]:
    """The logical error and the kept share of "forward T backward" on |+>, read in X."""
    fixes = [fix >> 1 for fix in gauge_fixes(layout.checks["gauge"][:3], "Z", 3)]
    exponent, caught = np.zeros(32), 0.0
    for effect, rate in _effects(slices, device, layout).items():
        if effect >> _FLAGS or (effect >> _GAUGE).bit_count() % 2:
            caught += rate
        elif effect:
            x = effect >> _X_ERROR & 0x7FFF ^ gf2.combine(fixes, effect >> _GAUGE & 7)
            exponent += rate * (_spectrum(x) * _WALSH[effect & 31] - 1)
    right, wrong = _WALSH[[0, _ODD]] @ np.exp(exponent) / 32
    return wrong / (right + wrong), math.exp(-caught) * (right + wrong) / 8
