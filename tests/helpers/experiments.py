"""Experiments that several test files share."""

from functools import cache

from rm_hw.compiler.pipeline import compile_bases

T = "forward T backward"


@cache
def bases(program=T, **options):
    return compile_bases(program, device="all-to-all", **options)
