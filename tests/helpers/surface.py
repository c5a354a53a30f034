"""What a program or a script can lean on, as a set of lines.

    python tests/helpers/surface.py > tests/fixtures/surface-RELEASE.txt

records a release. A recorded file is never written again.
"""

import argparse
import contextlib
import dataclasses
import inspect
import io
import json
import tempfile
from collections.abc import Mapping
from pathlib import Path

import rm_hw
from rm_hw import cli

QASM = 'OPENQASM 2.0; include "qelib1.inc"; qreg q[2]; h q[0]; t q[0]; cx q[0],q[1];'
SMALL = "--device all-to-all --seed 1"
COMMANDS = {
    "run": f"run {SMALL} --shots 500",
    "run in one basis": f"run {SMALL} --basis X --shots 50 --decoder mle",
    "run --compare": f"run {SMALL} --shots 500 --compare",
    "compile": f"compile {SMALL} --out folder",
    "verify": "verify folder",
    "submit": "submit folder --shots 200 --seed 1",
    "fetch": "fetch folder",
    "analyze": "analyze folder",
    "analyze --list-keys": "analyze folder --list-keys",
    "report": "report folder --shots 20000 --seed 1",
    "export": "export folder --format qasm3",
    "devices": "devices",
    "devices NAME": "devices synthetic-defects --check --out chip.json",
    "layout": f"layout {SMALL}",
    "sweep": f"sweep {SMALL} --max-shots 1000 --workers 1",
    "sweep --rare": f"sweep {SMALL} --rare --noise uniform:1e-4 --precision 0.5",
    "plan": "plan pair.qasm",
    "resources": "resources",
    "run with a better scheme": "run --scheme lean --shots 2000 --seed 1",
    "run with advice": "run --device all-to-all --noise uniform:0.03 --shots 2000 --seed 1",
    "run --left-behind": f"run {SMALL} --scheme coherent --shots 500 --left-behind",
    "run on two qubits": f"run {SMALL} --scheme coherent --program pair.qasm --shots 500",
    "plan --device": "plan pair.qasm --device all-to-all",
    "cancel": "cancel folder",
    "compile a suite": "compile --scheme coherent --basis X,Y,Z --out bases",
    "submit a suite": "submit bases --shots 6000 --seed 1",
    "fetch a suite": "fetch bases",
    "analyze a suite": "analyze bases",
    "report a suite": "report bases --shots 20000 --seed 1",
    "fit": "fit bases/X",
    "benchmark --out": f"benchmark {SMALL} --noise uniform:0.014 --shots 2e4 --out bench",
    "submit a benchmark": "submit bench --seed 1",
    "fetch a benchmark": "fetch bench",
    "analyze a benchmark": "analyze bench",
}
NAMED_BY_THE_DATA = (
    *("firing", "predicted_rates", "by_stage", "by_qubit", "by_coupler"),
    *("calibration.qubits", "circuits", "predicted.shots", "expected.shots"),
)
TAKE_INTERNAL_OBJECTS = ("channels",)
"""Methods whose argument no public name gives, so that no program can call them."""


def _parameters(path, function):
    for position, each in enumerate(inspect.signature(function).parameters.values()):
        place = f" at {position}" if each.kind is each.POSITIONAL_OR_KEYWORD else ""
        plain = isinstance(each.default, str | int | float | tuple | None)
        default = f" = {each.default!r}" if plain else ""
        default = " required" if each.default is each.empty else default
        yield f"{path}({'**' * (each.kind is each.VAR_KEYWORD)}{each.name}{place}{default})"


def names():
    for name in rm_hw.__all__:
        yield f"name {name}"
        if name != "InputError":
            yield from _parameters(f"call {name}", getattr(rm_hw, name))


def _attributes(path, value, inside=()):
    """Follows each public attribute into whatever objects of ours it holds."""
    kind = type(value)
    if not kind.__module__.startswith("rm_hw"):
        if isinstance(value, Mapping | list | tuple) and value:
            items = value.values() if isinstance(value, Mapping) else value
            yield from _attributes(f"{path}[]", next(iter(items)), inside)
        return
    if kind in inside or (inside and kind.__name__ in rm_hw.__all__):
        if kind.__name__ in rm_hw.__all__:
            yield f"type {path}: {kind.__name__}"
        return
    members = {n for c in kind.__mro__ if c.__module__.startswith("rm_hw") for n in vars(c)}
    if dataclasses.is_dataclass(value):
        members.update(field.name for field in dataclasses.fields(value))
    for name in sorted(n for n in members if not n.startswith("_") or n.startswith("_repr_")):
        yield f"attribute {path}.{name}"
        member = getattr(value, name)
        if inspect.isroutine(member):
            if name not in TAKE_INTERNAL_OBJECTS:
                yield from _parameters(f"call {path}.{name}", member)
        else:
            yield from _attributes(f"{path}.{name}", member, (*inside, kind))


