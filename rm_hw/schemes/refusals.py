"""Why a scheme cannot serve, and which other one could."""

from collections.abc import Sequence
from contextlib import suppress

from rm_hw.base.arguments import DEFAULT_DEVICE
from rm_hw.base.errors import InputError
from rm_hw.base.options import PAPER_SCHEMES, Options
from rm_hw.devices.device import Device
from rm_hw.layout.layout import Layout
from rm_hw.layout.mapper import NoRoom
from rm_hw.logical.program import MAX_LOGICAL_QUBITS, Program
from rm_hw.schemes.registry import every_scheme
from rm_hw.schemes.scheme import Scheme


def check_can_run(scheme: Scheme, program: Program, options: Options, device: Device) -> None:
    if options.distance > Options.distance and options.scheme not in PAPER_SCHEMES:
        raise InputError(
            f"--scheme {scheme.name} cannot reach --distance {options.distance}: one fault in it "
            f"can leave errors on two qubits. Leave out --distance, or use --scheme "
            f"{Options.scheme}."
        )
    scheme.check_supported(program, options)
    if options.checked_readout and options.mode == "correct":
        raise InputError(
            "--checked-readout is for --mode detect: a copy shows that a result was misread, and "
            "not which of the two is right. Leave out one of them."
        )
    if not device.reset and scheme.request(program, options, device).reset:
        raise lacking_reset(program, options, device)


def lacking_reset(program: Program, options: Options, device: Device) -> InputError:
    others = [each for each in every_scheme() if each.name not in PAPER_SCHEMES]
    able = _able(others, program, options, device)
    return InputError(
        f"The device {device.name} lacks reset, and this experiment uses its ancillas again. "
        f"Choose a device that has it, such as {DEFAULT_DEVICE}{able}."
    )


def check_names(scheme: Scheme, layout: Layout) -> None:
    """The names of a layout's checks tell which scheme it is for."""
    names = [name for block in layout.blocks for name in block.checks]
    if not (unknown := [name for name in names if name not in scheme.check_names]):
        return
    owners = [each.name for each in every_scheme() if set(names) <= set(each.check_names)]
    if owners:
        raise InputError(
            f"The layout is for the {owners[0]} scheme, and not for the {scheme.name} scheme. "
            f"Use --scheme {owners[0]}, or another layout."
        )
    raise InputError(
        f"The layout has checks named {unknown[0]!r}. Use {' and '.join(scheme.check_names)}."
    )


def check_may_break_lines(
    scheme: Scheme, program: Program, options: Options, device: Device
) -> None:
    """Only one block at distance 2 is compiled even so, for the verifier to name the qubits."""
    if program.qubits > 1:
        raise NoRoom(
            f"Found no layout of these {program.qubits} blocks that obeys the readout lines of "
            f"{device.name} with --scheme {scheme.name}. Choose a larger device{_denser(scheme)}."
        )
    if options.distance > 2:
        raise NoRoom(
            f"Found no layout for --distance 3 that obeys the readout lines of {device.name}. "
            "Leave out --distance, or choose a larger device."
        )


def too_many_blocks(blocks: int, room: int, scheme: Scheme, device: Device) -> NoRoom:
    mend = f"Choose a smaller circuit, or a larger device such as grid-20x20{_denser(scheme)}"
    if blocks > MAX_LOGICAL_QUBITS:
        mend = f"Choose a smaller circuit: no experiment holds over {MAX_LOGICAL_QUBITS}"
    return NoRoom(
        f"The circuit needs {blocks:,} blocks, and --scheme {scheme.name} finds room for {room} of "
        f"them on the {len(device.qubits)} qubits of {device.name}. {mend}."
    )


def _or_use(schemes: Sequence[Scheme]) -> str:
    return f", or use --scheme {' or '.join(each.name for each in schemes)}" if schemes else ""


def _denser(scheme: Scheme) -> str:
    """Advises the schemes that measure no gauge, and so need no trees of ancillas for it."""
    if not scheme.measures_gauge:
        return ""
    return _or_use([other for other in every_scheme() if not other.measures_gauge])


def _able(schemes: Sequence[Scheme], program: Program, options: Options, device: Device) -> str:
    """Advises those of the schemes that need no reset for the program, with their own defaults."""
    if options.distance != Options.distance:
        return ""
    able = []
    for scheme in schemes:
        with suppress(InputError):
            scheme.check_supported(program, defaults := Options(scheme=scheme.name))
            if not scheme.request(program, defaults, device).reset:
                able.append(scheme)
    return _or_use(able)
