"""Dynamical decoupling."""

from collections.abc import Sequence

from rm_hw.devices.device import Device
from rm_hw.errors import InputError
from rm_hw.schedule.timeline import Slice


def with_echoes(slices: Sequence[Slice], device: Device) -> list[Slice]:
    raise InputError("Dynamical decoupling is not available yet.")
