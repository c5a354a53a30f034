"""A figure that can be SVG in a page or a notebook, or a file of SVG or PNG."""

import io
import re
import warnings
from collections.abc import Callable
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any
from xml.etree import ElementTree

import matplotlib.style
from matplotlib.figure import Figure

from rm_hw.base import storage
from rm_hw.base.errors import InputError

FORMATS = ("svg", "png")

INK, GREY, FAINT = "#1c2733", "#66727f", "#dde2e8"
BLUE, ORANGE, GREEN, RED, PURPLE, SKY = PALETTE = (
    "#1f5fa8",
    "#e08a12",
    "#12917a",
    "#c8452c",
    "#8a5cb0",
    "#6db4e3",
)

BLOCK_COLOURS = (BLUE, "#a8326e", "#6b4f1d", "#5b3fb5", "#0b6670", INK, "#8c2f1b", "#4d6b12")
"""Dark enough for white labels, and unlike the colours of the ancillas."""

_STYLE: dict[Any, Any] = {
    "font.size": 9,
    "font.sans-serif": ["DejaVu Sans", "Verdana"],
    "text.color": INK,
    "text.parse_math": False,
    "axes.edgecolor": GREY,
    "axes.labelcolor": GREY,
    "axes.linewidth": 0.6,
    "axes.spines.top": False,
    "axes.spines.right": False,
    "axes.titlesize": 10,
    "axes.titlelocation": "left",
    "axes.axisbelow": True,
    "figure.titlesize": 11,
    "grid.color": FAINT,
    "grid.linewidth": 0.6,
    "xtick.color": GREY,
    "ytick.color": GREY,
    "ytick.labelcolor": INK,
    "legend.frameon": False,
    "svg.fonttype": "none",
    "svg.hashsalt": "rm-hw",
}


def printable(text: str) -> str:
    """The text with each unprintable character replaced.

    XML cannot hold control characters, and a file name need not even be valid Unicode.
    """
    return "".join(
        letter if letter.isprintable() or letter == "\n" else "\ufffd" for letter in text
    )


@dataclass(frozen=True)
class Picture:
    """A figure that is drawn only when it is shown or saved.

    Attributes:
        name: the stem of its file, and the prefix that keeps its ids apart from others in a page.
        description: what a screen reader says.
        inches: its width and height.
        draw: fills an empty figure. In SVG, an artist's `url` becomes its tooltip, never a link.
    """

    name: str
    description: str
    inches: tuple[float, float] = field(repr=False)
    draw: Callable[[Figure], None] = field(repr=False)

    def _render(self, format: str) -> bytes:
        with matplotlib.style.context(["default", _STYLE]), warnings.catch_warnings():
            warnings.filterwarnings("ignore", "Glyph .* missing from")
            figure, stream = Figure(self.inches, layout="constrained"), io.BytesIO()
            self.draw(figure)
            figure.savefig(stream, format=format, dpi=150)
        return stream.getvalue()

    def png(self) -> bytes:
        return self._render("png")

    def svg(self) -> str:
        """One <svg> element with no style sheet, so it can stand alone or inside a page."""
        root = ElementTree.fromstring(self._render("svg"))
        for element in list(root.iter()):
            element.tag, element.tail = element.tag.rpartition("}")[2], None
            element[:] = [c for c in element if not c.tag.endswith(("}metadata", "}style"))]
            self._localize(element)
        root.attrib |= {
            "xmlns": "http://www.w3.org/2000/svg",
            "role": "img",
            "aria-label": printable(self.description),
            "stroke-linejoin": "round",
        }
        return ElementTree.tostring(root, encoding="unicode")

    def _localize(self, element: ElementTree.Element) -> None:
        """Prefixes an element's ids, turns its link into a tooltip, and shortens its numbers."""
        link = element.attrib.pop("{http://www.w3.org/1999/xlink}href", None)
        if element.tag == "a":
            element.tag, element.attrib = "g", {}
            element.insert(0, ElementTree.Element("title"))
            element[0].text = link
        elif link:
            element.set("href", re.sub("^#", f"#{self.name}-", link))
        if (old_id := element.attrib.pop("id", None)) and element.tag not in ("g", "image"):
            element.set("id", f"{self.name}-{old_id}")
        if clip := element.get("clip-path"):
            element.set("clip-path", clip.replace("#", f"#{self.name}-"))
        if element.tag == "text":
            element.set("pointer-events", "none")
        else:
            element.text = element.text and element.text.strip()
        if path := element.get("d"):
            element.set("d", " ".join(re.sub(r"(\.\d\d)\d+", r"\1", path).split()))

    def save(self, path: storage.PathLike, replace: bool = False) -> None:
        """Writes SVG or PNG, as the name ends."""
        format = Path(path).suffix.lower().removeprefix(".")
        if format not in FORMATS:
            raise InputError(f"Cannot tell the format of {path}. End its name in .svg or .png.")
        with storage.new_path(path, replace) as scratch:
            scratch.write_bytes(self.png() if format == "png" else self.svg().encode())

    def _repr_svg_(self) -> str:
        return self.svg()
