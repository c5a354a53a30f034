"""Tables in Markdown pages. Each stands between `<!-- table NAME -->` and `<!-- end -->`."""

import re
from collections.abc import Sequence
from pathlib import Path
from typing import NamedTuple

from rm_hw.analysis.statistics import Estimate
from rm_hw.base import storage
from rm_hw.report import text

ROOT = Path(__file__).resolve().parents[2]
RESULTS, README = ROOT / "docs" / "results.md", ROOT / "README.md"


class Table(NamedTuple):
    header: Sequence[str]
    rows: Sequence[Sequence[object]]

    def __str__(self) -> str:
        return text.table(self.header, self.rows)

    def only(self, *names: str) -> "Table":
        places = list(map(self.header.index, names))
        return Table(names, [[row[place] for place in places] for row in self.rows])

    def markdown(self) -> str:
        """Columns of numbers are aligned right."""
        header, *rows = (
            f"| {' | '.join(map(str, cells))} |" for cells in (self.header, *self.rows)
        )
        rules = ("--:" if str(cell)[:1].isdigit() else "---" for cell in self.rows[0])
        return "\n".join([header, f"|{'|'.join(rules)}|", *rows])


def rate(value: float) -> str:
    return f"{value:.2e}".replace("e-0", "e-")


def with_margin(estimate: Estimate | None) -> str:
    """The margin is the longer side of the 95% interval, as a share of the value."""
    if not estimate or estimate.value <= 0:
        return "too few shots"
    value, low, high = estimate
    return f"{rate(value)} ±{max(0.01, high / value - 1, 1 - low / value):.0%}"


def estimate_in(cell: str) -> Estimate:
    """The inverse of `with_margin`."""
    value, margin = map(float, cell.removesuffix("%").split(" ±"))
    return Estimate(value, value * (1 - margin / 100), value * (1 + margin / 100))


def _place(name: str) -> re.Pattern[str]:
    return re.compile(rf"(<!-- table {re.escape(name)} -->\n)(.*?)(<!-- end -->)", re.DOTALL)


def names_in(page: Path) -> list[str]:
    return re.findall(r"<!-- table (\S+) -->", page.read_text("utf-8"))


def read(page: Path, name: str) -> list[dict[str, str]]:
    """For each row, its cells by their column's name."""
    ((_, body, _),) = _place(name).findall(page.read_text("utf-8"))
    header, _, *rows = (line[2:-2].split(" | ") for line in body.strip().splitlines())
    return [dict(zip(header, row, strict=True)) for row in rows]


def write(page: Path, name: str, table: Table) -> None:
    filled = _place(name).sub(
        lambda found: f"{found[1]}\n{table.markdown()}\n\n{found[3]}", page.read_text("utf-8")
    )
    storage.write_text(page, filled, replace=True)