def returned():
    """Needs the files that `json_keys` leaves in the current folder."""
    small = {"device": "all-to-all", "seed": 1}
    experiment = rm_hw.compile(scheme="lean")
    sampler = rm_hw.Simulator(device=experiment.device, seed=1)
    report = rm_hw.Report.of("folder", shots=20_000, seed=1)
    values = {
        "compile()": experiment,
        "compile().noise()": experiment.noise(),
        "Layout": experiment.layout,
        "Simulator": sampler,
        "load_device()": rm_hw.load_device("willow_pink"),
        "verify()": rm_hw.verify(experiment),
        "analyze()": rm_hw.analyze(experiment, sampler.run(experiment.circuit, repetitions=500)),
        "analyze_files()": rm_hw.analyze_files(
            rm_hw.load("folder"), list(Path("folder/results").glob("*.json"))
        ),
        "run()": rm_hw.run(shots=500, **small),
        "error_budget()": rm_hw.error_budget(experiment, shots=200_000, seed=1),
        "plan()": rm_hw.plan(QASM),
        "search_layout()": rm_hw.search_layout(**small),
        "submit()": rm_hw.submit("folder", shots=10, dry_run=True),
        "fetch()": rm_hw.fetch("folder"),
        "sweep()": rm_hw.sweep(rare=True, noise="uniform:1e-4", precision=0.5, **small),
        "Report.of()": report,
        "Report.of().picture()": report.picture("layout"),
        "run(lean)": rm_hw.run(scheme="lean", shots=2000, seed=1, basis="X"),
        "run(noisy)": rm_hw.run(noise="uniform:0.03", shots=2000, **small).advice,
        "run(left_behind)": rm_hw.run(scheme="coherent", left_behind=True, shots=500, **small),
        "cancel()": rm_hw.cancel("folder"),
        "fit()": rm_hw.fit("bases/X"),
        "load(benchmark)": (suite := rm_hw.load("bench")),
        "load(benchmark).members[-1]": suite.groups["unencoded", 2][0],
        "submit(suite)": rm_hw.submit("bases", shots=600, dry_run=True),
        "analyze_suite(bases)": rm_hw.analyze_suite("bases"),
        "analyze_suite(benchmark)": rm_hw.analyze_suite("bench"),
        "Report.of(benchmark)": rm_hw.Report.of("bench", skip_verify=True),
    }
    for path, value in values.items():
        yield from _attributes(path, value)


def flags():
    (commands,) = (a for a in cli._parser()._actions if isinstance(a, argparse._SubParsersAction))
    for command, parser in commands.choices.items():
        for action in parser._actions:
            takes = {None: "a value", 0: "nothing"}.get(action.nargs, action.nargs)
            for spelling in action.option_strings or [action.metavar]:
                yield f"flag {command} {spelling} takes {takes}{' required' * action.required}"


def _keys(path, document):
    if isinstance(document, list):
        for item in document:
            yield from _keys(f"{path}[]", item)
    elif isinstance(document, dict):
        for key, value in document.items():
            inner = f"{path}.{'*' if path.endswith(NAMED_BY_THE_DATA) else key}"
            yield inner
            yield from _keys(inner, value)


def json_keys():
    Path("pair.qasm").write_text(QASM)
    for name, command in COMMANDS.items():
        with contextlib.redirect_stdout(io.StringIO()) as out:
            assert cli.main([*command.split(), "--json"]) == 0, command
        yield from _keys(f"json {name}: ", json.loads(out.getvalue()))


def surface():
    with tempfile.TemporaryDirectory() as scratch, contextlib.chdir(scratch):
        return {*names(), *flags(), *json_keys(), *returned()}


if __name__ == "__main__":
    print(*sorted(surface()), sep="\n")
