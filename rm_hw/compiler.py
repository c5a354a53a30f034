"""From a description of an experiment to its native circuit."""

from collections.abc import Sequence
from dataclasses import replace
from functools import partial
from itertools import groupby
from typing import Any

import cirq

from rm_hw.analysis.verification.verifier import verify
from rm_hw.base.errors import InputError
from rm_hw.base.options import Options, choose
from rm_hw.base.storage import PathLike
from rm_hw.bits.decoding import Decoding
from rm_hw.devices.catalog import DeviceLike, load_device
from rm_hw.devices.device import Device
from rm_hw.experiment import Experiment
from rm_hw.layout.layout import Layout
from rm_hw.layout.mapper import Mapper, NoRoom
from rm_hw.layout.validation import Need, check_layout
from rm_hw.logical import program as programs
from rm_hw.logical.program import Program, ProgramLike, Step
from rm_hw.native.echoes import with_echoes
from rm_hw.native.timeline import Slice
from rm_hw.noise.model import Noise
from rm_hw.schemes.candidates import candidates, too_small
from rm_hw.schemes.lean import circuit as lean
from rm_hw.schemes.paper.circuit import Protocol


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
    layout: Layout | PathLike | None = None,
) -> Experiment:
    """Compiles a logical program for a device. The same arguments give the same experiment.

    Fault tolerance is not implied: ask `rm_hw.verify`.

    Args:
        program: words in order: forward, backward, and the logical gates X Y Z H S Sdg T Tdg sqrtT.
            With no conversion named, they are placed. Or a `Plan`, or whatever `plan` takes;
            then `state` and `basis` are by default 0 and Z.
        device: a name such as "willow_pink", "all-to-all" or "grid-12x12", or a `cirq.Device`.
        m: the program starts in RM(1,m). 3 is the Steane code.
        state: the logical input, one of 0 1 + - +i -i. By default +.
        basis: the logical readout, X, Y or Z. By default X.
        gadget: "flag", "shor", or "bare", which has no protection.
        mode: "detect" discards a shot at any sign of error. "correct" corrects any single fault.
        scheme: which checks a conversion measures: "minimal", "full", "adp14" or "lean".
        rounds: repetitions of each conversion's checks. By default the fewest that are safe.
        gauge: "feedforward", "postselect" or "frame". By default the best that is possible.
        recheck: read the new code's syndrome after each fix, as the paper does.
        noise: "none", "uniform:P" or "device": the model for later simulation and prediction.
            It does not change the circuit. By default "device" where there is a calibration, else
            "uniform:0.001".
        exclude: qubits and couplers to leave unused, as in "4_5,6_7-6_8".
        decouple: put echo pulses on qubits that wait.
        layout: a layout, or its file. By default a bundled one that fits, or a quick search's.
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
    if options.scheme == "lean":
        lean.check_supported(logical, options)
    elif not chip.reset:
        raise InputError(
            f"The device {chip.name} lacks reset, and this experiment uses its ancillas again. "
            "Choose a device that has it, such as willow_pink, or use --scheme lean."
        )
    if logical.qubits > 1 and chip.couplers is not None:
        raise InputError(
            f"The program has {logical.qubits} logical qubits, and {chip.name} can hold one: "
            "several blocks need a device without routing. Use --device all-to-all."
        )
    need = need_of(logical, options)
    if layout is not None:
        given = layout if isinstance(layout, Layout) else Layout.load(layout)
        check_layout(given, chip, need)
        return build(logical, options, chip, given)
    failure = too_small(chip, need)
    for candidate in candidates(chip, need, partial(_is_safe, options.scheme, chip)):
        try:
            return build(logical, options, chip, candidate)
        except NoRoom as error:
            failure = error
    raise failure


def compile_bases(
    program: ProgramLike = Options.program, basis: str | None = None, **options: Any
) -> dict[str, Experiment]:
    """By basis, the experiment for this readout, or for each of the program's if none is given."""
    logical = programs.read(program, options.pop("m", Options.m))
    bases = logical.bases if basis is None else [choose("basis", basis)]
    return {each: compile(logical, basis=each, **options) for each in bases}


def _is_safe(scheme: str, device: Device, layout: Layout) -> bool:
    """Flagged trees are safe in any order. Lean's encoders are not, so the verifier decides."""
    if scheme != "lean":
        return True
    program = programs.read(Options.program, 3)
    options = (Options(scheme=scheme, basis=basis, gauge="postselect") for basis in "XY")
    return all(verify(build(program, each, device, layout)) for each in options)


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


def need_of(program: Program, options: Options) -> Need:
    return Need(*program.m_range, options.scheme, options.gadget, program.qubits)


def schedule(
    program: Program, options: Options, device: Device, layout: Layout
) -> tuple[list[Slice], Decoding, Layout]:
    """The moments, the decoding map, and the layout with all the trees that they use."""
    if options.scheme == "lean":
        return *lean.LeanProtocol(options, device, layout).write(program), layout
    if options.scheme == "adp14":
        layout = replace(layout, checks={})
    mapper = Mapper(device, layout, options.gadget)
    return *Protocol(options, mapper).write(program.steps), mapper.layout


def build(program: Program, options: Options, device: Device, layout: Layout) -> Experiment:
    slices, decoding, layout = schedule(program, options, device, layout)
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
