"""What a noise model is, and how one is found from its name."""

import math
from abc import ABC, abstractmethod
from collections.abc import Iterable
from dataclasses import dataclass, replace
from typing import ClassVar

from rm_hw.base.arguments import DEFAULT_DEVICE
from rm_hw.base.errors import InputError
from rm_hw.circuits.circuit import NativeCircuit
from rm_hw.devices.device import Device, dated_name
from rm_hw.noise.channels import Channel
from rm_hw.noise.registry import NOISE_MODELS

LARGEST_STRENGTH = 0.5
USUAL_UNIFORM = "uniform:0.001"


@dataclass(frozen=True)
class NoiseModel(ABC):
    """A rule that puts Pauli channels on a finished circuit.

    Attributes:
        name: its name in the registry, without ":P" or ":F".
        strength: its P or F. It is 0 for `none`, and None where there is no such number.
        device: the chip that the circuit is for, if that is known.
    """

    name: str
    strength: float | None
    device: Device | None

    needs_calibration: ClassVar[bool] = False
    """Whether the model reads the device's calibration, so that one qubit differs from the next."""
    largest_strength: ClassVar[float] = LARGEST_STRENGTH
    revision: ClassVar[int] = 0
    """A number that rises when the model changes, so that no sweep mixes old and new counts."""

    @abstractmethod
    def channels(self, circuit: NativeCircuit) -> Iterable[Channel]: ...

    @property
    def uniform(self) -> float | None:
        """The P of `uniform:P`, 0 for `none`, and None for any other model."""
        return None

    def __str__(self) -> str:
        number = repr(self.strength).removesuffix(".0")
        return f"{self.name}:{number}" if self.strength else self.name

    @staticmethod
    def parse(text: str | None, device: Device | None) -> "NoiseModel":
        """The noise model that the text names.

        The default is `device` where there is a calibration, and otherwise `uniform:0.001`.
        """
        calibrated = device is not None and bool(device.calibration and device.durations)
        if text is None:
            text = "device" if calibrated else USUAL_UNIFORM
        spelling, strength = strength_in(text)
        name = spelling.partition(":")[0]
        if strength == 0:
            name = spelling = "none"
        kind: type[NoiseModel] = NOISE_MODELS[spelling]
        if kind.needs_calibration and not calibrated:
            whose = f"{device.name} has none" if device else "no device was given"
            raise InputError(
                f"{name.capitalize()} noise needs a calibration, and {whose}. Use uniform:P, or a "
                f"device such as {DEFAULT_DEVICE}."
            )
        return kind(name, strength, device)


def strength_in(text: str) -> tuple[str, float | None]:
    """The registry's spelling of the model that the text names, and the text's number."""
    name, colon, number = str(text).lower().partition(":")
    if name in NOISE_MODELS and not (number or (colon and f"{name}:F" in NOISE_MODELS)):
        return name, 0.0 if name == "none" else None
    if known := [spelling for spelling in NOISE_MODELS if spelling.startswith(f"{name}:")]:
        return known[0], _number(number, known[0], text)
    *others, last = NOISE_MODELS
    raise InputError(f"Unknown noise {text!r}. Choose {', '.join(others)} or {last}.")


def dated(noise: NoiseModel) -> str:
    """The model's name, with the chip and the day if the noise comes from a calibration."""
    calibrated = noise.needs_calibration and noise.device
    return f"{noise} ({dated_name(calibrated)})" if calibrated else str(noise)


def doubled(noise: NoiseModel) -> NoiseModel | None:
    """A calibration's noise at twice the strength, or None for a scaled or uncalibrated model."""
    plain = noise.needs_calibration and noise.strength is None and f"{noise.name}:F" in NOISE_MODELS
    return replace(noise, strength=2.0) if plain else None


def _number(number: str, spelling: str, text: str) -> float:
    try:
        value = float(number)
    except ValueError:
        value = math.nan
    (name, _, letter), most = spelling.partition(":"), NOISE_MODELS[spelling].largest_strength
    if not 0 <= value <= most:
        what, example = ("a probability", 0.001) if letter == "P" else ("a factor", 2)
        raise InputError(
            f"In the noise {text!r}, {letter} must be {what} from 0 to {most:g}, as in "
            f"{name}:{example}."
        )
    return value
