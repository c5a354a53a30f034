"""The backends that `submit` takes. A job ledger records a backend by its name."""

import re
from typing import Any

from rm_hw.base.registry import Registry

BACKENDS: Registry[type[Any]] = Registry(
    {
        "virtual": "rm_hw.backends.google.virtual:VirtualBackend",
        "engine": "rm_hw.backends.google.engine:EngineBackend",
        "sampler": "rm_hw.backends.sampler:SamplerBackend",
        "ibm_NAME": "rm_hw.backends.ibm.runtime:RuntimeBackend",
        "fake_NAME": "rm_hw.backends.ibm.snapshot:SnapshotBackend",
    }
)


def entry_for(name: str) -> str | None:
    """The name itself, or its family: ibm_kingston is one of ibm_NAME."""
    family = re.sub(r"_\w+$", "_NAME", name)
    return next((entry for entry in (name, family) if entry in BACKENDS), None)
