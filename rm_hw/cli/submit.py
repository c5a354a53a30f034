"""Check an experiment and send it to a vendor's service, or to a local stand-in (the default)."""

import argparse
import atexit
import gc

from rm_hw.backends.registry import BACKEND_HELP, SETTINGS
from rm_hw.base.arguments import DEFAULT_SHOTS
from rm_hw.cli.arguments import Output, add_budget, add_noise, count, given
from rm_hw.cli.fetch import progress_for

EXAMPLE = "rm-hw submit t-gate-y --shots 2e6 --precision 0.02 --dry-run"

_OPTIONS = (
    "shots",
    "seconds",
    "credits",
    "top_up",
    "job_shots",
    "precision",
    "dry_run",
    "noise",
    "seed",
    "backend",
)


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("folder", metavar="DIR", help="written by `rm-hw compile` or `benchmark`")
    parser.add_argument(
        "--shots",
        type=count,
        help=f"to add in all (default: a benchmark's own; if simulated, {DEFAULT_SHOTS:,})",
    )
    add_budget(parser, ". With --shots it is the cap, which a paid submission needs")
    parser.add_argument(
        "--top-up", action="store_true", help="--shots is the folder's total: send what is missing"
    )
    parser.add_argument(
        "--job-shots",
        type=count,
        metavar="N",
        help="the most in one job (default: what suits the backend)",
    )
    parser.add_argument(
        "--precision", type=float, help="predict the shots for this standard error (default: 0.01)"
    )
    parser.add_argument("--dry-run", action="store_true", help="check and predict, then stop")
    add_noise(parser, "the experiment's; for the prediction and for simulated shots")
    parser.add_argument("--seed", type=int, help="makes simulated shots repeatable")
    parser.add_argument("--backend", metavar="NAME", help=BACKEND_HELP)
    group = parser.add_argument_group("where at the vendor's")
    for name, text in SETTINGS.items():
        group.add_argument(f"--{name.replace('_', '-')}", metavar="NAME", help=text)


def execute(options: argparse.Namespace) -> Output:
    from rm_hw.studies.jobs import submit

    # A kill while Python collects Cirq's objects at exit would make a finished submission look
    # interrupted, and its repeat would add shots. This skips that collection.
    atexit.register(gc.freeze)
    arguments = given(options, *_OPTIONS, *SETTINGS)
    submitted = submit(options.folder, progress=progress_for(options), **arguments)
    hint = ""
    if submitted.jobs and not options.dry_run:
        hint = f"\nCollect with: rm-hw fetch {options.folder}"
    return Output(submitted.to_json(), f"{submitted}{hint}")
