"""What a plan really costs on one device: its compiled circuit, and the share of shots kept."""

from typing import Any, NamedTuple

from rm_hw.analysis.prediction import predict_kept_share
from rm_hw.analysis.statistics import Estimate, estimate_json
from rm_hw.base.options import Options, SchemeName, choose
from rm_hw.compiler.pipeline import compile
from rm_hw.compiler.search import fitting
from rm_hw.compiler.search.draft import Task
from rm_hw.devices.catalog import DeviceLike, load_device
from rm_hw.experiment import Experiment
from rm_hw.logical.program import MAX_LOGICAL_QUBITS, Program
from rm_hw.schemes.refusals import too_many_blocks
from rm_hw.schemes.registry import scheme_named
from rm_hw.studies.planning import Plan


class DeviceCost(NamedTuple):
    """A plan's circuit, and its predicted kept share under the experiment's noise."""

    experiment: Experiment
    kept_share: Estimate

    def to_json(self) -> dict[str, Any]:
        options = self.experiment.options
        return {
            "name": self.experiment.device.name,
            "scheme": options.scheme,
            "noise": options.noise,
            "circuit": self.experiment.size(),
            "basis": options.basis,
            **estimate_json("kept_share", self.kept_share),
            "notes": self.experiment.device.notes,
        }


def cost_on(
    plan: Plan, device: DeviceLike, scheme: SchemeName = "coherent", exclude: str = "", **more: Any
) -> DeviceCost:
    """Compiles a plan for a device, and predicts its kept share. `more` is as for `compile`."""
    chip, chosen = load_device(device, exclude), scheme_named(choose("scheme", scheme))
    if len(plan.qubits) > MAX_LOGICAL_QUBITS:
        steps = [step for step in plan.steps if max(step.qubits) < MAX_LOGICAL_QUBITS]
        first = Program(plan.name, tuple(steps), 3, MAX_LOGICAL_QUBITS)
        task = Task.of(chosen, chip, chosen.request(first, Options(scheme=chosen.name), chip))
        if (room := fitting.room(task)) < MAX_LOGICAL_QUBITS:
            raise too_many_blocks(len(plan.qubits), room, chosen, chip)
    experiment = compile(plan, device=chip, scheme=chosen.name, **more)
    return DeviceCost(experiment, predict_kept_share([experiment], experiment.noise()))
