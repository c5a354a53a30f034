"""Sphinx's settings. Pages are plain Markdown, and `_complete` adds what only the site needs."""

import inspect
import re
import typing

from pygments.lexers import CLexer, TextLexer

import rm_hw

project, release, copyright = "rm-hw", rm_hw.__version__, "the rm-hw contributors"
extensions = ["myst_nb", "sphinx.ext.autodoc", "sphinx.ext.napoleon", "sphinxarg.ext"]
exclude_patterns = ["_build", "**/.ipynb_checkpoints"]

html_theme, html_title = "furo", "rm-hw"
html_static_path, html_css_files = ["_static"], ["site.css"]
html_copy_source = html_use_index = html_domain_indices = False

myst_heading_anchors = 3
nb_execution_mode = "off"  # it is stored with its output, and the tests run it
default_role = "code"
autodoc_typehints, autodoc_member_order, autodoc_class_signature = "none", "bysource", "separated"
napoleon_use_ivar = True
toc_object_entries_show_parents = "hide"


def _contents(index: str) -> str:
    """The sidebar, from the headings and the lists of links on the front page."""
    trees = []
    for section in index.split("\n## ")[1:]:
        pages = "\n".join(re.findall(r"^- \[.*\]\((.*)\.\w+\)$", section, re.MULTILINE))
        caption = section.partition("\n")[0]
        trees.append(f"```{{toctree}}\n:hidden:\n:caption: {caption}\n\n{pages}\n```")
    return "\n\n".join(trees)


def _rst(*lines: str) -> str:
    return "\n".join(["```{eval-rst}", *lines, "```\n"])


def _commands() -> str:
    options = ":module: rm_hw.cli", ":func: _parser", ":prog: rm-hw", ":nodefault:"
    return _rst(".. argparse::", *(f"   {option}" for option in options))


def _class(path: str, made_by_users: bool) -> str:
    hidden = "__new__, __init__" if not made_by_users else "__new__"
    options = (
        ":members:",
        ":inherited-members: tuple, Exception, Sampler",
        f":exclude-members: {hidden}",
    )
    return _rst(f".. autoclass:: {path}", *(f"   {option}" for option in options))


def _returned(function: object) -> list[type]:
    try:
        hint = typing.get_type_hints(function).get("return")
    except NameError:  # it returns the circuit of a vendor's library, which it imports late
        return []
    kinds = typing.get_args(hint) or [hint]
    return [kind for kind in kinds if getattr(kind, "__module__", "").startswith("rm_hw.")]


def _python() -> str:
    public = {name: getattr(rm_hw, name) for name in rm_hw.__all__}
    functions = [name for name, value in public.items() if not inspect.isclass(value)]
    returned = {kind for name in functions for kind in _returned(public[name])}
    others = sorted(returned.difference(public.values()), key=lambda kind: kind.__name__)
    return "\n".join(
        [
            "## Functions\n",
            *(_rst(f".. autofunction:: rm_hw.{name}") for name in functions),
            "## Classes\n",
            *(_class(f"rm_hw.{n}", n == "Simulator") for n in public if n not in functions),
            "## Other objects that functions return\n",
            *(_class(f"{kind.__module__}::{kind.__name__}", False) for kind in others),
        ]
    )


def _complete(app: object, name: str, source: list[str]) -> None:
    if name == "index":
        source[0] += f"\n{_contents(source[0])}\n"
    for kind, generate in ("commands", _commands), ("python", _python):
        if (mark := f"<!-- generated: {kind} -->") in source[0]:
            source[0] = source[0].replace(mark, generate())


def setup(app: typing.Any) -> None:
    app.add_lexer("qasm", CLexer)
    app.add_lexer("csv", TextLexer)
    app.connect("source-read", _complete)
