import re

import nbformat
import pytest
import tour
from agreement import COARSE, assert_agree

from rm_hw.analysis.statistics import Estimate


def outputs(book):
    return [output for cell in book.cells for output in cell.get("outputs", ())]


def without_numbers(book):
    """Each output's kinds of content, or its words."""
    return [
        re.sub(r"[\d.,e+-]*\d", "#", each.text) if "text" in each else sorted(each.data)
        for each in outputs(book)
    ]


@pytest.mark.slow
def test_the_notebook_runs_and_shows_what_it_says():
    stored, fresh = nbformat.read(tour.TOUR, as_version=4), tour.executed()
    assert without_numbers(fresh) == without_numbers(stored)
    pictures = [each for each in outputs(fresh) if "data" in each]
    assert len(pictures) == 4 and all("image" in " ".join(each.data) for each in pictures)
    text = "".join(each.get("text", "") for each in outputs(fresh))
    assert "15 qubits: weights modulo 8 are [0] for logical 0, and [7] for 1" in text
    assert "\nfault tolerant: none of" in text and "NOT fault tolerant" in text
    assert re.search("'unencoded': 'better', 'checked_readout': '(worse|not resolved)'", text)
    found = re.findall(r"each T: (\S+) \(95% interval (\S+) to (\S+)\)", text)
    measured, predicted = (Estimate(*map(float, each)) for each in found)
    assert_agree(measured, predicted, COARSE)
