"""H2 and Helios, from Quantinuum's published figures. docs/reference/devices.md has the model."""

import math
from functools import cache
from typing import NamedTuple

import cirq

from rm_hw.devices.device import Device, Durations, QubitCalibration
from rm_hw.devices.quantities import Readings
from rm_hw.devices.source import Source
from rm_hw.noise.scaling import ramsey_time

_BATCHES_IN_A_LAYER = 7
"""The batches that either machine needs to give every qubit a two-qubit gate."""
_PULSE_NS, _GATE_NS, _READOUT_NS = 10_000.0, 70_000.0, 300_000.0
_NO_DECAY_US = 1e12


class Machine(NamedTuple):
    """A machine's published figures. Gate, memory and crosstalk errors are average infidelities.

    Attributes:
        batch: the qubits that the gate zones hold at once.
        layer_ms: the time to pair all qubits at random, and give each pair a gate.
        steady, growing: the memory error after n layers is n * steady + n**2 * growing.
        scrambles: whether the steady part is X, Y and Z alike. If not, it is Z.
        crosstalk: the error that one measurement causes on each other qubit.
    """

    title: str
    qubits: int
    batch: int
    layer_ms: float
    one_qubit: float
    two_qubit: float
    misread: tuple[float, float]
    steady: float
    growing: float
    scrambles: bool
    crosstalk: float
    credit: str


_H2_GROWING = 2 / 3 * (math.pi * 0.043 * 0.070) ** 2
"""The memory error in one layer from the detuning of 0.043 Hz in Quantinuum's emulator of H2."""
MACHINES = {
    "h2": Machine(
        title="H2-2",
        qubits=56,
        batch=8,
        layer_ms=70,
        one_qubit=2.8e-5,
        two_qubit=8.3e-4,
        misread=(6.7e-4, 1.2e-3),
        steady=1.2e-4 - _H2_GROWING,
        growing=_H2_GROWING,
        scrambles=False,
        crosstalk=2.2e-5,
        credit="its benchmarks, dated 2025-08-28, as pytket-quantinuum lists them (Apache License "
        "2.0). The time of a layer is from DeCross et al., arXiv:2406.02501",
    ),
    "helios": Machine(
        title="Helios",
        qubits=98,
        batch=16,
        layer_ms=55,
        one_qubit=2.5e-5,
        two_qubit=7.9e-4,
        misread=(3.3e-4, 3.3e-4),
        steady=5e-4,
        growing=7e-5,
        scrambles=True,
        crosstalk=4.8e-5,
        credit='"Helios: A 98-qubit trapped-ion quantum computer", arXiv:2511.05465, dated '
        "2025-11-07. The readout error is that of the journal's version",
    ),
}


def _memory(machine: Machine) -> dict[str, float]:
    """The coherence times that give the memory error. A Pauli error is 3/2 of an infidelity."""
    layer_us = 1000 * machine.layer_ms
    rate = 1.5 * machine.steady / layer_us
    t1, tphi = (0.75 / rate, 1.5 / rate) if machine.scrambles else (_NO_DECAY_US, 0.5 / rate)
    t2_star = ramsey_time(QubitCalibration(t1, tphi, 0, 0, 0, 0), 3 * machine.growing / layer_us**2)
    times = {"t1_us": t1, "tphi_us": tphi, "t2_star_us": t2_star}
    return {name: float(f"{time:.6g}") for name, time in times.items()}


@cache
def _device(name: str) -> Device:
    machine = MACHINES[name]
    transport = round(1e6 * machine.layer_ms / _BATCHES_IN_A_LAYER - _GATE_NS, -3)
    durations = Durations(
        _PULSE_NS, _GATE_NS, _READOUT_NS, _READOUT_NS, batch=machine.batch, transport=transport
    )
    bare = Device(
        name,
        tuple(cirq.LineQubit.range(machine.qubits)),
        None,
        durations=durations,
        description=f"Quantinuum's {machine.title}, from {machine.credit}.",
        notes=(
            "Assumed: each batch of two-qubit gates, measurements or fixes takes a seventh of a "
            "full layer's time, and other gates need no transport. Leakage counts as a Pauli "
            "error, and the error of preparation as one of readout.",
        ),
        starts_in_zero=True,
        readout_crosstalk=float(f"{1.5 * machine.crosstalk:.6g}"),
    )
    errors = {
        "gate_error": 1.5 * machine.one_qubit,
        "cz_error": 1.25 * machine.two_qubit,
        "readout_0_to_1": machine.misread[0],
        "readout_1_to_0": machine.misread[1],
        "reset_error": 0.0,
    }
    rounded = {quantity: float(f"{error:.6g}") for quantity, error in errors.items()}
    return Readings(name, default=rounded | _memory(machine)).applied_to(bare)


class _Quantinuum(Source):
    names = tuple(MACHINES)

    def named(self, name: str) -> Device | None:
        return _device(name) if name in MACHINES else None


SOURCE = _Quantinuum()
