"""The backends that `submit` takes, and their settings. A job ledger records both by name."""

import re
from collections.abc import Callable, Collection
from typing import Any

from rm_hw.base.errors import InputError
from rm_hw.base.registry import Registry

BACKENDS: Registry[type[Any]] = Registry(
    {
        "virtual": "rm_hw.vendors.google.virtual:VirtualBackend",
        "engine": "rm_hw.vendors.google.engine:EngineBackend",
        "sampler": "rm_hw.backends.sampler:SamplerBackend",
        "ibm_NAME": "rm_hw.vendors.ibm.runtime:RuntimeBackend",
        "fake_NAME": "rm_hw.vendors.ibm.snapshot:SnapshotBackend",
        "pecos": "rm_hw.vendors.quantinuum.emulator:PecosBackend",
        "quantinuum_NAME": "rm_hw.vendors.quantinuum.nexus:NexusBackend",
    }
)
TARIFFS: Registry[Callable[[Any], Any]] = Registry(
    {
        "ibm": "rm_hw.vendors.ibm.chip_time:tariff_of",
        "quantinuum": "rm_hw.vendors.quantinuum.credits:tariff_of",
    }
)
"""Each vendor's function from a device to its `Tariff`, or to None for another's device."""

FIRST_SETTINGS = ("project", "processor", "device_config", "run_name", "snapshot")
"""The settings of version 1 of the ledger, which names them even if they are not set."""
SETTINGS = {
    "project": "a Google Cloud project, or one in Quantinuum Nexus (default there: rm-hw)",
    "processor": "Quantum Engine's processor",
    "device_config": "its configuration (default: the processor's own)",
    "run_name": "the calibration run to take the configuration from",
    "snapshot": "the snapshot to take it from, in place of a run",
    "user_group": "the group in Nexus whose credits are spent (default: your own default)",
}
"""The keywords and flags of `submit` that pick a project, chip or the like, with their help."""
BACKEND_HELP = (
    "a chip such as ibm_kingston or quantinuum_H2-2, a local snapshot such as fake_kingston, or "
    "Quantinuum's local emulator pecos (default: Google's engine with --project, else virtual)"
)


def entry_for(name: str) -> str | None:
    """A backend's key in `BACKENDS`: its name, or its family, as ibm_NAME is for ibm_kingston."""
    family = re.sub(r"_[\w-]+$", "_NAME", name)
    return next((entry for entry in (name, family) if entry in BACKENDS), None)


def implied_by(given: Collection[str]) -> str:
    """The backend that these arguments of `submit` stand for, if none is named."""
    if "service" in given:
        raise InputError('With `service`, name the chip too, as in backend="ibm_kingston".')
    if "sampler" in given:
        return "sampler"
    return "engine" if "project" in given or "engine" in given else "virtual"
