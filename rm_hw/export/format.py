"""What an export format is."""

from collections.abc import Callable, Sequence
from typing import NamedTuple

from rm_hw.annotated import AnnotatedCircuit


class Format(NamedTuple):
    """`write` takes an experiment, and for a `noisy` format the name of a noise model too.

    Attributes:
        caveats: what the user should know of the file, for an experiment and a noise model.
    """

    title: str
    write: Callable[..., str | bytes]
    binary: bool = False
    noisy: bool = False
    caveats: Callable[[AnnotatedCircuit, str | None], Sequence[str]] | None = None
