"""The choices that describe an experiment. Imports nothing heavy, so that `--help` is quick."""

from dataclasses import asdict, dataclass
from typing import Any, Literal, get_args

from rm_hw.base.arguments import DECODERS, one_of, whole_number
from rm_hw.base.errors import InputError

MAX_ROUNDS = 25
DEFAULT_STEPS = 800

State = Literal["0", "1", "+", "-", "+i", "-i"]
Basis = str
"""A readout basis: X, Y or Z for all logical qubits, or one of those letters for each."""
Gadget = Literal["flag", "shor", "bare"]
Mode = Literal["detect", "correct"]
PaperSchemeName = Literal["minimal", "full", "adp14"]
SchemeName = Literal[PaperSchemeName, "lean", "coherent"]
Gauge = Literal["feedforward", "postselect", "frame"]

PAPER_SCHEMES: tuple[PaperSchemeName, ...] = get_args(PaperSchemeName)
OUR_SCHEMES: tuple[SchemeName, ...] = ("lean", "coherent")
COUNTED_SCHEMES: tuple[SchemeName, ...] = (*PAPER_SCHEMES, "coherent")
"""The schemes that have a conversion for every m, which `rm-hw resources` counts."""
CHOICES: dict[str, tuple[Any, ...]] = {
    "state": get_args(State),
    "basis": ("X", "Y", "Z"),
    "gadget": get_args(Gadget),
    "mode": get_args(Mode),
    "scheme": get_args(SchemeName),
    "gauge": get_args(Gauge),
    "decoder": DECODERS,
}

STATE_NAMES: dict[State, str] = {
    "0": "zero",
    "1": "one",
    "+": "plus",
    "-": "minus",
    "+i": "plus-i",
    "-i": "minus-i",
}
_STATE_WORDS = (
    {"i": "+i"}
    | {name: state for state, name in STATE_NAMES.items()}
    | {
        f"{word}{joint}i": f"{sign}i"
        for word, sign in (("plus", "+"), ("minus", "-"))
        for joint in ("", "_")
    }
)


def choose(option: str, value: object, among: tuple[str, ...] = ()) -> Any:
    """The canonical spelling of a value that is among the option's `CHOICES`.

    A command that takes only some of the choices gives them as `among`.
    """
    if option == "basis":
        return _letters(value)
    text = str(value).lower()
    if option == "state" and text in _STATE_WORDS:
        return _STATE_WORDS[text]
    if among and text in CHOICES[option] and text not in among:
        raise InputError(
            f"This command has no {option} {value!r}. Choose from: {', '.join(among)}."
        )
    return one_of(option, value, among or CHOICES[option])


def _letters(basis: object) -> Basis:
    text = basis.upper() if isinstance(basis, str) else ""
    if text and set(text) <= set(CHOICES["basis"]):
        return text
    if "," in text or isinstance(basis, list | tuple):
        raise InputError(
            f"An experiment is read in one basis, not in {basis!r}. Give each in turn. For several "
            "logical qubits, write their letters together, as in XY."
        )
    raise InputError(
        f"Unknown basis {basis!r}. Choose from: X, Y, Z. For several logical qubits, give a letter "
        "for each, as in XY."
    )


def choose_bases(bases: object) -> list[Basis]:
    """The distinct readout bases in a list, or in text such as "XX,XY"."""
    listed = bases if isinstance(bases, list | tuple) and bases else str(bases).split(",")
    return list(dict.fromkeys(choose("basis", str(basis).strip()) for basis in listed))


@dataclass(frozen=True)
class Options:
    """The choices that describe an experiment, which `rm_hw.compile` explains.

    In a compiled experiment `noise` is set, and so is `gauge` if a gauge is measured.
    """

    program: str = "forward T backward"
    m: int = 3
    state: State = "+"
    basis: Basis = "X"
    gadget: Gadget = "flag"
    mode: Mode = "detect"
    scheme: SchemeName = "minimal"
    rounds: int | None = None
    gauge: Gauge | None = None
    recheck: bool = False
    noise: str | None = None
    decouple: bool = False
    distance: int = 2
    ancillas: int | None = None
    checked_readout: bool | None = None

    @property
    def gauge_text(self) -> str:
        return self.gauge or "fixed by gates"

    def to_json(self) -> dict[str, Any]:
        """The options as they are stored.

        Those that early releases lacked are left out at their defaults, so that older folders and
        sweep files stay valid.
        """
        usual = ("distance", 2), ("ancillas", None), ("checked_readout", None)
        return {name: value for name, value in asdict(self).items() if (name, value) not in usual}

    def __post_init__(self) -> None:
        object.__setattr__(self, "distance", whole_number("distance", self.distance, 2, 3))
        for option in ("state", "basis", "gadget", "mode", "scheme", "gauge"):
            if option != "gauge" or self.gauge is not None:
                object.__setattr__(self, option, choose(option, getattr(self, option)))
        if self.rounds is not None:
            object.__setattr__(self, "rounds", whole_number("rounds", self.rounds, 1, MAX_ROUNDS))
        if self.ancillas is not None:
            object.__setattr__(self, "ancillas", whole_number("ancillas", self.ancillas, 0, 4096))
        if self.checked_readout not in (None, False, True):
            raise InputError(
                f"checked_readout must be True or False, not {self.checked_readout!r}."
            )
