"""Lists and counts, written as they are in a sentence."""

from collections.abc import Iterable


def spoken(words: Iterable[str]) -> str:
    """The words joined as in "X, Y and Z"."""
    *first, last = words
    return f"{', '.join(first)} and {last}" if first else last


def counted(number: int, noun: str) -> str:
    """The number with its noun, as in "1 shot" or "2,000 shots"."""
    return f"{number:,} {noun}" if number == 1 else f"{number:,} {noun}s"
