"""What conversions cost, counted from circuits built for an all-to-all device."""

import math
from collections import Counter
from collections.abc import Sequence
from typing import Any

import cirq
import numpy as np

from rm_hw import packed
from rm_hw.codes.conversion import conversion
from rm_hw.devices.catalog import load_device
from rm_hw.layout.layout import Layout
from rm_hw.layout.mapper import Mapper
from rm_hw.layout.routing import pooled_tree
from rm_hw.logic import Bit, Netlist
from rm_hw.options import PAPER_SCHEMES, Options, choose, whole_number
from rm_hw.program import parse
from rm_hw.schedule.gadgets import Gadgets
from rm_hw.schedule.injection import standard_t
from rm_hw.schedule.protocol import Protocol
from rm_hw.schedule.timeline import Slice, Timeline
from rm_hw.simulation.engine import Engine
from rm_hw.simulation.noise import Noise
from rm_hw.simulation.sampling import NoisyCircuit
from rm_hw.simulation.tape import Tape

LARGEST_M = 8

PRINTED_T_COST = {
    1e-6: {"standard": 932, "adp14": 4009, "minimal": 1882},
    1e-5: {"standard": 932, "adp14": 4010, "minimal": 1883},
    1e-4: {"standard": 937, "adp14": 4020, "minimal": 1887},
    1e-3: {"standard": 981, "adp14": 4127, "minimal": 1928},
}
"""The last table of Quan, Zhu, Pei and Sanders, arXiv:1703.03860, by error rate and method."""


def _one_round(direction: str, m: int, scheme: str, gadget: str) -> dict[str, int]:
    device, check_sets = load_device("all-to-all"), conversion(direction, m, scheme)
    data, pool = device.qubits[: 2 ** (m + 1) - 1], device.qubits[2 ** (m + 1) - 1 :]
    timeline, ancillas = Timeline(device, data), set[cirq.Qid]()
    for checks in check_sets:
        for i, support in enumerate(checks.supports):
            tree = pooled_tree(support, pool, gadget)
            Gadgets(timeline, gadget).check(checks.basis, tree, data, f"{checks.basis}{i}", False)
            ancillas.update(tree.nodes)
    timeline.flush(data)
    slices, operations = timeline.finish(), Counter[str]()
    for piece in slices:
        operations[piece.kind] += len(piece.entries)
    return {
        "checks": sum(len(checks.supports) for checks in check_sets),
        "weight": sum(checks.weight for checks in check_sets),
        "two_qubit_gates": operations["cz"],
        "one_qubit_gates": operations["clifford"],
        "measurements": operations["measure"],
        "ancillas": len(ancillas),
        "depth": len(slices),
    }


def _operations(slices: Sequence[Slice], stage: str | None = None) -> int:
    return sum(len(piece.entries) for piece in slices if stage in (None, piece.stage))


def _acceptance(slices: Sequence[Slice], rejects: Sequence[Bit], error_rate: float) -> float:
    """The chance of no fault that would trip one of `rejects`, with Z rotations left out."""
    moments = [piece.to_cirq() for piece in slices if piece.kind not in ("phase", "fix")]
    engine = Engine(Tape.from_circuit(cirq.Circuit.from_moments(*moments)))
    noisy = NoisyCircuit(engine, Noise(error_rate))
    each = np.arange(len(noisy.faults))
    coins = np.zeros((engine.plan.coins, packed.word_count(len(each))), np.uint64)
    records = engine.trace(len(each), engine.injection(noisy.targets, each, each), coins).records
    tripped = packed.unpack(np.bitwise_or.reduce(Netlist(rejects).evaluate(records)), len(each))
    return math.exp(-noisy.faults.weight[tripped].sum())


def _t_gate(method: str, gadget: str) -> tuple[list[Slice], list[Bit], int]:
    """The moments, the bits that reject its ancilla block, and the gate's own operations."""
    if method == "standard":
        slices, rejects = standard_t(gadget)
        return slices, rejects, _operations(slices)
    device = load_device("all-to-all")
    options = Options(gadget=gadget, mode="correct", scheme=method, gauge="feedforward")
    mapper = Mapper(device, Layout((device.qubits[:15],)), gadget)
    slices, decoding = Protocol(options, mapper).write(parse(options.program, 3))
    without_t, _ = Protocol(options, mapper).write([])
    rejects = [bit for name, bit in decoding.detectors.items() if name.startswith("extend")]
    return slices, rejects, _operations(slices) - _operations(without_t)


def t_cost(gadget: str) -> list[dict[str, Any]]:
    """The mean number of gates, resets and measurements in one logical T, beside the paper's.

    The ancilla block is prepared again until it passes its checks.
    """
    built = {method: _t_gate(method, gadget) for method in ("standard", "adp14", "minimal")}
    rows = []
    for error_rate, printed in PRINTED_T_COST.items():
        counted = {}
        for method, (slices, rejects, once) in built.items():
            retries = 1 / _acceptance(slices, rejects, error_rate) - 1 if rejects else 0
            counted[method] = round(once + retries * _operations(slices, "extend"), 2)
        rows.append({"error_rate": error_rate, "counted": counted, "paper": dict(printed)})
    return rows


def resources(m: int = 3, scheme: str = "minimal", gadget: str = "flag") -> dict[str, Any]:
    """One round of each conversion between RM(1,m) and RM(1,m+1), and for m = 3 the cost of T."""
    m, gadget = whole_number("m", m, 3, LARGEST_M), choose("gadget", gadget)
    scheme = choose("scheme", scheme, PAPER_SCHEMES)
    rounds = {way: _one_round(way, m, scheme, gadget) for way in ("forward", "backward")}
    cost = {"t_cost": t_cost(gadget)} if m == 3 else {}
    return {"m": m, "scheme": scheme, "gadget": gadget, **rounds, **cost}
