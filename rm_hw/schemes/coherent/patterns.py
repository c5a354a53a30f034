"""Fitting the bundled layouts onto any chip, by their graphs alone. They may bend to fit."""

from collections import Counter, defaultdict
from collections.abc import Iterator
from dataclasses import replace
from heapq import nsmallest

from rm_hw.devices.catalog import load_device
from rm_hw.layout import bundled
from rm_hw.schemes.coherent.chip import Chip, chip_of
from rm_hw.schemes.coherent.faults import Trip
from rm_hw.schemes.coherent.gates import Pair
from rm_hw.schemes.coherent.wiring import Route, Wiring, wiring_of

_BEAM, _FINALISTS = 1500, 24
_LAYERS = 25
"""About how long a data qubit is held."""


def _gate_counts(wiring: Wiring) -> dict[int, Counter[int]]:
    trip, counts = Trip.of(wiring, wiring.check_routes()), defaultdict[int, Counter[int]](Counter)
    for gate in (*trip.encoder, *trip.checks, *2 * (trip.ghz + trip.forward)):
        if isinstance(gate, Pair):
            counts[gate.a][gate.b] += 1
            counts[gate.b][gate.a] += 1
    return counts


def _embeddings(chip: Chip, wiring: Wiring) -> Iterator[dict[int, int]]:
    """A beam search for the cheapest, placing first the sites that close the most loops."""
    counts, order, links = _gate_counts(wiring), [wiring.sites[0]], chip.links
    as_ancilla = [wear.false_flag for wear in chip.wear]
    as_data = [wear.misread + _LAYERS * (2 * wear.flip + wear.phase) for wear in chip.wear]
    beam: list[tuple[float, tuple[int, ...]]] = [(cost, (s,)) for s, cost in enumerate(as_data)]
    while left := [node for node in counts if node not in order]:
        node = max(left, key=lambda n: (len(counts[n].keys() & order), len(counts[n])))
        ties = [(i, counts[node][other]) for i, other in enumerate(order) if other in counts[node]]
        own, longer = as_data if node in wiring.sites else as_ancilla, []
        for cost, image in beam:
            for site in links[image[ties[0][0]]]:
                around = links[site]
                if site not in image and all(image[i] in around for i, _ in ties):
                    gates = sum(count * around[image[i]] for i, count in ties)
                    longer.append((cost + own[site] + gates, (*image, site)))
        beam = nsmallest(_BEAM, longer)
        order.append(node)
    return (dict(zip(order, image)) for _, image in beam[:_FINALISTS])


def _placed(wiring: Wiring, move: dict[int, int]) -> Wiring:
    routes = {
        check: Route(move[root], tuple((move[a], move[b]) for a, b in edges))
        for check, (root, edges) in wiring.routes.items()
    }
    return replace(wiring, sites=tuple(move[site] for site in wiring.sites), routes=routes)


def fitted(chip: Chip, kind: str) -> Iterator[Wiring]:
    for name, layout in bundled.patterns(kind).items():
        wiring = wiring_of(layout, chip_of(load_device(name)))
        yield from (_placed(wiring, move) for move in _embeddings(chip, wiring))
