"""The Python examples in the manual, run as a reader would.

A text block after each Python example shows its output. Words and exact numbers must be printed
as shown. numpy's random streams may change, so a sampled number is held to its sampling error.
"""

import math
import re
from decimal import Decimal

import pytest
from manual import PAGES, text_of

TESTED_ELSEWHERE = {"extending.md"}

SIGMAS = 4.5
"""Chance alone puts a normal variable this far out in 7 runs of a million."""


def examples():
    """Each Python block and the output shown right after it, which is None if there is none."""
    for page in PAGES:
        if page.name not in TESTED_ELSEWHERE:
            found = re.finditer(
                r"```python\n(.*?)```\s*(?:```text\n(.*?)```)?", text_of(page), re.S
            )
            for count, example in enumerate(found, 1):
                yield pytest.param(*example.groups(), id=f"{page.stem}-{count}")


def number(text):
    return float(text.replace(",", "").removesuffix("%"))


def last_digit(text):
    return 10.0 ** Decimal(text.replace(",", "")).as_tuple().exponent


def binomial_error(count, shots):
    return math.sqrt(count * (1 - count / shots))


def interval_error(low, high):
    return (high - low) / (2 * 1.96)


def errors_of_estimate(value, low, high):
    return dict.fromkeys(("value", "low", "high"), interval_error(low, high))


def errors_of_kept(kept, shots, **share):
    return errors_of_estimate(**share) | {"kept": binomial_error(kept, shots)}


def line_form(template):
    """A pattern in which each {name} is a number, and a space is any run of spaces."""
    pattern = re.escape(template).replace(r"\ ", " +")
    return re.compile(re.sub(r"\\\{(\w+)\\\}", r"(?P<\1>[+-]?\\d[\\d,.]*(?:e[+-]\\d+)?)", pattern))


SAMPLED = {
    line_form("kept {kept} of {shots} shots, or {value}% ({low} to {high})"): errors_of_kept,
    line_form("expectation {value} ({low} to {high})"): errors_of_estimate,
    line_form(" {value} (95% interval {low} to {high})"): errors_of_estimate,
}
"""The forms of line that hold sampled numbers, each with the standard errors of those numbers."""


def words_around(match, names):
    line = match.string
    for name in sorted(names, key=match.start, reverse=True):
        line = f"{line[: match.start(name)]}#{line[match.end(name) :]}"
    return line.split()


def agrees(shown, printed):
    """The errors come from the printed line, so that a page cannot widen its own tolerance."""
    for form, errors_of in SAMPLED.items():
        then, now = form.search(shown), form.search(printed)
        if then and now:
            errors = errors_of(**{name: number(text) for name, text in now.groupdict().items()})
            # Both lines are samples, hence sqrt(2). Both are also rounded.
            return words_around(then, errors) == words_around(now, errors) and all(
                abs(number(then[name]) - number(now[name]))
                <= SIGMAS * math.sqrt(2) * error + (last_digit(now[name]) if error else 0)
                for name, error in errors.items()
            )
    return shown.split() == printed.split()


@pytest.mark.usefixtures("stored_layouts")
@pytest.mark.parametrize(("code", "shown"), list(examples()))
def test_a_python_example_prints_what_its_page_shows(code, shown, tmp_path, monkeypatch, capsys):
    assert shown, "Show the example's output in a text block right after it."
    monkeypatch.chdir(tmp_path)
    exec(code, {})
    printed = capsys.readouterr().out
    assert len(printed.splitlines()) == len(shown.splitlines()), printed
    assert not [pair for pair in zip(shown.splitlines(), printed.splitlines()) if not agrees(*pair)]


KEPT = "kept 4,000 of 100,000 shots, or 4% (3.88 to 4.12)"
ANALYSIS = "expectation +0.7000 (+0.6772 to +0.7215), ideal +0.7071"


@pytest.mark.parametrize(
    ("printed", "old", "new", "is_chance"),
    [
        ("none of 11,472 single faults gets through", "11,472", "11,473", False),
        (KEPT, "4,000", "4,100", True),
        (KEPT, "4,000", "4,500", False),
        (ANALYSIS, "+0.7000", "+0.7200", True),
        (ANALYSIS, "+0.7000", "-0.7000", False),
        (ANALYSIS, "+0.6772", "+0.5000", False),
        (KEPT, "100,000", "100,001", False),
        (ANALYSIS, "0.7071", "0.7072", False),
        (ANALYSIS, "ideal", "exact", False),
        ("fidelity 0.980 (95% interval 0.975 to 0.985)", "0.980", "0.984", True),
        ("fidelity 0.980 (95% interval 0.975 to 0.985)", "0.975", "0.500", False),
    ],
)
def test_shown_output_may_differ_only_by_sampling_error(printed, old, new, is_chance):
    assert old in printed
    assert agrees(printed.replace(old, new), printed) == is_chance
