"""Quantum Engine's limits, and the rules of Google's chips that no validator checks."""

from collections.abc import Iterator, Sequence
from contextlib import suppress

import cirq
import cirq_google
from cirq_google.engine import engine_validator

from rm_hw.annotated import AnnotatedCircuit
from rm_hw.backends.validation import quoted
from rm_hw.base.errors import InputError
from rm_hw.circuits import timing
from rm_hw.circuits.cirq_form import from_cirq
from rm_hw.devices.device import listing
from rm_hw.devices.quantities import is_broken
from rm_hw.vendors.google.metrics import Metrics, google_readings

_LONGEST_NANOS = 40_000
_BYTES_A_MOMENT = 3


def check_limits(circuit: cirq.Circuit) -> None:
    try:
        engine_validator.validate_for_engine([circuit], [None], 1)
        engine_validator.validate_program([circuit], [None], 1, cirq_google.CIRCUIT_SERIALIZER)
    except (RuntimeError, ValueError) as error:
        raise InputError(
            f"Quantum Engine cannot take the circuit: {quoted(error)}. Its limits are "
            f"{engine_validator.MAX_MOMENTS:,} moments and {engine_validator.MAX_MESSAGE_SIZE:,} "
            "bytes. Compile a shorter program, or fewer rounds."
        ) from None


def check_together(circuits: Sequence[cirq.Circuit], parts: int) -> None:
    """Refuses circuits that are too large to be sent as the parts of one job.

    A program holds each distinct moment once, and each part refers to those by number.
    """
    size = cirq_google.CIRCUIT_SERIALIZER.serialize_multi_program(circuits).ByteSize()
    if size + _BYTES_A_MOMENT * parts * max(map(len, circuits)) > engine_validator.MAX_MESSAGE_SIZE:
        raise InputError(
            f"The suite's circuits together pass Quantum Engine's limit of "
            f"{engine_validator.MAX_MESSAGE_SIZE:,} bytes for a job. Compile shorter programs."
        )


def check_calibration(circuit: cirq.Circuit, metrics: Metrics, processor: str) -> list[str]:
    """Refuses a circuit that uses a broken or uncalibrated part, or warns if it cannot tell.

    A pair can look coupled and have no calibrated gate. Only its missing metrics show that.
    """
    try:
        readings = google_readings(metrics, "Its calibration")
    except InputError as error:
        cause = str(error).partition(". ")[0]
        return [f"The couplers of {processor} could not be checked for a calibrated gate. {cause}."]
    used = {frozenset(op.qubits) for op in circuit.all_operations()}
    working = {part for part, values in readings.parts.items() if not is_broken(values)}
    if unusable := used - (working - readings.dead):
        raise InputError(
            f"The circuit uses {listing(unusable)}, which today's calibration of {processor} "
            "leaves out or marks as broken. Compile again with that calibration, as in --device "
            "willow_pink+today.json, or drop them with --exclude."
        )
    return []


def cautions(annotated: AnnotatedCircuit) -> Iterator[str]:
    """Warnings about what Google may refuse, although its validator accepts it."""
    moments = annotated.circuit.moments
    first = next((i for i, moment in enumerate(moments) if cirq.is_measurement(moment)), 0)
    if not all(cirq.is_measurement(op) for moment in moments[first:] for op in moment):
        yield (
            f"The circuit measures in moment {first}, before its end. Google has to allow "
            "mid-circuit measurement for your project, so ask before you book time."
        )
    with suppress(InputError):  # an edited circuit may hold gates whose durations are not known
        durations = timing.durations_or_typical(annotated.device)
        nanos = sum(timing.moment_durations(from_cirq(annotated.circuit), durations))
        if nanos > _LONGEST_NANOS:
            yield (
                f"The circuit lasts {nanos / 1000:.0f} us. Google has refused programs of more "
                f"than about {_LONGEST_NANOS // 1000} us, although that limit may have changed."
            )
