"""The defaults and checks of arguments that any part may take: shots, seeds and budgets."""

from collections.abc import Sequence
from numbers import Integral, Real
from typing import Any, Literal, NamedTuple, get_args

from rm_hw.base.errors import InputError

DEFAULT_DEVICE = "willow_pink"
DEFAULT_SHOTS = 1_000_000
MAX_SHOTS = 10**12
_MAX_AMOUNT = 10**7

Decoder = Literal["single-step", "mle"]
DECODERS: tuple[Decoder, ...] = get_args(Decoder)


def one_of(name: str, value: object, among: Sequence[str]) -> Any:
    """The choice that the value spells, in upper or lower case."""
    for choice in among:
        if choice.lower() == str(value).lower():
            return choice
    raise InputError(f"Unknown {name} {value!r}. Choose from: {', '.join(among)}.")


def whole_number(name: str, value: Any, least: int, most: int) -> int:
    if (
        isinstance(value, bool)
        or not isinstance(value, Integral)
        or not least <= int(value) <= most
    ):
        raise InputError(f"{name} must be a whole number from {least} to {most:,}, not {value!r}.")
    return int(value)


def check_seed(seed: int | None) -> int | None:
    return None if seed is None else whole_number("seed", seed, 0, 2**64 - 1)


def check_amount(unit: str, amount: float | None) -> float | None:
    given: object = amount
    if amount is None:
        return None
    if isinstance(given, bool) or not isinstance(given, Real) or not 0 < amount <= _MAX_AMOUNT:
        raise InputError(f"{unit} must be above 0 and at most {_MAX_AMOUNT:,}, not {amount!r}.")
    return float(amount)


class Budget(NamedTuple):
    """How much to spend on a run, in shots, seconds or credits. At most one of them is set."""

    shots: int | None = None
    seconds: float | None = None
    credits: float | None = None

    @property
    def priced(self) -> tuple[str, float] | None:
        """The budget's unit and amount, or None unless it is in seconds or credits."""
        if self.seconds:
            return "seconds", self.seconds
        return ("credits", self.credits) if self.credits else None


def check_budget(
    shots: int | None, seconds: float | None = None, credits: float | None = None
) -> Budget:
    amounts = zip(Budget._fields, (shots, seconds, credits))
    given = [unit for unit, amount in amounts if amount is not None]
    if len(given) > 1:
        raise InputError(f"Give either --{given[0]} or --{given[1]}.")
    return Budget(
        None if shots is None else whole_number("shots", shots, 1, MAX_SHOTS),
        check_amount("seconds", seconds),
        check_amount("credits", credits),
    )
