"""Packages that only an extra installs."""

from importlib import import_module
from typing import Any

from rm_hw.base.errors import InputError


def imported(module: str, extra: str, user: str) -> Any:
    """`user` names what needs the module, for the message if it is missing."""
    try:
        return import_module(module)
    except ImportError:
        package = module.partition(".")[0].replace("_", "-")
        raise InputError(
            f"{user} needs the package {package}. In the rm-hw folder, run: "
            f'pip install ".[{extra}]"'
        ) from None
