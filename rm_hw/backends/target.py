"""Where a folder's shots come from."""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from typing import Any

from rm_hw.backends.registry import BACKENDS, FIRST_SETTINGS, SETTINGS, entry_for
from rm_hw.base.errors import InputError


@dataclass(frozen=True)
class Target:
    """A backend with its settings.

    Each of the registry's `SETTINGS` is also an attribute, which is None unless it is set.

    Attributes:
        kind: the backend's name.
        noise: the noise model, if the backend simulates.
    """

    kind: str
    settings: Mapping[str, str] = field(default_factory=dict, hash=False)
    noise: str | None = None

    def with_settings(self, **settings: str) -> "Target":
        return replace(self, settings={**self.settings, **settings})

    def to_json(self) -> dict[str, Any]:
        return {
            "kind": self.kind,
            **dict.fromkeys(FIRST_SETTINGS),
            **self.settings,
            "noise": self.noise,
        }

    @staticmethod
    def from_json(document: Mapping[str, Any]) -> "Target":
        settings = {name: value for name, value in document.items() if value is not None}
        kind, noise = settings.pop("kind"), settings.pop("noise", None)
        if not entry_for(kind):
            raise ValueError(f"{kind!r} is not a kind of target")
        if invalid := [n for n, v in settings.items() if n not in SETTINGS or type(v) is not str]:
            raise ValueError(f"its {invalid[0]!r:.40} is not a setting of a target")
        return Target(kind, settings, noise)

    def __str__(self) -> str:
        return str(BACKENDS[entry_for(self.kind) or self.kind].describe(self))


def _setting(name: str) -> property:
    return property(lambda target: target.settings.get(name))


for _name in SETTINGS:
    setattr(Target, _name, _setting(_name))


def checked_settings(settings: Mapping[str, object]) -> dict[str, str]:
    """The settings that the user gave, as text. An unknown or empty one is an error."""
    if unknown := [name for name in settings if name not in SETTINGS]:
        raise TypeError(f"submit() got an unexpected keyword argument {unknown[0]!r}")
    given = {name: str(value) for name, value in settings.items() if value is not None}
    if empty := [name for name, value in given.items() if not value]:
        raise InputError(f"--{empty[0].replace('_', '-')} has an empty name. Fill it in.")
    return given
