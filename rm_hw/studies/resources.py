"""What conversions cost, counted from circuits built for an all-to-all device."""

import math
from collections import Counter
from collections.abc import Sequence
from typing import Any

import cirq
import numpy as np

from rm_hw.base.options import PAPER_SCHEMES, Options, choose, whole_number
from rm_hw.bits import packed
from rm_hw.bits.formulas import Bit, Netlist
from rm_hw.codes.conversion import conversion
from rm_hw.devices.catalog import load_device
from rm_hw.layout.layout import Layout
from rm_hw.layout.mapper import Mapper
from rm_hw.layout.routing import pooled_tree
from rm_hw.logical.program import parse
from rm_hw.native.circuit import Tape
from rm_hw.native.timeline import Slice, Timeline
from rm_hw.noise.model import Noise
from rm_hw.schemes.paper.circuit import Protocol
from rm_hw.schemes.stages.gadgets import Gadgets
from rm_hw.simulation.faults import noise_faults
from rm_hw.simulation.simulator import Engine
from rm_hw.studies.ancilla_method import standard_t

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


def _retries(slices: Sequence[Slice], rejects: Sequence[Bit]) -> dict[float, float]:
    """By error rate, the mean number of rejected ancilla blocks for each that passes.

    A block passes if no fault that would trip one of `rejects` happens. Z rotations are left out.
    """
    moments = [piece.to_cirq() for piece in slices if piece.kind not in ("phase", "fix")]
    engine = Engine(Tape.from_circuit(cirq.Circuit.from_moments(*moments)))
    faults = {rate: noise_faults(Noise(rate).channels(engine.tape)) for rate in PRINTED_T_COST}
    targets = engine.targets(next(iter(faults.values())))
    each = np.arange(len(targets.block))
    coins = np.zeros((engine.plan.coins, packed.word_count(len(each))), np.uint64)
    records = engine.trace(len(each), engine.injection(targets, each, each), coins).records
    tripped = packed.unpack(np.bitwise_or.reduce(Netlist(rejects).evaluate(records)), len(each))
    return {rate: math.expm1(table.weight[tripped].sum()) for rate, table in faults.items()}


def _t_gate(method: str, gadget: str) -> tuple[list[Slice], list[Bit]]:
    """The moments, and the bits that reject the ancilla block."""
    if method == "standard":
        return standard_t(gadget)
    device = load_device("all-to-all")
    options = Options(gadget=gadget, mode="correct", scheme=method, gauge="feedforward")
    mapper = Mapper(device, Layout((device.qubits[:15],)), gadget)
    slices, decoding = Protocol(options, mapper).write(parse(options.program, 3))
    return slices, [bit for name, bit in decoding.detectors.items() if name.startswith("extend")]


def _by_stage(slices: Sequence[Slice]) -> dict[str, int]:
    """Operations in each part of the gate. Preparing and reading the data block are no part."""
    parts: dict[str, int] = {}
    for piece in slices:
        if piece.stage not in ("prepare", "readout"):
            name = f"{piece.stage} fix" if piece.kind == "fix" else piece.stage
            parts[name] = parts.pop(name, 0) + len(piece.entries)
    return parts


def t_cost_by_stage(method: str, gadget: str) -> dict[str, int]:
    return _by_stage(_t_gate(method, gadget)[0])


def t_cost(gadget: str) -> list[dict[str, Any]]:
    """The mean number of gates, resets and measurements in one logical T, beside the paper's.

    The ancilla block is prepared again until it passes its checks.
    """
    counted: dict[float, dict[str, float]] = {rate: {} for rate in PRINTED_T_COST}
    for method in ("standard", "adp14", "minimal"):
        slices, rejects = _t_gate(method, gadget)
        parts = _by_stage(slices)
        for rate, retries in _retries(slices, rejects).items():
            counted[rate][method] = round(sum(parts.values()) + retries * parts["extend"], 2)
    return [
        {"error_rate": rate, "counted": counted[rate], "paper": dict(printed)}
        for rate, printed in PRINTED_T_COST.items()
    ]


def resources(m: int = 3, scheme: str = "minimal", gadget: str = "flag") -> dict[str, Any]:
    """One round of each conversion between RM(1,m) and RM(1,m+1), and for m = 3 the cost of T."""
    m, gadget = whole_number("m", m, 3, LARGEST_M), choose("gadget", gadget)
    scheme = choose("scheme", scheme, PAPER_SCHEMES)
    rounds = {way: _one_round(way, m, scheme, gadget) for way in ("forward", "backward")}
    cost = {"t_cost": t_cost(gadget)} if m == 3 else {}
    return {"m": m, "scheme": scheme, "gadget": gadget, **rounds, **cost}
