"""The backends that `submit` takes. A job ledger records a backend by its name here."""

from typing import Any

from rm_hw.base.registry import Registry

BACKENDS: Registry[type[Any]] = Registry(
    {
        "virtual": "rm_hw.backends.google.virtual:VirtualBackend",
        "engine": "rm_hw.backends.google.engine:EngineBackend",
        "sampler": "rm_hw.backends.sampler:SamplerBackend",
    }
)
