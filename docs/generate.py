"""The reference pages for the command and for Python, as Markdown."""

import argparse
import inspect
import re
import typing
from collections.abc import Iterable, Iterator

import rm_hw
from rm_hw import cli
from rm_hw.cli.arguments import add_experiment

_SHARED = "[the options of an experiment](#the-options-of-an-experiment)"


def _usage(action: argparse.Action) -> str:
    """The flag, if it is one, and then each value that it takes."""
    flag = f"`{', '.join(action.option_strings)}` " if action.option_strings else ""
    if action.nargs == 0:
        return flag
    values = action.metavar.split("|") if action.metavar else action.choices
    return flag + ", ".join(f"`{value}`" for value in values or [action.dest.upper()])


def _rows(actions: Iterable[argparse.Action]) -> Iterator[str]:
    for action in actions:
        if action.dest not in ("help", "json"):
            meaning = re.sub(r"(?<![`\w-])--[a-z-]+", r"`\g<0>`", action.help or "")
            yield f"| {_usage(action)} | {meaning} |"


def _table(rows: Iterable[str]) -> str:
    return "\n".join(["| argument | meaning |", "|---|---|", *rows])


def commands() -> str:
    """What most commands share is listed once."""
    add_experiment(plain := argparse.ArgumentParser(), "see the command")
    shared = list(_rows(plain._actions))
    parts = ["## The options of an experiment", _table(shared)]
    for name, parser in cli._parser()._subparsers._group_actions[0].choices.items():
        rows = list(_rows(parser._actions))
        parts += [f"## {name}", parser.description]
        parts.append(f"```sh\n{parser.epilog.removeprefix('example: ')}\n```")
        if len(common := set(rows) & set(shared)) > len(shared) / 2:
            rows = [row for row in rows if row not in common]
            lacking = [
                a for a in plain._option_string_actions if a not in parser._option_string_actions
            ]
            but = f", except `{'`, `'.join(lacking)}`" * bool(lacking)
            parts.append(f"It takes {_SHARED}{but}. These are its own:")
        parts.append(_table(rows))
    return "\n\n".join(parts)


def _rst(directive: str, *lines: str) -> str:
    return "\n".join(["```{eval-rst}", f".. {directive}", *(f"   {x}" for x in lines), "```"])


def _returned(function: object) -> list[type]:
    try:
        hint = typing.get_type_hints(function).get("return")
    except NameError:  # it returns the circuit of a vendor's library, which it imports late
        return []
    kinds = typing.get_args(hint) or [hint]
    return [kind for kind in kinds if getattr(kind, "__module__", "").startswith("rm_hw.")]


def _home(kind: type) -> str:
    return "rm_hw" if kind.__name__ in rm_hw.__all__ else kind.__module__


def _function(name: str) -> str:
    kinds = _returned(getattr(rm_hw, name))
    links = " or ".join(f":class:`~{_home(kind)}.{kind.__name__}`" for kind in kinds)
    return _rst(f"autofunction:: rm_hw.{name}", "", f":returns: {links}" * bool(kinds))


def _class(kind: type) -> str:
    """Users construct only a `Simulator`. The others come from functions."""
    return _rst(
        f"autoclass:: {_home(kind)}::{kind.__name__}",
        ":members:",
        ":inherited-members: tuple, BaseException, Sampler",
        ":exclude-members: __new__" + ", __init__" * (kind is not rm_hw.Simulator),
    )


def python() -> str:
    public = {name: getattr(rm_hw, name) for name in rm_hw.__all__}
    functions = [name for name, value in public.items() if not inspect.isclass(value)]
    returned = {kind for name in functions for kind in _returned(public[name])}
    others = sorted(returned.difference(public.values()), key=lambda kind: kind.__name__)
    classes = (value for name, value in public.items() if name not in functions)
    return "\n\n".join(
        [
            *("## Functions", *map(_function, functions)),
            *("## Classes", *map(_class, classes)),
            *("## Other objects that functions return", *map(_class, others)),
        ]
    )
