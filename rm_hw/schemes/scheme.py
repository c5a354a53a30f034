"""What a scheme is: a way to write a program's circuit, and to lay it out on a chip."""

import random
from abc import ABC, abstractmethod
from collections.abc import Sequence
from dataclasses import dataclass
from itertools import accumulate
from typing import Any, ClassVar, NamedTuple

import cirq

from rm_hw.base.errors import InputError
from rm_hw.base.options import Gadget, Options, SchemeName
from rm_hw.bits.decoding import Decoding
from rm_hw.codes.reed_muller import Support
from rm_hw.devices.device import Device
from rm_hw.layout import bundled
from rm_hw.layout.layout import Layout
from rm_hw.layout.need import BlockNeed, Joint, Need, Reading
from rm_hw.layout.placement import Blocks, Priced
from rm_hw.layout.region import Region
from rm_hw.logical.gates import CONVERSIONS, in_cnot_and_t
from rm_hw.logical.program import Program
from rm_hw.native.circuit import NativeCircuit

_ON_A_GRID, _WITH_READOUT_LINES = 2, 3
"""The qubits that a data qubit and its share of the trees take, in the smallest layouts found."""


class Written(NamedTuple):
    """`layout` has all the trees that the circuit uses.

    Attributes:
        frames: for each block, what the decoder knows at the end. See `stages.frame.Frame`.
    """

    circuit: NativeCircuit
    decoding: Decoding
    layout: Layout
    frames: Sequence[Any] = ()


class Round(NamedTuple):
    """One round of one conversion: its circuit, the checks in it, and how many ancillas."""

    circuit: NativeCircuit
    checks: Sequence[Support]
    ancillas: int


class Scored(NamedTuple):
    """`score` is roughly the logarithm of logical error over kept share. Lower is better."""

    score: float
    layout: Layout


class Effort(NamedTuple):
    """How hard compiling tries for a layout when no bundled one fits.

    Attributes:
        attempts, steps: how many placements it anneals, and for how long each.
        completing: the time that `Scheme.completed` takes, in steps of the layout search.
        on_sparse: unless it is 0, the steps on a sparse chip, where a few placements also compete.
    """

    attempts: int
    steps: int
    completing: int = 0
    on_sparse: int = 0


def _joints(program: Program) -> tuple[Joint, ...]:
    m, joints = [program.m] * program.qubits, []
    for word, qubits in in_cnot_and_t(program.steps):
        m[qubits[0]] += CONVERSIONS.get(word, 0)
        if word in ("CNOT", "CZ"):
            joints.append(Joint(word, qubits, 2 ** min(m[qubit] for qubit in qubits) - 1))
    return tuple(joints)


def check_single_pass(options: Options) -> None:
    """For a scheme that only detects errors, with flags, and repeats nothing."""
    fixed = {"mode": "detect", "gadget": "flag", "recheck": False}
    for option, value in fixed.items():
        if getattr(options, option) != value:
            raise InputError(
                f"--scheme {options.scheme} cannot be combined with this --{option}: it detects "
                "errors with flags, in a single pass. Use --scheme minimal."
            )
    if options.rounds not in (None, 1):
        raise InputError(
            f"--scheme {options.scheme} has one round. Leave out --rounds, or use --scheme minimal."
        )


@dataclass(frozen=True)
class Scheme(ABC):
    name: SchemeName

    needs_reset: ClassVar[bool]
    measures_gauge: ClassVar[bool] = True
    """If not, it has no fix to feed forward or to post-select, and `gauge` changes nothing."""
    check_names: ClassVar[tuple[str, ...]]
    """The entries that its layouts may have under `checks`."""
    routes_while_writing: ClassVar[bool]
    """Whether places alone are a layout, because `write` routes the trees that it lacks."""
    effort: ClassVar[Effort]
    greatest_distance: ClassVar[int] = 2

    def check_supported(self, program: Program, options: Options) -> None:  # noqa: B027
        """Raises an `InputError` for what the scheme cannot run. By default it runs anything."""

    def readings(self, program: Program, options: Options) -> Sequence[Reading]:
        """The ways to obey readout lines, the best first. Empty if nothing is measured early."""
        return ("apart",)

    def needs(self, program: Program, options: Options, device: Device) -> list[Need]:
        """What to ask of a layout, in turn. The last resort ignores the readout lines."""
        readings = self.readings(program, options) if device.readout_lines else ()
        codes = map(program.codes_of, range(program.qubits))
        # At distance 3, a start in a larger code is reached from the Steane code.
        blocks = tuple(
            BlockNeed(min(own) if options.distance < 3 else 3, max(own)) for own in codes
        )
        need = Need(blocks, options.gadget, _joints(program), distance=options.distance)
        return [*(need._replace(reading=reading) for reading in readings), need]

    def room(self, device: Device, need: Need) -> int:
        """How many of several blocks fit. By default this only counts qubits."""
        share = (
            _WITH_READOUT_LINES if device.readout_lines else _ON_A_GRID if device.couplers else 1
        )
        return sum(share * taken < len(device.qubits) for taken in accumulate(sorted(need.sizes)))

    @abstractmethod
    def write(self, program: Program, options: Options, device: Device, layout: Layout) -> Written:
        """Raises `NoRoom` if the layout leaves no room for a tree."""

    def one_round(self, device: Device, direction: str, m: int, gadget: Gadget) -> Round:
        """Between RM(1,m) and RM(1,m+1) on an all-to-all device, for `rm-hw resources`."""
        raise InputError(f"This command has no scheme {self.name!r}.")

    @abstractmethod
    def check_layout(self, layout: Layout, device: Device, need: Need) -> None:
        """Raises an `InputError` for a user's layout that cannot be built."""

    @abstractmethod
    def bundled_kind(self, need: Need) -> str | None:
        """The KIND of the bundled layouts that serve this need, if any do."""

    def copies(self, device: Device, need: Need) -> list[Layout]:
        """Bundled layouts that fit the device whole, the best first."""
        return bundled.whole_copies(device, self.bundled_kind(need))

    def qubit_order(self, device: Device) -> Sequence[cirq.Qid] | None:
        """The order in which to number qubits for placing. By default their names decide."""
        return None

    @abstractmethod
    def price(self, region: Region, need: Need, blocks: Blocks) -> Priced:
        """An estimate for a placement, quick enough to anneal on."""

    def completed(
        self, device: Device, placement: Layout, need: Need, rng: random.Random
    ) -> Layout | None:
        """A new placement with whatever else `write` needs. None if that cannot be found."""
        return placement

    def trials(self, need: Need) -> Sequence[Options]:
        """Experiments that a new layout must verify before compiling takes it."""
        return ()

    @abstractmethod
    def varied(
        self, device: Device, layout: Layout, need: Need, rng: random.Random
    ) -> Layout | None:
        """A random neighbour of the layout, or None if the change drawn is not possible."""

    @abstractmethod
    def scored(self, program: Program, options: Options, device: Device, layout: Layout) -> Scored:
        """An estimate for a layout, quick enough to rank thousands."""
