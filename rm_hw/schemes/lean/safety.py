"""A quick filter for faults in the Steane encoder that get through.

Packing reorders gates that commute, so a few layouts that pass here still fail to verify.
"""

from collections.abc import Sequence

import cirq

from rm_hw.codes.reed_muller import Support, all_qubits
from rm_hw.layout.layout import Layout
from rm_hw.schemes.lean.algebra import slips_through
from rm_hw.schemes.lean.effects import Effect, Response, after_a_pair, mask_of, only
from rm_hw.schemes.lean.parts import EXTENSION, STEANE, data_of, encoder, gauge_trees


def steane_encoder_is_safe(layout: Layout) -> bool:
    """Walks backwards through both encoders, and tries each Pauli after each Steane CNOT."""
    (_, own), (_, later) = encoder(layout, STEANE), encoder(layout, EXTENSION)
    response = _at_the_end(layout, sorted({qubit for cnot in own + later for qubit in cnot}))
    flags = {mark for each in response.values() for mark in each.x if mark.kind == "flag"}
    for control, target in reversed(later):
        response[control] = Response(response[control].x ^ response[target].x, response[control].z)
    effects = set[Effect]()
    for control, target in reversed(own):
        on_control, on_target = response[control], response[target]
        effects.update(after_a_pair(on_control, on_target))
        response[control] = Response(on_control.x ^ on_target.x, on_control.z)
        response[target] = Response(on_target.x, on_target.z ^ on_control.z)
    effects.update(each.to(pauli) for each in response.values() for pauli in "XY")
    gauge = layout.checks["gauge"]
    return not any(_is_harmful(effect, gauge) for effect in effects if flags.isdisjoint(effect))


def _at_the_end(layout: Layout, qubits: Sequence[cirq.Qid]) -> dict[cirq.Qid, Response]:
    number = {qubit: j for j, qubit in enumerate(data_of(layout), 1)}
    roots = [tree.root for tree in gauge_trees(layout)]
    response = {}
    for i, qubit in enumerate(qubits):
        if qubit in roots:
            response[qubit] = Response(x=only("gauge", roots.index(qubit)))
        elif qubit not in number:
            response[qubit] = Response(x=only("flag", i))
        elif number[qubit] <= 7:  # the transversal H that makes |+> exchanges X and Z
            response[qubit] = Response(x=only("Z", number[qubit]), z=only("X", number[qubit]))
        else:
            response[qubit] = Response(x=only("X", number[qubit]))
    return response


def _is_harmful(effect: Effect, gauge: Sequence[Support]) -> bool:
    """An error on both the Steane block and its extension is taken to be so, without a proof."""
    x, z, steane = mask_of(effect, "X"), mask_of(effect, "Z"), all_qubits(3)
    if x & ~steane:
        return bool(x & steane or z)
    return slips_through(x, z, mask_of(effect, "gauge"), gauge)
