"""The search's view of a compiled experiment."""

from rm_hw.compiler.search.draft import Draft, Task
from rm_hw.layout.mapper import Mapper
from rm_hw.logical.program import read
from rm_hw.schemes.registry import scheme_for


def draft_of(experiment, noise=None):
    options, device = experiment.options, experiment.device
    scheme = scheme_for(options)
    request = scheme.request(read(options.program, options.m), options, device)
    task = Task.of(scheme, device, request, noise)
    return Draft(task, Mapper(task.chip, experiment.layout.relabelled(task.chip.site.get)))


def layout_of(draft):
    return draft.layout.relabelled(draft.task.chip.qubits.__getitem__)
