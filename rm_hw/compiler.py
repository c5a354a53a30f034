"""From a description of an experiment to its native circuit."""

from collections.abc import Sequence
from dataclasses import replace
from itertools import groupby
from typing import Any

import cirq

from rm_hw import program as programs
from rm_hw.decoding import Decoding
from rm_hw.devices.catalog import DeviceLike, load_device
from rm_hw.devices.device import Device
from rm_hw.errors import InputError
from rm_hw.experiment import Experiment
from rm_hw.layout.candidates import candidates
from rm_hw.layout.layout import Layout
from rm_hw.layout.mapper import Mapper, NoRoom
from rm_hw.options import Options, choose
from rm_hw.program import Program, ProgramLike, Step
from rm_hw.schedule.decoupling import with_echoes
from rm_hw.schedule.protocol import Protocol
from rm_hw.schedule.timeline import Slice
from rm_hw.simulation.noise import Noise


def compile(
    program: ProgramLike = Options.program,
    *,
    device: DeviceLike = "willow_pink",
    m: int = Options.m,
    state: str | None = None,
    basis: str | None = None,
    gadget: str = Options.gadget,
    mode: str = Options.mode,
    scheme: str = Options.scheme,
    rounds: int | None = None,
    gauge: str | None = None,
    recheck: bool = False,
    noise: str | None = None,
    exclude: str | Sequence[object] = (),
    decouple: bool = False,
) -> Experiment:
    """Compiles a logical program for a device. The same arguments give the same experiment.

    Fault tolerance is not implied: ask `rm_hw.verify`.

    Args:
        program: words in order: forward, backward, and the logical gates X Y Z H S Sdg T Tdg sqrtT.
        device: a name such as "willow_pink", "all-to-all" or "grid-12x12", or a `cirq.Device`.
        m: the program starts in RM(1,m). 3 is the Steane code.
        state: the logical input, one of 0 1 + - +i -i. By default +.
        basis: the logical readout, X, Y or Z. By default X.
        gadget: "flag", "shor", or "bare", which has no protection.
        mode: "detect" discards a shot at any sign of error. "correct" corrects any single fault.
        scheme: which checks a conversion measures: "minimal", "full" or "adp14".
        rounds: repetitions of each conversion's checks. By default the fewest that are safe.
        gauge: "feedforward", "postselect" or "frame". By default the best that is possible.
        recheck: read the new code's syndrome after each fix, as the paper does.
        noise: "none", "uniform:P" or "device": the model for later simulation and prediction.
            It does not change the circuit. By default "device" where there is a calibration, else
            "uniform:0.001".
        exclude: qubits and couplers to leave unused, as in "4_5,6_7-6_8".
        decouple: put echo pulses on qubits that wait.
    """
    logical = programs.read(program, m)
    state = logical.state if state is None else state
    basis = logical.bases[0] if basis is None else basis
    options = Options(
        logical.text, logical.m, state, basis, gadget, mode, scheme, rounds, gauge, recheck
    )
    chip = load_device(device, exclude)
    gauge = _gauge(options.gauge, logical.steps, chip)
    options = replace(options, gauge=gauge, noise=str(Noise.parse(noise, chip)), decouple=decouple)
    if not chip.reset:
        raise InputError(
            f"The device {chip.name} lacks reset, and this experiment uses its ancillas again. "
            "Choose a device that has it, such as willow_pink."
        )
    failure = None
    for layout in candidates(
        chip, *logical.m_range, options.scheme, options.gadget, logical.qubits
    ):
        try:
            return build(logical, options, chip, layout)
        except NoRoom as error:
            failure = error
    assert failure is not None
    raise failure


def compile_bases(
    program: ProgramLike = Options.program, basis: str | None = None, **options: Any
) -> dict[str, Experiment]:
    """By basis, the experiment for this readout, or for each of the program's if none is given."""
    logical = programs.read(program, options.pop("m", Options.m))
    bases = logical.bases if basis is None else [choose("basis", basis)]
    return {each: compile(logical, basis=each, **options) for each in bases}


def _gauge(asked: str | None, steps: Sequence[Step], device: Device) -> str:
    hard = [step.word for step in steps if not programs.is_clifford(step.word)]
    if asked == "feedforward" and not device.feedforward:
        raise InputError(
            f"The device {device.name} lacks feed-forward. Use --gauge postselect, or a device "
            "such as all-to-all or grid-12x12."
        )
    if asked == "frame" and hard:
        raise InputError(
            f"--gauge frame is for Clifford programs: a fix in software cannot pass {hard[0]}. "
            "Use --gauge feedforward or postselect."
        )
    return asked or ("frame" if not hard else "feedforward" if device.feedforward else "postselect")


def build(program: Program, options: Options, device: Device, layout: Layout) -> Experiment:
    mapper = Mapper(device, layout, options.gadget)
    slices, decoding = Protocol(options, mapper).write(program.steps)
    return _assemble(program, options, device, mapper.layout, slices, decoding)


def _assemble(
    program: Program,
    options: Options,
    device: Device,
    layout: Layout,
    slices: Sequence[Slice],
    decoding: Decoding,
) -> Experiment:
    if options.decouple:
        slices = with_echoes(slices, device)
    circuit = cirq.Circuit.from_moments(*(piece.to_cirq() for piece in slices))
    if device.cirq_device is not None:
        try:
            device.cirq_device.validate_circuit(circuit)
        except ValueError as error:
            raise InputError(f"The device {device.name} rejects the circuit: {error}") from None
    runs = groupby(enumerate(slices), key=lambda entry: entry[1].stage)
    stages = tuple((stage, next(entries)[0]) for stage, entries in runs)
    ideal = program.ideal(options.state, options.basis)
    return Experiment(circuit, options, device, layout, decoding, ideal, stages)
