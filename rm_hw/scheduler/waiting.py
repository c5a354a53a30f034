"""Measuring last: each result waits on a qubit that no later gadget touches."""

from collections import Counter
from collections.abc import Sequence
from typing import NamedTuple

from rm_hw.layout.layout import Check
from rm_hw.layout.mapper import NoRoom
from rm_hw.layout.measure_last import Departure, Path, paths_to_spares
from rm_hw.layout.routing import trimmed
from rm_hw.scheduler.writer import Writer


class GadgetUse(NamedTuple):
    """A gadget's ancillas. If it leaves a result on them, `check` names its block and its tree."""

    nodes: Sequence[int]
    check: tuple[int, Check] | None = None


def keep_results_waiting(writer: Writer, uses: Sequence[GadgetUse], shared_roots: bool) -> None:
    """Finds a qubit for each result of these gadgets, which are about to be written in this order.

    A result stays on its tree if it can. Otherwise the tree grows a branch to an unused qubit.

    Args:
        shared_roots: a root may serve earlier gadgets, if the verifier passes that.
    """
    mapper, gadgets = writer.mapper, writer.gadgets
    count = Counter(node for use in uses for node in use.nodes)
    repeats, staying, relays = Counter(use.check for use in uses), set[int](), set[int]()
    leaving: list[tuple[int, int, Departure]] = []
    later = set[int]()
    for number, (nodes, check) in reversed(list(enumerate(uses))):
        if check:
            for node in gadgets.carriers(tree := mapper.trees[check]):
                undisturbed = node not in later if shared_roots else count[node] == 1
                if repeats[check] == 1 and undisturbed:
                    staying.add(node)
                elif gadgets.kind == "shor":
                    leaving.append((number, node, Departure((node,))))
                else:
                    nodes = trimmed(tree, 2 if mapper.requests[check].shape == "flag" else 1).nodes
                    leaving.append((number, node, Departure(nodes)))
        later.update(nodes)
        relays.update(nodes)
    leaving.sort(key=lambda each: each[0])
    # A root that earlier gadgets share may lie on the way out of their results too.
    paths = paths_to_spares(
        writer.chip, [departure for *_, departure in leaving], relays, staying | mapper.data
    )
    if paths is None:
        raise NoRoom(
            f"The layout leaves no room on {writer.chip.device.name} for all results to wait until "
            'the end. Set "measure_last" to false in it, or choose a larger device.'
        )
    exits: dict[int, dict[int, Path]] = {i: {} for i, use in enumerate(uses) if use.check}
    for (number, node, departure), path in zip(leaving, paths):
        check = uses[number].check
        if check and gadgets.kind != "shor" and repeats[check] == 1:
            core = trimmed(mapper.trees[check], len(departure.starts))
            mapper.trees[check] = core.with_branch(path).rooted_at(path[-1])
        else:
            exits[number][node] = path
    gadgets.exits.extend(exits.values())
    if shared_roots:
        writer.ancillas.reserve(staying)
    writer.ancillas.patient = True
