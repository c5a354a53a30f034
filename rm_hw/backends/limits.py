"""What a processor accepts, checked before anything is recorded or sent."""

import cirq
import cirq_google
from cirq_google.engine import engine_validator

from rm_hw.base.errors import InputError
from rm_hw.base.options import whole_number

DEFAULT_JOB_SHOTS = 1_000_000
MAX_JOBS = 1000
_BITS_IN_A_JOB = 2**29
"""Cirq holds a byte for each, and writes four to a character: a results file of 134 MB."""

_LONGEST_QUOTE = 200


def _quoted(error: Exception) -> str:
    """Cirq's messages spell out a whole condition, which may run to pages."""
    text = " ".join(str(error).split()).removesuffix(".")
    half = _LONGEST_QUOTE // 2
    return text if len(text) <= _LONGEST_QUOTE else f"{text[:half]} ... {text[-half:]}"


def check_device(circuit: cirq.Circuit, device: cirq.Device, name: str) -> None:
    try:
        device.validate_circuit(circuit)
    except ValueError as error:
        raise InputError(
            f"{name} rejects the circuit: {_quoted(error)}. Compile for that device with "
            "--device, and drop what it has lost with --exclude."
        ) from None


def check_engine_limits(circuit: cirq.Circuit) -> None:
    try:
        engine_validator.validate_for_engine([circuit], [None], 1)
        engine_validator.validate_program([circuit], [None], 1, cirq_google.CIRCUIT_SERIALIZER)
    except (RuntimeError, ValueError) as error:
        raise InputError(
            f"Quantum Engine cannot take the circuit: {_quoted(error)}. Its limits are "
            f"{engine_validator.MAX_MOMENTS:,} moments and {engine_validator.MAX_MESSAGE_SIZE:,} "
            "bytes. Compile a shorter program, or fewer rounds."
        ) from None


def split(shots: int, keys: int, job_shots: int | None) -> list[int]:
    """The shots of each job, for a circuit with this many measurements."""
    most = min(engine_validator.MAX_TOTAL_REPETITIONS, _BITS_IN_A_JOB // keys)
    size = min(DEFAULT_JOB_SHOTS, most) if job_shots is None else job_shots
    size = whole_number("The shots in one job of this circuit", size, 1, most)
    if shots > size * MAX_JOBS:
        raise InputError(
            f"{shots:,} shots in jobs of {size:,} pass the limit of {MAX_JOBS:,} jobs in one "
            "submission. Lower --shots or raise --job-shots."
        )
    return [min(size, shots - done) for done in range(0, shots, size)]
