"""What conversions cost, counted from circuits built for an all-to-all device."""

import math
from collections import Counter
from collections.abc import Sequence
from typing import Any, Literal, get_args

import numpy as np

from rm_hw.base.arguments import whole_number
from rm_hw.base.options import COUNTED_SCHEMES, Gadget, Options, SchemeName, choose
from rm_hw.bits import packed
from rm_hw.bits.decoding import Decoding
from rm_hw.bits.formulas import Bit, Netlist
from rm_hw.circuits.circuit import NativeCircuit, stage_at
from rm_hw.circuits.cirq_form import to_cirq
from rm_hw.circuits.operations import Fix, Phase
from rm_hw.compiler.pipeline import write
from rm_hw.devices.catalog import load_device
from rm_hw.layout.layout import Layout
from rm_hw.logical.program import read
from rm_hw.noise.model import NoiseModel
from rm_hw.scheduler.packing import packed as in_moments
from rm_hw.schemes.registry import scheme_named
from rm_hw.simulation.faults import noise_faults
from rm_hw.simulation.simulator import simulator_of
from rm_hw.studies.ancilla_method import standard_t

LARGEST_M = 8

TMethod = Literal["standard", "adp14", "minimal"]

PRINTED_T_COST = {
    1e-6: {"standard": 932, "adp14": 4009, "minimal": 1882},
    1e-5: {"standard": 932, "adp14": 4010, "minimal": 1883},
    1e-4: {"standard": 937, "adp14": 4020, "minimal": 1887},
    1e-3: {"standard": 981, "adp14": 4127, "minimal": 1928},
}
"""The last table of Quan, Zhu, Pei and Sanders, arXiv:1703.03860, by error rate and method."""


def _one_round(direction: str, m: int, scheme: SchemeName, gadget: Gadget) -> dict[str, int]:
    device = load_device("all-to-all")
    circuit, checks, ancillas = scheme_named(scheme).one_round(device, direction, m, gadget)
    operations = count_by_kind(circuit)
    return {
        "checks": len(checks),
        "weight": sum(support.bit_count() for support in checks),
        "two_qubit_gates": operations["cz"],
        "one_qubit_gates": operations["clifford"],
        "measurements": operations["measure"],
        "ancillas": ancillas,
        "depth": len(circuit.moments),
    }


def _retries(circuit: NativeCircuit, rejects: Sequence[Bit]) -> dict[float, float]:
    """By error rate, the mean number of rejected ancilla states for each that passes.

    A state passes if no fault that would trip one of `rejects` happens. Z rotations are left out.
    """
    clifford = NativeCircuit(tuple(m for m in circuit.moments if not isinstance(m[0], Phase | Fix)))
    simulator, retries = simulator_of(to_cirq(clifford)), {}
    for rate in PRINTED_T_COST:
        faults = noise_faults(simulator.circuit, NoiseModel.parse(f"uniform:{rate}", None))
        records = simulator.trace_each(simulator.rows_of(faults), np.arange(len(faults)))
        tripped = np.bitwise_or.reduce(Netlist(rejects).evaluate(records))
        retries[rate] = math.expm1(faults.weight[packed.unpack(tripped, len(faults))].sum())
    return retries


def count_by_kind(circuit: NativeCircuit) -> Counter[str]:
    return Counter(op.kind for op in circuit.operations())


def written_for_counting(options: Options) -> tuple[NativeCircuit, Decoding]:
    """A program on one Steane block on `all-to-all`, which may go as far as 15 qubits."""
    device, program = load_device("all-to-all"), read(options.program, 3)
    writer = write(program, options, device, Layout((device.qubits[:15],)))
    return in_moments(writer.timeline), writer.tracker.decoding()


def _t_gate(method: TMethod, gadget: Gadget) -> tuple[NativeCircuit, list[Bit]]:
    """The circuit, and the bits that reject its extension or its magic state."""
    if method == "standard":
        return standard_t(gadget)
    options = Options(gadget=gadget, mode="correct", scheme=method, gauge="feedforward")
    circuit, decoding = written_for_counting(options)
    return circuit, [bit for name, bit in decoding.detectors.items() if name.startswith("extend")]


def _by_stage(circuit: NativeCircuit) -> dict[str, int]:
    """The operations in each stage of the gate, without the data's preparation and readout."""
    parts: dict[str, int] = {}
    for number, moment in enumerate(circuit.moments):
        for op in moment:
            stage = circuit.strays.get((number, op.qubits[0])) or stage_at(circuit.stages, number)
            if stage not in ("prepare", "readout"):
                name = f"{stage} fix" if isinstance(op, Fix) else stage
                parts[name] = parts.get(name, 0) + 1
    return parts


def t_cost_by_stage(method: TMethod, gadget: Gadget) -> dict[str, int]:
    return _by_stage(_t_gate(method, gadget)[0])


def t_cost(gadget: Gadget) -> list[dict[str, Any]]:
    """The mean number of gates, resets and measurements in one logical T, beside the paper's.

    The extension, or the magic state, is prepared again until it passes its checks.
    """
    counted: dict[float, dict[str, float]] = {rate: {} for rate in PRINTED_T_COST}
    for method in get_args(TMethod):
        circuit, rejects = _t_gate(method, gadget)
        parts = _by_stage(circuit)
        for rate, retries in _retries(circuit, rejects).items():
            counted[rate][method] = round(sum(parts.values()) + retries * parts["extend"], 2)
    return [
        {"error_rate": rate, "counted": counted[rate], "paper": dict(printed)}
        for rate, printed in PRINTED_T_COST.items()
    ]


def resources(
    m: int = 3, scheme: SchemeName = "minimal", gadget: Gadget = "flag"
) -> dict[str, Any]:
    """One round of each conversion between RM(1,m) and RM(1,m+1), and for m = 3 the cost of T."""
    m, gadget = whole_number("m", m, 3, LARGEST_M), choose("gadget", gadget)
    scheme = choose("scheme", scheme, COUNTED_SCHEMES)
    rounds = {way: _one_round(way, m, scheme, gadget) for way in ("forward", "backward")}
    cost = {"t_cost": t_cost(gadget)} if m == 3 else {}
    return {"m": m, "scheme": scheme, "gadget": gadget, **rounds, **cost}
