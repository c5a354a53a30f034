"""From a description of an experiment to its native circuit."""

from collections.abc import Sequence
from contextlib import suppress
from dataclasses import replace
from typing import Any

from rm_hw.analysis.verification.verifier import verify
from rm_hw.base.arguments import DEFAULT_DEVICE
from rm_hw.base.errors import InputError
from rm_hw.base.options import Basis, Gadget, Gauge, Mode, Options, SchemeName, State, choose_bases
from rm_hw.base.storage import PathLike
from rm_hw.circuits.cirq_form import from_cirq, to_cirq
from rm_hw.circuits.readout_lines import exposed_qubits
from rm_hw.compiler.search import fitting
from rm_hw.compiler.search.draft import Task
from rm_hw.devices.catalog import DeviceLike, load_device
from rm_hw.devices.device import Device
from rm_hw.experiment import Experiment
from rm_hw.layout.chip import chip_of
from rm_hw.layout.layout import Layout
from rm_hw.layout.mapper import Mapper, NoRoom
from rm_hw.logical import program as programs
from rm_hw.logical.gates import Step, is_clifford
from rm_hw.logical.program import Program, ProgramLike
from rm_hw.noise.model import NoiseModel
from rm_hw.scheduler.echoes import with_echoes
from rm_hw.scheduler.packing import packed
from rm_hw.scheduler.writer import Writer
from rm_hw.schemes import refusals
from rm_hw.schemes.registry import scheme_for
from rm_hw.schemes.scheme import written

_TRIALS: tuple[tuple[State, Basis], ...] = (("+", "X"), ("+", "Y"), ("+i", "X"), ("0", "Z"))
_LONGEST_TRIAL = 11
"""In steps. Verifying a longer stand-in would take more time than the search."""


def compile(
    program: ProgramLike = Options.program,
    *,
    device: DeviceLike = DEFAULT_DEVICE,
    m: int = Options.m,
    state: State | None = None,
    basis: Basis | None = None,
    gadget: Gadget = Options.gadget,
    mode: Mode = Options.mode,
    scheme: SchemeName = Options.scheme,
    rounds: int | None = None,
    gauge: Gauge | None = None,
    recheck: bool = False,
    noise: str | None = None,
    exclude: str | Sequence[object] = (),
    decouple: bool = False,
    layout: Layout | PathLike | None = None,
    distance: int = Options.distance,
    ancillas: int | None = None,
    checked_readout: bool | None = None,
) -> Experiment:
    """Compiles a logical program for a device. The same arguments give the same experiment.

    Fault tolerance is not implied, nor that a given layout obeys the device's readout lines: ask
    `rm_hw.verify`.

    Args:
        program: words in order: forward, backward, and the logical gates X Y Z H S Sdg T Tdg sqrtT.
            With no conversion named, they are placed. Or a `Plan`, or whatever `plan` takes;
            then `state` and `basis` are by default 0 and Z.
        device: a name from `rm-hw devices`, a device file, or a `cirq.Device`.
        m: the program starts in RM(1,m). 3 is the Steane code.
        state: the logical input, one of 0 1 + - +i -i. By default +.
        basis: the logical readout, X, Y or Z, or a letter for each logical qubit. By default X.
            Several, in a list or as "X,Y,Z", give a `Suite` with an experiment for each.
        gadget: "flag", "shor", or "bare", which has no protection.
        mode: "detect" discards a shot at any sign of error. "correct" corrects any single fault.
        scheme: how to convert. "minimal" is the paper's, and `rm-hw run --help` lists all.
        rounds: repetitions of each conversion's checks. By default the fewest that are safe.
        gauge: "feedforward", "postselect" or "frame". By default the best that is possible.
        recheck: read the new code's syndrome after each fix, as the paper does.
        noise: "uniform:P", "device" or the like: the model for later simulation and prediction.
            It does not change the circuit. By default "device" where there is a calibration, else
            "uniform:0.001".
        exclude: qubits and couplers to leave unused, as in "4_5,6_7-6_8".
        decouple: put echo pulses on qubits that wait.
        layout: a layout, or its file. By default a bundled one that fits, or a quick search's.
        distance: 3 adds checks, so that no two faults get through in `detect` mode.
        ancillas: the most qubits to use besides the data. Where any two interact, more of them make
            the paper's schemes shallower. There the default is the fewest, and the paper's checks.
        checked_readout: read each data qubit together with a copy, or none. By default the layout
            says which, and has those that pay.
    """
    logical = programs.read(program, m)
    state = logical.state if state is None else state
    basis = logical.bases[0] if basis is None else basis
    options = Options(
        logical.text, logical.m, state, basis, gadget, mode, scheme, rounds, gauge, recheck
    )
    logical.check_basis(options.basis)
    chip = load_device(device, exclude)
    options = replace(
        options,
        noise=str(NoiseModel.parse(noise, chip)),
        decouple=decouple,
        distance=distance,
        ancillas=ancillas,
        checked_readout=checked_readout,
    )
    chosen = scheme_for(options)
    gauge = _gauge(options.gauge, logical.steps, chip) if chosen.measures_gauge else None
    options = replace(options, gauge=gauge)
    refusals.check_can_run(chosen, logical, options, chip)
    task = Task.of(chosen, chip, chosen.request(logical, options, chip))
    if layout is not None:
        given = layout if isinstance(layout, Layout) else Layout.load(layout)
        refusals.check_names(chosen, given)
        chosen.check_layout(given, chip, task.request)
        return _build_anyhow(logical, options, chip, fitting.completed(task, given))
    if logical.qubits > 1 and (room := fitting.room(task)) < logical.qubits:
        raise refusals.too_many_blocks(logical.qubits, room, chosen, chip)
    try:
        return _build_anyhow(logical, options, chip, _named(task, fitting.fitted(task, verifies)))
    except NoRoom:
        if not chip.reset and task.request.readings == (True,) and ancillas is None:
            raise refusals.lacking_reset(logical, options, chip) from None
        if not (chip.readout_lines and task.request.measures_early) or ancillas is not None:
            raise
    refusals.check_may_break_lines(chosen, logical, options, chip)
    task = replace(task, chip=chip_of(replace(chip, readout_lines=())))
    return _build_anyhow(logical, options, chip, _named(task, fitting.fitted(task, verifies)))


