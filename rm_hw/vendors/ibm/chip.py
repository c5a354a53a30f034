"""What IBM says of a chip, in whatever form, and the device that follows from it."""

import math
from collections import defaultdict
from collections.abc import Container
from dataclasses import dataclass, field, replace
from statistics import median_low

import cirq

from rm_hw.base.errors import InputError
from rm_hw.devices import names
from rm_hw.devices.calibrate import calibrated
from rm_hw.devices.device import IBM_GATES, Device, Durations, check_size, coupler_name, listing
from rm_hw.devices.names import Part
from rm_hw.devices.quantities import READOUT, Readings, Values, checked, is_broken

_TYPICAL_NS = {"one_qubit": 32.0, "two_qubit": 68.0, "measure": 2200.0, "clock": 4.0}
"""The durations of a recent Heron chip. They stand in for any that a source leaves out."""
_FEEDFORWARD_NS = 1000.0
_WORST_RESET = 0.45
"""The cap on an assumed reset error, so that an assumption never makes a qubit count as broken."""


def two_qubit_gates(offered: Container[str]) -> list[str]:
    """The offered gates that act on the chip's couplers. A few older chips mix two kinds."""
    return ["cz"] if "cz" in offered else [gate for gate in IBM_GATES if gate in offered]


def part_of(*numbers: int) -> Part:
    return frozenset(map(cirq.LineQubit, numbers))


