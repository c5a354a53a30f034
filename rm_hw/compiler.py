"""From a description of an experiment to its native circuit."""

from collections.abc import Sequence
from dataclasses import replace
from itertools import groupby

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
from rm_hw.options import Options, whole_number
from rm_hw.program import Step
from rm_hw.schedule.protocol import Protocol
from rm_hw.schedule.timeline import Slice


def compile(
    program: str = Options.program,
    *,
    device: DeviceLike = "willow_pink",
    m: int = Options.m,
    state: str = Options.state,
    basis: str = Options.basis,
    gadget: str = Options.gadget,
    mode: str = Options.mode,
    scheme: str = Options.scheme,
    rounds: int | None = None,
    gauge: str | None = None,
    recheck: bool = False,
) -> Experiment:
    """Compiles a logical program for a device. The same arguments give the same experiment.

    Fault tolerance is not implied: ask `rm_hw.verify`.

    Args:
        program: words in order: forward, backward, and the logical gates X Y Z H S Sdg T Tdg sqrtT.
        device: a name such as "willow_pink", "all-to-all" or "grid-12x12", or a `cirq.Device`.
        m: the program starts in RM(1,m). 3 is the Steane code.
        state: the logical input, one of 0 1 + - +i -i.
        basis: the logical readout, X, Y or Z.
        gadget: "flag", "shor", or "bare", which has no protection.
        mode: "detect" discards a shot at any sign of error. "correct" corrects any single fault.
        scheme: which checks a conversion measures: "minimal", "full" or "adp14".
        rounds: repetitions of each conversion's checks. By default the fewest that are safe.
        gauge: "feedforward", "postselect" or "frame". By default the best that is possible.
        recheck: read the new code's syndrome after each fix, as the paper does.
    """
    m = whole_number("m", m, 3, programs.LARGEST_M)
    options = Options(program, m, state, basis, gadget, mode, scheme, rounds, gauge, recheck)
    steps = programs.parse(program, m)
    chip = load_device(device)
    options = replace(options, gauge=_gauge(options.gauge, steps, chip))
    if not chip.reset:
        raise InputError(
            f"The device {chip.name} lacks reset, and this experiment uses its ancillas again. "
            "Choose a device that has it, such as willow_pink."
        )
    failure = None
    for layout in candidates(chip, *programs.m_range(steps, m), options.scheme, options.gadget):
        try:
            return build(steps, options, chip, layout)
        except NoRoom as error:
            failure = error
    assert failure is not None
    raise failure


def _gauge(asked: str | None, steps: Sequence[Step], device: Device) -> str:
    hard = [step.word for step in steps if not programs.is_clifford(step.word)]
    if asked == "feedforward" and not device.feedforward:
        raise InputError(
            f"The device {device.name} lacks feed-forward. Use --gauge postselect, or a device "
            "such as all-to-all or grid-12x12."
        )
    if asked == "frame" and hard:
        raise InputError(
            f"--gauge frame is for Clifford programs: a fix kept in software cannot pass {hard[0]}. "
            "Use --gauge feedforward or postselect."
        )
    return asked or ("frame" if not hard else "feedforward" if device.feedforward else "postselect")


def build(steps: Sequence[Step], options: Options, device: Device, layout: Layout) -> Experiment:
    mapper = Mapper(device, layout, options.gadget)
    slices, decoding = Protocol(options, mapper).write(steps)
    return _assemble(steps, options, device, mapper.layout, slices, decoding)


def _assemble(
    steps: Sequence[Step],
    options: Options,
    device: Device,
    layout: Layout,
    slices: Sequence[Slice],
    decoding: Decoding,
) -> Experiment:
    circuit = cirq.Circuit.from_moments(*(piece.to_cirq() for piece in slices))
    if device.cirq_device is not None:
        try:
            device.cirq_device.validate_circuit(circuit)
        except ValueError as error:
            raise InputError(f"The device {device.name} rejects the circuit: {error}") from None
    runs = groupby(enumerate(slices), key=lambda entry: entry[1].stage)
    stages = tuple((stage, next(entries)[0]) for stage, entries in runs)
    ideal = programs.ideal_probabilities(steps, options.state, options.basis)
    return Experiment(circuit, options, device, layout, decoding, ideal, stages)