def _named(task: Task, layout: Layout) -> Layout:
    return layout.relabelled(task.chip.qubits.__getitem__)


def compile_bases(
    program: ProgramLike = Options.program, basis: str | Sequence[str] | None = None, **options: Any
) -> dict[str, Experiment]:
    """The experiment for each of these readout bases, by default the program's own."""
    logical = programs.read(program, options.pop("m", Options.m))
    bases = logical.bases if basis is None else choose_bases(basis)
    return {each: compile(logical, basis=each, **options) for each in bases}


def verifies(task: Task, layout: Layout) -> bool:
    """Whether the verifier passes each block's stand-in, on the chip's numbered sites."""
    if len(layout.data) > 1:
        return all(map(verifies, task.blocks, layout.blocks))
    (program, options, *_), named = task.request, _named(task, layout)
    return len(program.steps) > _LONGEST_TRIAL or all(
        verify(build(program, replace(options, state=state, basis=basis), task.chip.device, named))
        for state, basis in _TRIALS
    )


def _gauge(asked: Gauge | None, steps: Sequence[Step], device: Device) -> Gauge:
    non_clifford = [step.word for step in steps if not is_clifford(step.word)]
    if asked == "feedforward" and not device.feedforward:
        raise InputError(
            f"The device {device.name} lacks feed-forward. Use --gauge postselect, or a device "
            "such as all-to-all or grid-12x12."
        )
    if asked == "frame" and non_clifford:
        raise InputError(
            f"--gauge frame is for Clifford programs: a fix in software cannot pass "
            f"{non_clifford[0]}. Use --gauge feedforward or postselect."
        )
    if asked:
        return asked
    if not non_clifford:
        return "frame"
    return "feedforward" if device.feedforward else "postselect"


def _build_anyhow(program: Program, options: Options, device: Device, layout: Layout) -> Experiment:
    """Builds the experiment. One that breaks the readout lines anyway makes no detours for them."""
    experiment = build(program, options, device, layout)
    if exposed_qubits(from_cirq(experiment.circuit), device):
        with suppress(NoRoom):
            plain = build(program, options, replace(device, readout_lines=()), layout)
            return replace(plain, device=device)
    return experiment


def write(program: Program, options: Options, device: Device, layout: Layout) -> Writer:
    """The operations on this very layout, not yet in moments."""
    chip = chip_of(device)
    mapper = Mapper(chip, layout.relabelled(chip.site.__getitem__))
    writer = written(scheme_for(options), program, options, mapper)
    if options.ancillas is not None and writer.ancillas_used > options.ancillas:
        raise NoRoom(
            f"--ancillas {options.ancillas} is too few: the circuit takes {writer.ancillas_used}."
        )
    return writer


def build(program: Program, options: Options, device: Device, layout: Layout) -> Experiment:
    """The experiment on this very layout, with the options taken as they are."""
    writer = write(program, options, device, layout)
    native, decoding = packed(writer.timeline), writer.tracker.decoding()
    layout = writer.mapper.layout.relabelled(writer.chip.qubits.__getitem__)
    circuit = to_cirq(with_echoes(native, device) if options.decouple else native)
    if device.cirq_device is not None:
        try:
            device.cirq_device.validate_circuit(circuit)
        except ValueError as error:
            raise InputError(f"The device {device.name} rejects the circuit: {error}") from None
    ideal = program.ideal(options.state, options.basis)
    read = programs.measured(program.steps, program.qubits) if len(options.basis) > 1 else ()
    stages, strays = native.stages, native.strays
    return Experiment(circuit, options, device, layout, decoding, ideal, stages, read, strays)
