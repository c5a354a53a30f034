"""Small random changes to a layout. Writing its circuit then routes the trees that they disturb."""

import random
from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace

import numpy as np

from rm_hw.codes.equivalents import PLANES
from rm_hw.compiler.search.draft import Draft
from rm_hw.layout.chip import Chip
from rm_hw.layout.layout import Check, Layout, Tree
from rm_hw.layout.mapper import Mapper
from rm_hw.layout.reach import relayed
from rm_hw.layout.routing import Edge, TreeRequest, trimmed

_LAST_TURN = 16


def _beside(chip: Chip, site: int, rng: random.Random) -> int:
    if chip.complete:
        return rng.randrange(len(chip.qubits))
    return rng.choice([*chip.links[site], site])


def _moved(layout: Layout, block: int, places: Mapping[int, int]) -> Layout:
    """Puts these data qubits, counted from 0, on these sites. One in the way swaps with it."""
    data = [list(sites) for sites in layout.data]
    for which, site in places.items():
        for sites in data:
            if site in sites:
                sites[sites.index(site)] = data[block][which]
                break
        data[block][which] = site
    follows = {old: new for pair in zip(layout.data, data) for old, new in zip(*pair)}
    copies = {follows[site]: copy for site, copy in layout.copies.items()}
    return replace(layout, data=tuple(map(tuple, data)), copies=copies)


def _data(draft: Draft, rng: random.Random) -> Layout:
    """One qubit takes a step or two, two swap, or a qubit and its partner j + 8 do so together."""
    layout, chip, draw = draft.layout, draft.task.chip, rng.random()
    sites = layout.data[block := rng.randrange(len(layout.data))]
    half, which = (len(sites) + 1) // 2, rng.randrange(len(sites))
    if draw < 0.5:
        return _moved(layout, block, {which: _beside(chip, _beside(chip, sites[which], rng), rng)})
    if draw < 0.7 or half < 8:
        return _moved(layout, block, {which: rng.choice(sites)})
    a, b = rng.sample(range(half - 1), 2)
    if draw < 0.85:
        first, second = rng.sample((a, a + half), 2)
        near = _beside(chip, sites[first], rng) if draw < 0.8 else rng.choice(sites)
        site = _beside(chip, near, rng)
        return _moved(layout, block, {first: site, second: _beside(chip, site, rng)})
    return _moved(layout, block, {a: sites[b], a + half: sites[b + half]})


def _checks(draft: Draft, rng: random.Random) -> Layout:
    """One block gets other checks. A new check takes the turn of the one that it replaces."""
    layout, task = draft.layout, draft.task
    blocks, number = layout.blocks, rng.randrange(len(layout.data))
    (sites,), old = blocks[number].data, blocks[number].checks
    planes = np.ones(len(PLANES), np.float32)
    if len(sites) >= 15:
        planes = relayed(
            np.array([task.chip.hops_from(site).take(sites) for site in sites]), PLANES
        )
    new, trees = task.scheme.other_checks(old, planes, rng), dict(blocks[number].trees)
    for name, supports in new.items():
        gone = [support for support in old[name] if support not in supports]
        for before, after in zip(gone, (each for each in supports if each not in old[name])):
            for (basis, support), tree in list(trees.items()):
                if support == before:
                    trees.setdefault((basis, after), Tree(tree.root, (), (), tree.turn))
    blocks[number] = replace(blocks[number], checks=new, trees=trees)
    return replace(Layout.joined(blocks, layout.links), shared_roots=layout.shared_roots)


def _shuffled(root: int, edges: Sequence[Edge], rng: random.Random) -> tuple[Edge, ...]:
    """The edges in a random order that still spreads from the root."""
    left, ordered, reached = list(edges), [], {root}
    while left:
        ordered.append(rng.choice([edge for edge in left if edge[0] in reached]))
        left.remove(ordered[-1])
        reached.add(ordered[-1][1])
    return tuple(ordered)


def _rerouted(tree: Tree, request: TreeRequest, chip: Chip, rng: random.Random) -> Tree:
    """An empty tree for the mapper to route again. It keeps its turn, and a root to start from."""
    root = tree.root
    if request.shape == "relay" and rng.random() < 0.5:
        on_data = root in request.ends.values()
        root = rng.choice(request.roots) if on_data else _beside(chip, rng.choice(tree.nodes), rng)
    return Tree(root, (), (), tree.turn)


