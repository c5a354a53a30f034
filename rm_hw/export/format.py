"""What an export format is."""

from collections.abc import Callable, Sequence
from typing import NamedTuple

from rm_hw.annotated import AnnotatedCircuit


class Format(NamedTuple):
    """A language that circuits can be exported to.

    Attributes:
        write: gives the file's content for a circuit and, if the format is `noisy`, a noise model.
        caveats: gives what the user should know of the file, for a circuit and a noise model.
    """

    title: str
    write: Callable[..., str | bytes]
    binary: bool = False
    noisy: bool = False
    caveats: Callable[[AnnotatedCircuit, str | None], Sequence[str]] | None = None
