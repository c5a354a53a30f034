"""What a scheme is: it states a program's gadgets and their order. The search does the rest."""

import random
from abc import ABC, abstractmethod
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import ClassVar, NamedTuple

from rm_hw.base.errors import InputError
from rm_hw.base.options import Gadget, Mode, Options, SchemeName
from rm_hw.circuits.circuit import NativeCircuit
from rm_hw.codes.reed_muller import Support
from rm_hw.devices.device import Device
from rm_hw.layout.layout import Checks, Layout
from rm_hw.layout.mapper import Mapper
from rm_hw.layout.reach import Reach
from rm_hw.layout.region import Prices
from rm_hw.layout.request import LayoutRequest
from rm_hw.logical.program import Program
from rm_hw.scheduler.writer import Writer


class Round(NamedTuple):
    """One round of one conversion: its circuit, the checks in it, and how many ancillas."""

    circuit: NativeCircuit
    checks: Sequence[Support]
    ancillas: int


def check_single_pass(options: Options, modes: Sequence[Mode] = ("detect",)) -> None:
    """Refuses the options that do not suit a scheme which works with flags and repeats nothing."""
    fixed = {"mode": modes, "gadget": ("flag",), "recheck": (False,)}
    for option, values in fixed.items():
        if getattr(options, option) not in values:
            does = " or ".join(f"{mode}s" for mode in modes)
            raise InputError(
                f"--scheme {options.scheme} cannot be combined with this --{option}: it {does} "
                "errors with flags, in a single pass. Use --scheme minimal."
            )
    if options.rounds not in (None, 1):
        raise InputError(
            f"--scheme {options.scheme} has one round. Leave out --rounds, or use --scheme minimal."
        )


def for_a_stand_in(options: Options) -> Options:
    """The options without what makes no difference to a layout.

    A layout that suits a T suits any Clifford gate, so the gauge is never left in the frame.
    """
    gauge = "postselect" if options.gauge == "frame" else options.gauge
    plain = replace(options, program="", state="+", basis="X", gauge=gauge)
    return replace(
        plain, noise=None, decouple=False, rounds=None if plain.rounds == 1 else plain.rounds
    )


@dataclass(frozen=True)
class Scheme(ABC):
    name: SchemeName

    measures_gauge: ClassVar[bool] = True
    """Whether the scheme measures a gauge. If not, it has no fix, and `gauge` changes nothing."""
    check_names: ClassVar[tuple[str, ...]]
    """The entries that its layouts may have under `checks`."""

    def check_supported(self, program: Program, options: Options) -> None:  # noqa: B027
        """Raises an `InputError` for what the scheme cannot run. By default it runs anything."""

    @abstractmethod
    def request(self, program: Program, options: Options, device: Device) -> LayoutRequest:
        """The experiment for which to find a layout, in place of this one."""

    @abstractmethod
    def write(self, writer: Writer, program: Program) -> None:
        """States the gadgets. Raises `NoRoom` if the layout leaves no room for one."""

    @abstractmethod
    def check_layout(self, layout: Layout, device: Device, request: LayoutRequest) -> None:
        """Raises an `InputError` for a user's layout that cannot be built."""

    @abstractmethod
    def cheapest_checks(
        self, request: LayoutRequest, block: int, reach: Reach
    ) -> tuple[float, Checks]:
        """Roughly what the trees of a newly placed block cost, and the checks that cost least."""

    @abstractmethod
    def other_checks(self, checks: Checks, planes: Prices, rng: random.Random) -> Checks:
        """Checks that do the same job, and differ a little. `planes` are the costs of `PLANES`."""

    def one_round(self, device: Device, direction: str, m: int, gadget: Gadget) -> Round:
        """One round between RM(1,m) and RM(1,m+1) on an all-to-all device, for counting gates."""
        raise InputError(f"This command has no scheme {self.name!r}.")


def written(
    scheme: Scheme, program: Program, options: Options, mapper: Mapper, decoding: bool = True
) -> Writer:
    writer = Writer(options, mapper, decoding)
    scheme.write(writer, program)
    writer.ancillas.read_the_rest()
    return writer
