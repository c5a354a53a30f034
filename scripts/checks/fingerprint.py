"""Prints a digest of what rm-hw compiles, samples and prints, for a table of options.

    python scripts/checks/fingerprint.py > before.txt

Run it before and after a change that should alter nothing, and compare the two files. It uses only
the public interface, so it runs against any release. Numbers are compared to ten digits.
"""

import contextlib
import hashlib
import io
import re
import sys
import tempfile
from collections.abc import Iterator
from pathlib import Path

import cirq

import rm_hw
from rm_hw.cli import main

ALL, GRID, WILLOW = ({"device": name} for name in ("all-to-all", "grid-12x12", "willow_pink"))
LEAN, SHOR, CORRECT = {"scheme": "lean"}, {"gadget": "shor"}, {"mode": "correct"}
QASM = 'OPENQASM 2.0; include "qelib1.inc"; qreg q[2]; h q; t q; cx q[0],q[1]; t q[1]; h q[0];'

OPTION_SETS = [
    *(
        device | {"gadget": gadget, "mode": mode}
        for device in (ALL, GRID, WILLOW)
        for gadget in ("flag", "shor", "bare")
        for mode in ("detect", "correct")
    ),
    *(
        device | {"scheme": scheme, "basis": "Y"}
        for device in (ALL, GRID, WILLOW)
        for scheme in ("full", "adp14", "lean")
    ),
    LEAN | {"device": "weber", "basis": "Z", "state": "1"},
    LEAN | {"device": "synthetic-ion-trap"},
    LEAN | {"device": "synthetic-defects", "decouple": True},
    LEAN | {"device": "grid-5x6"},
    LEAN | {"exclude": "5_7,6_8,4_9"},
    LEAN | {"program": "H forward S X backward H", "state": "+i", "basis": "Y"},
    LEAN | {"program": "S forward Tdg backward H", "decouple": True},
    {"exclude": "4_8,6_6,3_5-2_5"},
    SHOR | {"device": "grid-7x7"},
    {"decouple": True, "rounds": 2},
    CORRECT | {"device": "synthetic-grid", "decouple": True},
    CORRECT | {"device": "synthetic-ion-trap", "recheck": True},
    {"program": "T H T", "basis": "Z"},
    ALL | {"program": "forward T T backward", "scheme": "full"},
    ALL | CORRECT | {"program": "forward T forward sqrtT backward backward"},
    ALL | CORRECT | {"program": "forward S backward", "gauge": "frame", "basis": "Y"},
    ALL | {"program": "backward H forward T", "m": 4, "gauge": "postselect"},
    GRID | {"program": "T", "m": 4, "state": "-i"},
    ALL | {"program": QASM},
    ALL | CORRECT | {"program": QASM},
]

COMMANDS = [
    "run --compare --shots 1e5 --seed 1",
    "run --device all-to-all --mode correct --decoder mle --basis X --shots 500 --seed 1",
    "run --program pair.qasm --device all-to-all --shots 2e4 --seed 1",
    "verify --gadget bare",
    "layout --steps 60 --seed 1",
    "layout --steps 40 --seed 2 --gadget shor --device grid-9x9",
    "layout --steps 250 --seed 1 --scheme lean --exclude 5_7,6_8",
    "layout --steps 30 --seed 1 --scheme adp14",
    "resources --gadget shor",
    "resources --m 4 --scheme adp14",
    "plan pair.qasm",
    "plan ccz.qasm",
    "devices",
    "devices weber",
    "sweep --scheme minimal lean --noise device none uniform:0.003 --max-shots 5e4 --seed 1 "
    "--workers 1",
    "sweep --rare --device all-to-all --noise uniform:1e-4,1e-3 --precision 0.3 --seed 1",
    "report --scheme lean --shots 1e5 --seed 1 --force",
    "report --program pair.qasm --device all-to-all --shots 2e4 --seed 1 --out pair.html --force",
    "submit folder --shots 3000 --job-shots 2000 --seed 1",
    "fetch folder",
    "analyze folder",
]


def digest(text: str) -> str:
    text = re.sub(r"\d+\.\d{8,}(e-\d+)?", lambda number: f"{float(number[0]):.10g}", text)
    text = re.sub(r"(rm-hw-\d+-)[0-9a-f]{16}", r"\1", text)  # job ids are random
    return hashlib.sha256(text.encode()).hexdigest()[:12]


def of_experiment(options: dict, folder: Path) -> Iterator[tuple[str, str]]:
    experiment = rm_hw.compile(**options)
    experiment.save(folder)
    for name in ("circuit.json", "experiment.json"):
        yield name, (folder / name).read_text(encoding="utf-8")
    sampler = rm_hw.Simulator(device=experiment.device, seed=1)
    result = sampler.run(experiment.circuit, repetitions=2000)
    yield "shots", cirq.to_json(result)
    yield "analysis", repr((rm_hw.analyze(experiment, result).to_json(), experiment.size()))
    yield "verdict", repr(rm_hw.verify(experiment))
    yield "qasm", rm_hw.to_qasm3(experiment)
    with contextlib.suppress(rm_hw.InputError):
        yield "stim", rm_hw.to_stim(experiment)


def printed(words: list[str]) -> str:
    with contextlib.redirect_stdout(io.StringIO()) as out:
        if main(words) == 2:
            sys.exit(f"rm-hw {' '.join(words)} was refused.")
    return out.getvalue()


def fingerprint() -> None:
    for number, options in enumerate(OPTION_SETS):
        parts = of_experiment(options, Path(str(number)))
        print(options, *(f"{name}={digest(text)}" for name, text in parts), flush=True)
    Path("pair.qasm").write_text(QASM)
    Path("ccz.qasm").write_text(QASM.replace("q[2]", "q[3]") + "ccx q[0],q[1],q[2]; t q[0];")
    rm_hw.compile(scheme="lean").save("folder")
    for command in COMMANDS:
        forms = [["--json"]] if command.startswith(("layout", "sweep")) else [[], ["--json"]]
        print(command, *(digest(printed(command.split() + form)) for form in forms), flush=True)
    rows = Path("sweep.csv").read_text().splitlines()
    print("sweep ids", digest(str(sorted({row.split(",")[5] for row in rows}))))
    print("page", digest(Path("report.html").read_text(encoding="utf-8")))


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as scratch, contextlib.chdir(scratch):
        fingerprint()
