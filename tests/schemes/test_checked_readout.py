"""Reading each data qubit together with a copy."""

import json
from dataclasses import replace

import cirq
import oracle
import pytest
from agreement import on_ticit, wrong_share
from paths import RELEASED

import rm_hw
from rm_hw import InputError, Layout

CIRCUITS = [
    ({}, 7),
    ({"gadget": "shor"}, 7),
    ({"scheme": "lean"}, 15),
    ({"scheme": "coherent", "program": "T H T"}, 7),
    ({"distance": 3, "device": "grid-12x12"}, 15),
    ({"device": "all-to-all"}, 7),
    ({"device": "all-to-all", "scheme": "full", "ancillas": 7}, 7),
    ({"device": "all-to-all", "scheme": "coherent"}, 7),
    ({"scheme": "coherent", "device": "rainbow"}, 7),
    ({"scheme": "lean", "device": "weber"}, 15),
    (
        {
            "scheme": "lean",
            "device": "weber",
            "layout": RELEASED / "weber.lean.json",
        },
        15,
    ),
]


@pytest.mark.usefixtures("stored_layouts")
@pytest.mark.slow
@pytest.mark.parametrize(("options", "read"), CIRCUITS, ids=str)
def test_every_scheme_reads_a_copy_of_each_data_qubit_and_still_verifies(options, read):
    experiment = rm_hw.compile(checked_readout=True, basis="Y", **options)
    copies = [key for key in experiment.keys if "_copy" in key]
    assert len(copies) == read
    assert rm_hw.verify(experiment).fault_distance in (None, 3) and rm_hw.verify(experiment)
    bits = oracle.sample(experiment.circuit, 400).records
    for key in copies:
        original = bits[key.replace("_copy", "_q")]
        assert (bits[key] == original).all() and 100 < original.sum() < 300
        assert set(experiment.decoding.detectors[key].keys) == {key, key.replace("_copy", "_q")}
    plain = rm_hw.compile(checked_readout=False, **options)
    assert not [key for key in plain.keys if "_copy" in key] and not plain.layout.copies


@pytest.mark.slow
def test_on_ticit_it_cuts_the_error_of_two_t_gates_on_willow():
    old = RELEASED / "willow_pink.coherent-long.json"
    options = {"scheme": "coherent", "basis": "Y", "layout": old}
    plain, checked = (
        wrong_share(
            on_ticit(
                rm_hw.compile("T T", checked_readout=c, **options),
                4 * 10**6,
                oracle.Willow,
            )
        )
        for c in (False, True)
    )
    assert checked.high < plain.low


def test_a_qubit_that_is_walled_in_by_data_gets_its_copy_through_them():
    block = Layout(
        (
            tuple(
                cirq.GridQubit(*spot)
                for spot in ((1, 1), (0, 1), (1, 0), (1, 2), (2, 1), (0, 0), (2, 2))
            ),
        )
    )
    options = {"scheme": "coherent", "device": "grid-5x5", "layout": block, "checked_readout": True}
    experiment = rm_hw.compile("S", basis="Y", **options)
    assert sum("_copy" in key for key in experiment.keys) == 7 > len(experiment.layout.copies)
    assert rm_hw.analyze(experiment, oracle.sample(experiment.circuit, 100)).counts == (100, 0)


def test_the_flags_choose_and_a_folder_remembers(cli, tmp_path):
    for flag, copies in (("--checked-readout", 7), ("--no-checked-readout", 0)):
        cli("compile", "--scheme", "coherent", flag, "--skip-verify", "--out", tmp_path / flag)
        stored = rm_hw.load(tmp_path / flag)
        assert (stored.options.checked_readout, len(stored.layout.copies)) == (bool(copies), copies)
        assert json.loads((tmp_path / flag / "experiment.json").read_text())["format_version"] == 3


@pytest.mark.slow
@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ({"mode": "correct"}, "is for --mode detect"),
        ({"device": "all-to-all", "ancillas": 2}, "Allow more --ancillas"),
        ({"checked_readout": "yes"}, "True or False"),
    ],
)
def test_what_cannot_have_it_is_refused(options, cause):
    with pytest.raises(InputError, match=cause):
        rm_hw.compile(**{"checked_readout": True} | options)


def test_a_copy_must_be_on_a_neighbour(compiled):
    layout = compiled(scheme="coherent").layout
    far = replace(layout, copies={layout.data[0][0]: cirq.GridQubit(0, 6)})
    with pytest.raises(InputError, match="coupled to it"):
        rm_hw.compile(scheme="coherent", layout=far)
