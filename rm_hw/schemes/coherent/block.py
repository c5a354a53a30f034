"""One block's trees, and the gates of its stages."""

from collections.abc import Collection, Sequence
from dataclasses import replace
from itertools import chain, groupby

import networkx as nx

from rm_hw.layout.layout import Check, Tree
from rm_hw.layout.mapper import Mapper, NoRoom
from rm_hw.layout.routing import TreeRequest
from rm_hw.scheduler import relaying
from rm_hw.scheduler.relaying import Relay, gather, pruned, spread
from rm_hw.schemes.coherent import supports


class CoherentBlock:
    """The trees and gates of one block. Any of its qubits may relay, except its checks' roots.

    Attributes:
        encoder: the gates that make the Steane code's logical zero, while all else is in |0>.
        ghz, forward: for each m, the gates that make the GHZ state, and that lead on from RM(1,m).
        checks: the trees of the Steane checks.
    """

    def __init__(self, mapper: Mapper, number: int) -> None:
        self._mapper, self._number, self.sites = mapper, number, mapper.given.data[number]
        mapper.checks[number] = mapper.checks[number] or supports.usual_checks(len(self.sites))
        fan_outs, parities, syndrome = (mapper.checks[number].get(n, ()) for n in supports.NAMES)
        self._closed = set(mapper.data).difference(self.sites).union(mapper.closed)
        if len(mapper.checks) > 1:
            self._closed.update(*(t.nodes for (b, _), t in mapper.known().items() if b != number))
        roots = self._roots([("Z", face) for face in syndrome])
        self.checks = [self._tree(check, self.holding(3), [root]) for check, root in roots.items()]
        self.ghz: dict[int, list[Relay]] = {}
        self.forward: dict[int, list[Relay]] = {}
        for m, parity in enumerate(parities, 3):
            holding = self.holding(m)
            total = self._tree(("Z", parity), holding, [self.sites[2**m - 1]])
            copies = [
                self._tree(check, holding, [self.sites[j]])
                for j, check in enumerate(supports.copy_trees(m))
            ]
            copies.sort(key=lambda tree: tree.turn or 0)
            self.forward[m] = [Relay(tree, spread(tree, holding)) for tree in copies]
            self.forward[m].append(Relay(total, gather(total, holding)))
            members = self.sites[2**m : 2 ** (m + 1) - 1]
            tree = self._tree(supports.ghz_tree(m), others := holding.difference(members), members)
            self.ghz[m] = [Relay(tree, spread(tree, others), [tree.root])]
        self.encoder = relaying.encoder(mapper, number, fan_outs, self._closed)

    def holding(self, m: int) -> set[int]:
        """The data qubits that may not be in |0> in RM(1,m). A GHZ state stays between trips."""
        spare = {2**larger for larger in supports.levels(len(self.sites)) if larger >= m}
        return {site for j, site in enumerate(self.sites, 1) if j not in spare}

    def used(self) -> set[int]:
        relays = chain(self.encoder, *self.ghz.values(), *self.forward.values())
        trees = (*self.checks, *(relay.tree for relay in relays))
        return set(self.sites).union(*(tree.nodes for tree in trees))

    def checking(self, trees: Sequence[Tree]) -> list[Relay]:
        """The gates that leave the result of each Steane check on its tree's root."""
        return [Relay(tree, gather(tree, self.holding(3))) for tree in trees]

    def _tree(self, check: Check, holding: Collection[int], roots: Sequence[int]) -> Tree:
        ends = self._mapper.ends(self._number, check[1])
        request = TreeRequest("relay", ends, self._closed, holding, roots)
        return pruned(self._mapper.tree(self._number, check, request))

    def _roots(self, checks: Sequence[Check]) -> dict[Check, int]:
        """A root for each check, which is then closed to all other trees."""
        mapper, given, roots = self._mapper, self._mapper.given.trees_of(self._number), {}
        for check in checks:
            if check in given and given[check].root not in self._closed.union(self.sites):
                self._closed.add(given[check].root)
                roots[check] = given[check].root
        for check in checks:
            if check not in roots:
                roots[check] = self._free_root(list(mapper.ends(self._number, check[1]).values()))
                self._closed.add(roots[check])
        return {check: roots[check] for check in checks}

    def _free_root(self, members: list[int]) -> int:
        """A free site nearest to a check's qubits, more likely one that is beside several."""
        chip, taken = self._mapper.chip, self._closed.union(self.sites)
        if chip.complete:
            taken.update(*(tree.nodes for tree in self._mapper.known().values()))
            if free := [site for site in range(len(chip.qubits)) if site not in taken]:
                return free[0]
        relays = set(self.sites) - self._closed
        hops = nx.multi_source_dijkstra_path_length(
            chip.graph, members, weight=lambda site, onto, edge: 1 if onto in relays else None
        )
        for _, ring in groupby(sorted(hops, key=hops.__getitem__), key=hops.__getitem__):
            if free := [site for node in ring for site in chip.links[node] if site not in taken]:
                return self._mapper.rng.choices(free, [free.count(site) for site in free])[0]
        raise NoRoom(f"The layout leaves no room on {chip.device.name} for the trees it lacks.")


def drawn_out(tree: Tree, path: Sequence[int]) -> Tree:
    """The same tree, rooted at the far end of a path that starts at its root."""
    edges = [(path[i], path[i - 1]) for i in range(len(path) - 1, 0, -1)]
    return replace(tree, root=path[-1], edges=(*edges, *tree.edges))
