"""What `rm-hw analyze` prints: the files, the logical result, and each check's firing rate."""

from itertools import zip_longest

from rm_hw.analysis.readers.findings import Findings
from rm_hw.analysis.readers.source import Source
from rm_hw.report import doubt
from rm_hw.report.results import analysis_table, counts_table
from rm_hw.report.text import table

_FILES_LISTED = 10
_FIRST_BIT = {
    "b8": "lowest bit of the first byte",
    "hex": "lowest bit",
    "BitArray": "classical bit 0",
    **dict.fromkeys(("npy", "rows", "packbits", "packbits, little"), "first column"),
    **dict.fromkeys(("r8", "ptb64", "hits", "dets"), "first bit"),
}


def _source_line(source: Source) -> str:
    matched = "bits matched by key"
    if not source.keyed:
        order = source.order
        first = source.first_bit or _FIRST_BIT.get(source.format, "leftmost bit")
        matched = (
            f"no keys, so bit order '{source.bit_order}':\n  the {first} is {order[0]} and the "
            f"last is {order[-1]} (see --list-keys)"
        )
    ignored = ", ".join(source.ignored[:5]) + (", ..." if source.ignored[5:] else "")
    return f"{source.path}: {source.shots:,} shots ({source.format}), {matched}" + (
        f"\n  ignored: {ignored}" if ignored else ""
    )


def firing_table(findings: Findings) -> str:
    """The firing rates in two tables side by side, since there may be a hundred of them."""
    columns = ["fired", "95% interval", *(["predicted"] if findings.predicted else [])]

    def row(name: str) -> list[str]:
        share = findings.observed_share(name)
        fired = [f"{share.value:.2%}", f"{100 * share.low:.2f}-{share.high:.2%}"] if share else []
        predicted = [f"{findings.predicted[name]:.2%}"] if findings.predicted else []
        return [name, *(fired or ["-", "-"]), *predicted]

    rows = list(map(row, findings.observed))
    half = -(-len(rows) // 2)
    left, right = (
        table(["check or flag", *columns], part).splitlines() for part in (rows[:half], rows[half:])
    )
    return "\n".join(f"{a}    {b}".rstrip() for a, b in zip_longest(left, right, fillvalue=""))


def remarks(findings: Findings) -> list[str]:
    notes = [f"Note: {note}" for note in findings.notes]
    return notes + [f"Warning: {warning}" for warning in findings.warnings]


def findings_report(findings: Findings, basis: str, noise: str) -> str:
    """All that `analyze` says of one circuit. The result comes last, to stay in view."""
    sources = [source for source in findings.sources if source.shots]
    files = [_source_line(source) for source in sources[:_FILES_LISTED]]
    if others := sources[_FILES_LISTED:]:
        files.append(f"and {len(others)} more files: {sum(s.shots for s in others):,} shots")
    among = "all shots"
    if findings.analysis.discarded["gauge"]:
        among = f"the {findings.analysis.right_gauge:,} shots with the right gauge"
    beside = ""
    if findings.predicted:
        beside = f", beside those predicted for noise {noise}"
    parts = [
        f"Firing rates over {among}{beside}:",
        firing_table(findings),
        "\n".join(files),
        analysis_table({basis: findings.analysis}),
    ]
    if len(findings.analysis.counts) > 2:
        parts.append(counts_table(findings.analysis))
    if findings.analysis.doubt_curve:
        parts.append(doubt.text(findings.analysis))
    if lines := remarks(findings):
        parts.append("\n".join(lines))
    return "\n\n".join(parts)
