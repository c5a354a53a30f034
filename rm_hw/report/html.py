"""Filling in a page. Its own policy forbids it to load anything or to run another script."""

import base64
import hashlib
from html import escape
from typing import Any

import jinja2

_ASSETS = jinja2.PackageLoader("rm_hw.report", "assets")


def filled(template: str, **values: Any) -> str:
    environment = jinja2.Environment(
        loader=_ASSETS,
        autoescape=True,
        undefined=jinja2.StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    style, script = (_ASSETS.get_source(environment, name)[0] for name in ("page.css", "page.js"))
    script_hash = base64.b64encode(hashlib.sha256(script.encode()).digest()).decode()
    page = environment.get_template(template).render(
        style=style, script=script, script_hash=script_hash, **values
    )
    return page.encode(errors="replace").decode()


def framed(page: str) -> str:
    """The page in a frame for a notebook, so that their styles leave each other alone."""
    return (
        f'<iframe title="rm-hw report" sandbox="allow-scripts" srcdoc="{escape(page)}" '
        'style="width: 100%; height: 50rem; border: 0"></iframe>'
    )