def _rerooted(tree: Tree, request: TreeRequest, chip: Chip, rng: random.Random) -> Tree:
    """The tree with another root. A tree of ancillas may also grow a new one."""
    if request.shape == "relay":
        return tree.rooted_at(rng.choice(request.roots))
    if request.shape == "shor":
        return tree.rooted_at(rng.choice(tree.couplings)[1])
    tree = trimmed(tree, 2 if request.shape == "flag" else 1)
    root = rng.choice(tree.nodes)
    if rng.random() < 0.3:
        beyond = _beside(chip, root, rng)
        if beyond not in request.closed and not chip.complete:
            tree, root = tree.with_branch((root, beyond)), beyond
    return tree.rooted_at(root)


def _reordered(tree: Tree, request: TreeRequest, chip: Chip, rng: random.Random) -> Tree:
    if request.shape == "relay" or rng.random() < 0.5:
        return replace(tree, edges=_shuffled(tree.root, tree.edges, rng))
    couplings = rng.sample(tree.couplings, len(tree.couplings))
    number, node = couplings[0][0], rng.choice(tree.nodes)
    if request.shape != "shor" and rng.random() < 0.5 and chip.coupled(node, request.ends[number]):
        couplings = [(n, node if n == number else old) for n, old in tree.couplings]
    return replace(tree, couplings=tuple(couplings))


def _retimed(tree: Tree, request: TreeRequest, chip: Chip, rng: random.Random) -> Tree:
    return replace(tree, turn=rng.choice((0, rng.randrange(6), rng.randrange(_LAST_TURN))))


def _on_a_tree(
    change: Callable[[Tree, TreeRequest, Chip, random.Random], Tree],
) -> Callable[[Draft, random.Random], Layout]:
    def move(draft: Draft, rng: random.Random) -> Layout:
        trees: dict[tuple[int, Check], Tree] = dict(draft.mapper.trees)
        weights = [1.0 if change is _retimed else len(t.nodes) - 0.9 for t in trees.values()]
        for key in rng.choices(list(trees), weights, k=2 if rng.random() < 0.2 else 1):
            if trees[key].couplings:
                trees[key] = change(trees[key], draft.mapper.requests[key], draft.task.chip, rng)
        return draft.layout.with_trees((*key, tree) for key, tree in trees.items())

    return move


def _copies(draft: Draft, rng: random.Random) -> Layout:
    """A readout gains its copy, loses it, or takes another."""
    layout = draft.layout
    copies, site = dict(layout.copies), rng.choice(draft.read)
    copies[site] = _beside(draft.task.chip, site, rng)
    if site in layout.copies and rng.random() < 0.4:
        del copies[site]
    return replace(layout, copies=copies)


def _links(draft: Draft, rng: random.Random) -> Layout:
    links = dict(draft.layout.links)
    for link in rng.choices(list(links), k=2):
        links.pop(link, None)
    return replace(draft.layout, links=links)


def _reading(draft: Draft, rng: random.Random) -> Layout:
    last = rng.choice(draft.task.request.readings)
    return replace(draft.layout, measure_last=last, shared_roots=rng.random() < 0.7)


_MOVES = {
    _data: 22,
    _checks: 12,
    _on_a_tree(_rerouted): 22,
    _on_a_tree(_rerooted): 10,
    _on_a_tree(_reordered): 12,
    _on_a_tree(_retimed): 14,
    _copies: 6,
    _reading: 1,
}
"""Each move, with how often it is drawn."""


def varied(draft: Draft, rng: random.Random) -> Draft | None:
    """A neighbour, or None if the change drawn is not possible or changes nothing."""
    moves = _MOVES | {_links: 25 if draft.layout.links else 0}
    if draft.task.chip.complete:
        del moves[_data], moves[_reading]
    (move,) = rng.choices(list(moves), list(moves.values()))
    if (layout := move(draft, rng)) == draft.layout:
        return None
    mapper = Mapper(draft.task.chip, layout, rng, timed=True)
    mapper.hasty = True
    new = draft.task.drafted(mapper)
    return new if new and new.layout != draft.layout else None
