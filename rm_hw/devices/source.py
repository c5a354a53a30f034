"""What a vendor can say about devices."""

from collections.abc import Callable, Sequence
from typing import Any

from rm_hw.devices.device import Device
from rm_hw.devices.registry import SOURCES


class Source:
    """A vendor's ways to find and read devices.

    Each method returns None for what is not the vendor's. When a method is given a `base`, only a
    calibration is wanted, and it is put on that device.

    Attributes:
        names: the device names that `rm-hw devices` lists.
        other_names, objects, files, calibrations: the other inputs that the vendor takes, in words
            for a message.
    """

    names: Sequence[str] = ()
    other_names = objects = files = calibrations = ""

    def named(self, name: str) -> Device | None:
        return None

    def from_object(self, thing: Any, base: Device | None) -> Device | None:
        return None

    def from_json(self, document: Any, text: str, path: str, base: Device | None) -> Device | None:
        return None

    def from_table(
        self, start: str, pieces: Sequence[bytes], path: str, base: Device | None
    ) -> Device | None:
        return None

    def amended(self, chip: Device) -> Device | None:
        """A chip that was read from a `cirq.Device`, with what the vendor's documents add to it."""
        return None

    def completed(self, chip: Device) -> Device | None:
        """A bare chip, with the capabilities and durations of a vendor's chip that is like it."""
        return None

    def upgraded(self, device: Device) -> Device | None:
        """The device with the vendor's rules that a device file of version 1 could not state."""
        return None


def first_answer(ask: Callable[[Source], Device | None]) -> Device | None:
    """Asks each vendor in turn, and returns the first device that one of them gives."""
    return next(filter(None, map(ask, SOURCES.values())), None)


def offered(what: str) -> list[str]:
    """Each vendor's words for one of the attributes of `Source`."""
    return [words for source in SOURCES.values() if (words := getattr(source, what))]
