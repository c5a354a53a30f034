"""Importing a package that comes only with one of rm-hw's optional extras."""

from importlib import import_module
from typing import Any

from rm_hw.base.errors import InputError


def imported(module: str, extra: str, user: str) -> Any:
    """Imports the module, or raises an error that says which extra installs it.

    `user` names the feature that needs the module, for that message.
    """
    try:
        return import_module(module)
    except ImportError:
        package = module.partition(".")[0].replace("_", "-")
        raise InputError(
            f"{user} needs the package {package}. In the rm-hw folder, run: "
            f'pip install ".[{extra}]"'
        ) from None
