"""Layout files of every format version."""

import json
import runpy

import pytest
from paths import FIXTURES, RELEASED, ROOT

import rm_hw
from rm_hw import InputError, Layout
from rm_hw.compiler.pipeline import compile_bases

KINDS = runpy.run_path(ROOT / "scripts" / "layouts" / "find_layouts.py")["KINDS"]
GATES = json.loads((FIXTURES / "layouts-c3ba788.json").read_text())
"""The CZ gates of each circuit, as that release counted them."""


@pytest.mark.slow
@pytest.mark.parametrize("name", GATES)
def test_each_layout_that_c3ba788_bundled_compiles_to_as_many_gates_and_verifies(name):
    (device, kind), path = name.split("."), RELEASED / f"{name}.json"
    options = KINDS[kind] | {"device": device, "layout": path}
    if kind == "flag":  # that release searched for one round
        del options["rounds"]
    for experiment in compile_bases(**options).values():
        copying = 3 * ("apart" in kind)  # which results must leave the data's lines may differ
        assert experiment.size()["two_qubit_gates"] == pytest.approx(GATES[name], abs=copying)
        assert experiment.layout.format_version == 1 and rm_hw.verify(experiment)


def test_version_3_files_open_and_compile_to_the_same_circuit():
    layout, stored = (
        Layout.load(FIXTURES / "layout-v3.json"),
        rm_hw.load(FIXTURES / "experiment-v3"),
    )
    assert layout.timed and layout.copies and layout.measure_last and layout.shared_roots
    assert json.loads(json.dumps(layout.to_json())) == json.loads(
        (FIXTURES / "layout-v3.json").read_text()
    )
    assert (stored.layout, stored.options.ancillas) == (layout, 45) and rm_hw.verify(stored)
    assert rm_hw.compile(device="grid-12x12", layout=layout).circuit == stored.circuit


@pytest.mark.parametrize(
    ("edit", "cause"),
    [
        (lambda d: d["trees"][0].update(turn=-1), "the turn -1"),
        (lambda d: d["trees"][0].update(turn="2"), "the turn '2'"),
        (lambda d: d.update(measure_last="yes"), "true or false"),
        (lambda d: d["copies"].append(d["copies"][0]), "two copies of one qubit"),
        (lambda d: d["copies"][0].reverse(), "A copy is of a data qubit"),
        (lambda d: d["copies"][0].pop(), "The layout"),
    ],
)
def test_a_wrong_edit_of_what_version_3_adds_is_refused_by_cause(tmp_path, edit, cause):
    edit(document := json.loads((FIXTURES / "layout-v3.json").read_text()))
    (path := tmp_path / "edited.json").write_text(json.dumps(document))
    with pytest.raises(InputError, match=cause):
        rm_hw.compile(device="grid-12x12", layout=path)
