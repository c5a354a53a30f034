"""Sphinx's settings. Pages are plain Markdown, and `_complete` adds what only the site needs."""

import re
import sys
from pathlib import Path
from typing import Any

from pygments.lexers import CLexer, TextLexer

import rm_hw

sys.path.insert(0, str(Path(__file__).parent))
import generate

project, release, copyright = "rm-hw", rm_hw.__version__, "the rm-hw contributors"
extensions = ["myst_nb", "sphinx.ext.autodoc", "sphinx.ext.napoleon"]
exclude_patterns = ["_build", "**/.ipynb_checkpoints"]

html_theme, html_title = "furo", "rm-hw"
html_static_path, html_css_files = ["_static"], ["site.css"]
html_copy_source = html_use_index = html_domain_indices = False
smartquotes = False  # they would turn the two hyphens of a flag into a dash

myst_heading_anchors = 3
nb_execution_mode = "off"  # it is stored with its output, and the tests run it
default_role = "code"
autodoc_typehints, autodoc_member_order, autodoc_class_signature = "none", "bysource", "separated"
autodoc_inherit_docstrings = napoleon_use_param = False
napoleon_custom_sections = [("Attributes", "params_style")]  # an entry may name several
add_module_names, toc_object_entries_show_parents = False, "hide"


def _contents(index: str) -> str:
    """The sidebar, from the headings and the lists of links on the front page."""
    trees = []
    for section in index.split("\n## ")[1:]:
        pages = "\n".join(re.findall(r"^- \[.*\]\((.*)\.\w+\)$", section, re.MULTILINE))
        caption = section.partition("\n")[0]
        trees.append(f"```{{toctree}}\n:hidden:\n:caption: {caption}\n\n{pages}\n```")
    return "\n\n".join(trees)


def _complete(app: object, name: str, source: list[str]) -> None:
    if name == "index":
        source[0] += f"\n{_contents(source[0])}\n"
    source[0] = re.sub(
        r"<!-- generated: (\w+) -->", lambda mark: getattr(generate, mark[1])(), source[0]
    )


def _swapping(old: str, new: str) -> Any:
    def swap(app: object, kind: str, name: str, item: object, options: object, lines: Any) -> None:
        if kind in ("property", "attribute") and lines:
            lines[0] = lines[0].replace(old, new)

    return swap


def setup(app: Any) -> None:
    app.add_lexer("qasm", CLexer)
    app.add_lexer("csv", TextLexer)
    app.connect("source-read", _complete)
    # Napoleon, at 500, would take what precedes a colon in a property's first line for its type.
    app.connect("autodoc-process-docstring", _swapping(":", "\0"), priority=400)
    app.connect("autodoc-process-docstring", _swapping("\0", ":"), priority=600)
