"""The noise models that `--noise` takes. One whose name ends in ":P" takes a probability."""

from typing import Any

from rm_hw.base.registry import Registry

NOISE_MODELS: Registry[type[Any]] = Registry(
    {
        "none": "rm_hw.noise.uniform:UniformNoise",
        "uniform:P": "rm_hw.noise.uniform:UniformNoise",
        "device": "rm_hw.noise.calibrated:DeviceNoise",
    }
)
