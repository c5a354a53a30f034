"""Finding a scheme, a backend or a noise model by name, without importing the others."""

from collections.abc import Iterator, Mapping
from pkgutil import resolve_name
from typing import TypeVar

Entry = TypeVar("Entry")


class Registry(Mapping[str, Entry]):
    """Maps each name to an object that is imported when it is first asked for.

    Args:
        places: for each name, where its object is, as "package.module:name".
    """

    def __init__(self, places: Mapping[str, str]) -> None:
        self.places = dict(places)

    def __getitem__(self, name: str) -> Entry:
        entry: Entry = resolve_name(self.places[name])
        return entry

    def __contains__(self, name: object) -> bool:
        return name in self.places

    def __iter__(self) -> Iterator[str]:
        return iter(self.places)

    def __len__(self) -> int:
        return len(self.places)
