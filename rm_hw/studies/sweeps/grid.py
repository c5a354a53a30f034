"""From the options of a sweep to its compiled variants, and their tasks."""

import hashlib
import json
import math
import pickle
import re
import zlib
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field, replace
from itertools import product
from typing import Any

import cirq
import numpy as np

from rm_hw.analysis.estimators.logical_error import bases_that_matter
from rm_hw.base.errors import InputError
from rm_hw.base.options import CHOICES, Options, choose
from rm_hw.compiler.pipeline import compile
from rm_hw.devices.device import Device, dated_name
from rm_hw.experiment import Experiment
from rm_hw.logical import program as programs
from rm_hw.logical.program import Program, ProgramLike
from rm_hw.noise.model import NoiseModel, strength_in
from rm_hw.simulation.simulator import simulator_of
from rm_hw.simulation.steps import SplitLayer
from rm_hw.suites.baselines import Baselines, baselines

FORMAT_VERSION = 1
SWEPT = ("device", "scheme", "gadget", "mode", "rounds", "distance")
MOST_POINTS = 100
_POINTS_PER_DECADE = 3


def _listed(value: Any) -> list[Any]:
    several = isinstance(value, list | tuple | range | np.ndarray)
    return list(value) if several else [value]


def noise_names(noise: str | Iterable[str] | None) -> list[str | None]:
    """The names of the noise models, with `uniform:A,B,C` and `uniform:A..B[:POINTS]` spelled out.

    Any model that has a strength P can be listed in these ways.
    """
    if noise is None:
        return [None]
    names: list[str | None] = []
    for text in _listed(noise):
        model = ""
        for word in str(text).lower().replace(",", " ").split():
            word = f"{model}:{word}" if model and not word[0].isalpha() else word
            model = word.partition(":")[0] if ":" in word else ""
            names += _range(word) if ".." in word else [word]
    return names


def _range(word: str) -> list[str]:
    match = re.fullmatch(r"[^:]+:(.+?)\.\.([^:]+)(?::(\d{1,9}))?", word)
    model = word.partition(":")[0]
    ends = [strength_in(f"{model}:{end}")[1] for end in match.group(1, 2)] if match else []
    if not match or not all(ends) or (match[3] and not 2 <= int(match[3]) <= MOST_POINTS):
        raise InputError(
            f"Cannot read the range {word!r}. Write uniform:1e-4..1e-2, with both ends above 0, "
            f"or uniform:1e-4..1e-2:9 for 9 points (2 to {MOST_POINTS})."
        )
    low, high = sorted(end for end in ends if end)
    usual = 1 + math.ceil(round(_POINTS_PER_DECADE * (math.log10(high) - math.log10(low)), 6))
    inside = np.geomspace(low, high, int(match[3] or usual))[1:-1]
    return [f"{model}:{p}" for p in (low, *(f"{p:.3g}" for p in inside), high)]


@dataclass(frozen=True)
class Variant:
    """One choice of the swept options, compiled in each basis that matters.

    Attributes:
        digest: a hash that changes with the circuits, the decoder and the device.
        packed: the experiments, pickled and compressed, to be sent with each batch.
    """

    settings: Mapping[str, Any]
    noises: tuple[NoiseModel, ...]
    program: Program = field(repr=False)
    device: Device
    digest: str
    packed: bytes = field(repr=False)
    bases: tuple[str, ...]

    @property
    def calibration(self) -> str:
        """The chip and its day, if the noise comes from a calibration that has one."""
        dated, used = dated_name(self.device), any(n.needs_calibration for n in self.noises)
        return dated if used and dated != self.device.name else ""

    def baselines(self, noise: str) -> Baselines:
        return baselines(self.device, noise, self.program, self.settings["state"])


def unpack(packed: bytes) -> dict[str, Experiment]:
    experiments: dict[str, Experiment] = pickle.loads(zlib.decompress(packed))
    return experiments


@dataclass(frozen=True)
class SweepTask:
    """The work for one point of a sweep. `metadata` and `strong_id` go into sinter's CSV."""

    strong_id: str
    metadata: Mapping[str, Any]
    packed: bytes = field(repr=False)

    @staticmethod
    def of(variant: Variant, noise: NoiseModel) -> "SweepTask":
        named = {"format_version": FORMAT_VERSION, "noise": str(noise), "p": noise.strength}
        metadata = {**variant.settings, **named}
        revision = [noise.revision] if noise.revision else []
        return SweepTask(_digest([variant.digest, metadata, *revision]), metadata, variant.packed)


def _digest(document: Any) -> str:
    return hashlib.sha256(json.dumps(document, sort_keys=True).encode()).hexdigest()


def _layers_interfere(experiment: Experiment) -> bool:
    events = simulator_of(experiment.circuit).instructions.events
    return any(isinstance(step, SplitLayer) and step.pending for step in events)


def _variant(program: Program, noises: list[str | None], options: dict[str, Any]) -> Variant:
    if program.qubits != 1:
        raise InputError(
            f"{program.text} has {program.qubits} logical qubits, and a sweep takes one. "
            "Use `rm-hw run` for its counts."
        )
    state = choose("state", options.get("state") or program.state)
    bases = [b for b in CHOICES["basis"] if not math.isclose(program.ideal(state, b)[0], 0.5)]
    if basis := options.pop("basis", None):
        bases = [choose("basis", basis)]
    compiled = {basis: compile(program, basis=basis, **options) for basis in bases}
    experiments = {basis: compiled[basis] for basis in bases_that_matter(compiled)}
    first = next(iter(experiments.values()))
    settings = first.options.to_json() | {"device": first.device.name}
    del settings["basis"], settings["noise"]
    contents: list[Any] = [
        (cirq.to_json(e.circuit, indent=None), e.decoding.to_json()) for e in experiments.values()
    ]
    if any(map(_layers_interfere, experiments.values())):
        contents.append("layers interfere")  # rows that lack this hold counts that were biased
    bare = replace(first.device, cirq_device=None)
    portable = {basis: replace(e, device=bare) for basis, e in experiments.items()}
    models = {str(model): model for model in (NoiseModel.parse(name, bare) for name in noises)}
    return Variant(
        settings,
        tuple(models.values()),
        program,
        bare,
        _digest([settings, contents, first.device.to_json()]),
        zlib.compress(pickle.dumps(portable)),
        tuple(experiments),
    )


def variants(program: ProgramLike, noise: Any, options: Mapping[str, Any]) -> list[Variant]:
    """A variant for each combination of the values of the `SWEPT` options. Repeats count once."""
    fixed = {name: value for name, value in options.items() if name not in SWEPT}
    lists = {name: _listed(options[name]) for name in SWEPT if name in options}
    noises = noise_names(noise)
    for name, values in (lists | {"noise": noises}).items():
        if not values:
            raise InputError(f"The list for {name} is empty. Give a value, or leave it out.")
    logical = programs.read(program, fixed.pop("m", Options.m))
    built = (
        _variant(logical, noises, fixed | dict(zip(lists, values)))
        for values in product(*lists.values())
    )
    return list({variant.digest: variant for variant in built}.values())