@dataclass
class IbmChip:
    """IBM's own values, by qubit and by coupler. None means that the source does not say.

    Attributes:
        what: the name of the source, for messages.
        parts: T1, T2 and readout errors under our names, the gate's average `infidelity`, and
            the durations `gate_ns`, `measure_ns` and `reset_ns`.
        out_of_order: the parts that IBM marks as not operational.
        shunned: qubits that work, but are not to be used. A note says why.
        notes: remarks for the user on what else the source holds.
    """

    name: str
    what: str
    description: str
    gate: str = "cz"
    reset: bool | None = None
    feedforward: bool | None = None
    clock_ns: float | None = None
    parts: dict[Part, Values] = field(default_factory=lambda: defaultdict(dict))
    out_of_order: set[Part] = field(default_factory=set)
    shunned: set[Part] = field(default_factory=set)
    notes: list[str] = field(default_factory=list)

    def add(self, part: Part, **values: object) -> None:
        """Records a part's values. NaN, or a time of 0, counts as no value.

        Of a coupler's two directions, the worse one counts.
        """
        known = self.parts[part]
        for name, value in values.items():
            if isinstance(value, float) and math.isnan(value):
                continue
            if value is not None and (value != 0 or not name.endswith(("_us", "_ns"))):
                number = checked(name, value, f"{self.what}: {coupler_name(part)}")
                known[name] = max(number, known.get(name, 0.0))

    def device(self, base: Device | None = None) -> Device:
        """The whole chip, or `base` with this calibration and its durations."""
        chip = self._retimed(base) if base else self._uncalibrated()
        if base is None and not any(self._in_our_terms(p) for p in self.parts if len(p) == 1):
            return names.dropping(chip, self.out_of_order)
        finder, readings, lacking = names.names_of(chip), Readings(self.what), []
        for part in self.parts:
            finder.part(coupler_name(part), self.what)
        for part in (*(frozenset([qubit]) for qubit in chip.qubits), *(chip.couplers or ())):
            values = self._in_our_terms(part)
            readings.add(part, values or {}, self.what)
            if values is None or part in self.out_of_order:
                lacking.append(part)
        readings.dead.update(lacking, self.shunned)
        if alone := [p for p in lacking if len(p) == 1 or not any({q} in lacking for q in p)]:
            readings.notes.append(
                f"These qubits or couplers are out of order or lack a value: {listing(alone)}. "
                "They are taken as dead."
            )
        return replace(calibrated(chip, readings), description=self.description)

    def _retimed(self, base: Device) -> Device:
        """`base` with this calibration's durations. Other durations, and dead parts, stay."""
        notes = [note for note in base.notes if note.startswith(("Assumed", "Its two-qubit gate"))]
        durations = self._durations(base.reset, base.feedforward, notes, base.durations)
        dead = {*(frozenset([qubit]) for qubit in base.dead_qubits), *base.dead_couplers}
        usable = dead - self.out_of_order - self.shunned
        values = ((part, self._in_our_terms(part)) for part in usable)
        if mended := [part for part, errors in values if errors and not is_broken(errors)]:
            notes.append(
                f"Still dead, as in {base.name}, though they work in the calibration: "
                f"{listing(mended)}. To use them, give the calibration alone as the device."
            )
        cz_times = {c: t for c, t in durations.couplers.items() if base.coupled(*c)}
        durations = replace(durations, couplers=cz_times)
        return replace(base, durations=durations, notes=tuple(dict.fromkeys([*notes, *self.notes])))

    def _in_our_terms(self, part: Part) -> Values | None:
        """A part's values as our calibrations have them, or None if one is missing.

        IBM's reset is a readout and a flip, so its error follows from the readout's.
        """
        given = self.parts.get(part, {})
        if "infidelity" not in given:
            return None
        error = min(1.0, float(f"{given['infidelity'] * (1 + 0.5 ** len(part)):.12g}"))
        if len(part) == 2:
            return {"cz_error": error}
        either = given.get("readout_error")
        misread = [given.get(name, either) for name in READOUT]
        values: Values = {name: given[name] for name in ("t1_us", "t2_us") if name in given}
        values |= {name: chance for name, chance in zip(READOUT, misread) if chance is not None}
        if len(values) < 4:
            return None
        reset = min(_WORST_RESET, float(f"{0.75 * sum(values[name] for name in READOUT):.12g}"))
        return values | {"gate_error": error, "reset_error": reset}

    def _uncalibrated(self) -> Device:
        qubits = sorted(qubit for part in self.parts if len(part) == 1 for qubit in part)
        couplers = frozenset(part for part in self.parts if len(part) == 2)
        check_size(len(qubits), len(couplers), self.what)
        if not qubits:
            raise InputError(f"{self.what} lists no qubits.")
        if unlisted := frozenset[cirq.Qid]().union(*couplers).difference(qubits):
            raise InputError(
                f"{self.what} has couplers to qubits that it does not list: "
                f"{listing(frozenset([qubit]) for qubit in unlisted)}. It may be cut short."
            )
        chip = Device(self.name, tuple(qubits), couplers, description=self.description)
        notes = list(self.notes)
        if self.gate != "cz":
            notes.append(
                f"Its two-qubit gate is {self.gate}, which is simulated as a CZ with the same "
                "error. Circuits can be sent only to chips that have a CZ."
            )
        reset, feedforward = self._capabilities(notes)
        return replace(
            chip,
            reset=reset,
            mid_circuit_measurement=reset or feedforward,
            feedforward=feedforward,
            durations=self._durations(reset, feedforward, notes),
            notes=tuple(notes),
            tphi_assumes_echoes=True,
            starts_in_zero=True,
            ibm_gate=self.gate,
        )

    def _capabilities(self, notes: list[str]) -> tuple[bool, bool]:
        """Whether the chip has reset, and feed-forward. Any assumption is added to `notes`.

        A chip's graph does not tell: some square chips have both, and some neither.
        """
        reset, feedforward = self.reset, self.feedforward
        if reset is None:
            reset = True
            notes.append(
                "Assumed, as on most of IBM's chips: reset and feed-forward. `submit` checks that."
            )
        elif feedforward is None:
            notes.append("Assumed: the chip has feed-forward if and only if it has reset.")
        if not (reset or feedforward):
            notes.append("Assumed: with no reset, the chip measures only at the end of a circuit.")
        return reset, reset if feedforward is None else feedforward

    def _durations(
        self, reset: bool, feedforward: bool, notes: list[str], known: Durations | None = None
    ) -> Durations:
        """The chip's durations. A moment of readouts is taken to last as long as the slowest.

        A duration that the source lacks is the `known` one, or else is assumed, with a note.
        """

        def lengths(name: str, size: int) -> dict[Part, float]:
            return {
                part: round(values[name], 6)
                for part, values in self.parts.items()
                if len(part) == size
                and name in values
                and not is_broken(self._in_our_terms(part) or {})
            }

        pulses, pairs = lengths("gate_ns", 1), lengths("gate_ns", 2)
        given = {
            "one_qubit": median_low(pulses.values() or [0.0]),
            "two_qubit": median_low(pairs.values() or [0.0]),
            "measure": max(lengths("measure_ns", 1).values(), default=0.0),
            "clock": round(self.clock_ns or 0.0, 6),
        }
        resets = {qubit: time for (qubit,), time in lengths("reset_ns", 1).items()}
        given["reset"] = median_low(resets.values() or [0.0])
        times = (known.by_name() if known else {}) | {n: time for n, time in given.items() if time}
        assumed = [name for name in _TYPICAL_NS if name not in times]
        times = _TYPICAL_NS | {"reset": 0.0} | times
        if reset and not times["reset"]:
            times["reset"] = times["measure"] + times["one_qubit"]
            assumed.append("reset")
        if feedforward and "feedforward" not in times:
            times["feedforward"] = _FEEDFORWARD_NS
            assumed.append("feedforward")
        if assumed:
            spelled = ", ".join(f"{name} {times[name]:,g}" for name in assumed)
            notes.append(f"Assumed durations, in ns: {spelled}.")
        if reset:
            notes.append("Assumed: a reset leaves |1> as often as a readout is wrong.")
        cz_times = {coupler: time for coupler, time in pairs.items() if time != times["two_qubit"]}
        resets = {qubit: time for qubit, time in resets.items() if time != times["reset"]}
        if known and not given["reset"]:
            resets = dict(known.resets)
        return Durations(**times, couplers=cz_times, resets=resets, batch=0)
