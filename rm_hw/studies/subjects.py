"""`rm_hw.compile` and `rm_hw.load`, which give one experiment or a suite, whichever there is."""

from functools import wraps
from typing import Any

from rm_hw.base.options import Options
from rm_hw.base.storage import PathLike
from rm_hw.compiler import pipeline
from rm_hw.logical.program import ProgramLike
from rm_hw.suites.folder import load_suite
from rm_hw.suites.suite import Member, Suite


@wraps(pipeline.compile)
def compile(program: ProgramLike = Options.program, *, basis: Any = None, **options: Any) -> Any:
    if not (isinstance(basis, list | tuple) or "," in str(basis)):
        return pipeline.compile(program, basis=basis, **options)
    experiments = pipeline.compile_bases(program, basis, **options)
    return Suite([Member(*pair) for pair in experiments.items()])


def load(folder: PathLike) -> Any:
    """The `Experiment` or the `Suite` that a folder holds. Nothing is recompiled."""
    suite = load_suite(folder)
    return suite.experiment if suite.is_lone else suite
