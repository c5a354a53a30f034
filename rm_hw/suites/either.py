"""The public functions that take or give an experiment or a suite, whichever there is."""

from functools import wraps
from typing import Any

from rm_hw.base.options import Options
from rm_hw.base.storage import PathLike
from rm_hw.compiler import pipeline as compiler
from rm_hw.logical.program import ProgramLike
from rm_hw.suites.suite import Member, Suite, load_either


@wraps(compiler.compile)
def compile(program: ProgramLike = Options.program, *, basis: Any = None, **options: Any) -> Any:
    if not (isinstance(basis, list | tuple) or "," in str(basis)):
        return compiler.compile(program, basis=basis, **options)
    experiments = compiler.compile_bases(program, basis, **options)
    return Suite([Member(*pair) for pair in experiments.items()])


def load(folder: PathLike) -> Any:
    """The `Experiment` or the `Suite` that a folder holds. Nothing is recompiled."""
    return load_either(folder)
