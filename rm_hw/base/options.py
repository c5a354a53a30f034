"""The choices that describe an experiment. Imports nothing heavy, so that `--help` is quick."""

from dataclasses import dataclass
from numbers import Integral
from typing import Any

from rm_hw.base.errors import InputError

MAX_ROUNDS = 25
DEFAULT_SHOTS = 1_000_000
DEFAULT_STEPS = 800
MAX_SHOTS = 10**12
PAPER_SCHEMES = ("minimal", "full", "adp14")

CHOICES = {
    "state": ("0", "1", "+", "-", "+i", "-i"),
    "basis": ("X", "Y", "Z"),
    "gadget": ("flag", "shor", "bare"),
    "mode": ("detect", "correct"),
    "scheme": (*PAPER_SCHEMES, "lean"),
    "gauge": ("feedforward", "postselect", "frame"),
    "decoder": ("single-step", "mle"),
}

_STATE_WORDS = {"zero": "0", "one": "1", "plus": "+", "minus": "-", "i": "+i"} | {
    f"{word}{joint}i": f"{sign}i"
    for word, sign in (("plus", "+"), ("minus", "-"))
    for joint in ("", "_", "-")
}


def choose(option: str, value: object, among: tuple[str, ...] = ()) -> str:
    """The canonical spelling of one of an option's `CHOICES`."""
    text = str(value).lower()
    text = _STATE_WORDS.get(text, text) if option == "state" else text
    among = among or CHOICES[option]
    for choice in among:
        if choice.lower() == text:
            return choice
    problem = "This command has no" if text in CHOICES.get(option, ()) else "Unknown"
    raise InputError(f"{problem} {option} {value!r}. Choose from: {', '.join(among)}.")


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


@dataclass(frozen=True)
class Options:
    """See `rm_hw.compile`. A compiled experiment's `gauge` and `noise` are never None."""

    program: str = "forward T backward"
    m: int = 3
    state: str = "+"
    basis: str = "X"
    gadget: str = "flag"
    mode: str = "detect"
    scheme: str = "minimal"
    rounds: int | None = None
    gauge: str | None = None
    recheck: bool = False
    noise: str | None = None
    decouple: bool = False

    def __post_init__(self) -> None:
        for option in ("state", "basis", "gadget", "mode", "scheme", "gauge"):
            if option != "gauge" or self.gauge is not None:
                object.__setattr__(self, option, choose(option, getattr(self, option)))
        if self.rounds is not None:
            object.__setattr__(self, "rounds", whole_number("rounds", self.rounds, 1, MAX_ROUNDS))
