"""The router, against brute force on small chips whose couplers all differ."""

import random
from dataclasses import replace
from itertools import combinations, pairwise

import networkx as nx
import pytest

import rm_hw
from rm_hw.layout.chip import Chip
from rm_hw.layout.measure_last import Departure, paths_to_spares
from rm_hw.layout.routing import SiteCosts, TreeRequest, grown, routed

SEEDS = pytest.mark.parametrize("seed", range(8))


def uneven(name: str, rng: random.Random) -> tuple[Chip, nx.Graph, SiteCosts]:
    """A chip with random prices, its graph of sites, and random costs for the sites."""
    chip = Chip(rm_hw.load_device(name))
    graph = nx.relabel_nodes(chip.device.graph, chip.site)
    for a, b in graph.edges:
        chip.links[a][b] = chip.links[b][a] = rng.uniform(1, 4)
    return chip, graph, SiteCosts([rng.uniform(0, 4) for _ in graph])


def at(chip: Chip, *spots: tuple[int, int]) -> list[int]:
    sites = {(qubit.row, qubit.col): site for qubit, site in chip.site.items()}
    return [sites[spot] for spot in spots]


def price_of(path, chip, costs, holding=()) -> float:
    """A relay takes two gates, and one that holds a value doubles all gates beyond it."""
    total, times = 0.0, 1
    for a, b in pairwise(path[:-1]):
        total += 2 * times * chip.links[a][b] + costs.by_site[b]
        times *= 2 if b in holding else 1
    return total + times * chip.links[path[-2]][path[-1]]


@SEEDS
def test_each_branch_is_the_cheapest_of_all_paths_from_the_tree_to_an_end(seed):
    chip, graph, costs = uneven("grid-3x4", rng := random.Random(seed))
    start, closed, *ends = at(chip, (0, 0), (1, 1), (0, 3), (2, 3), (2, 0))
    request = TreeRequest("relay", dict(enumerate(ends)), {closed})
    graph.remove_node(closed)
    tree, total, left = nx.empty_graph([start]), 0.0, set(ends)
    while left:
        paths = (
            path
            for site in tree
            for path in nx.all_simple_paths(graph, site, left)
            if not any(each in tree or each in left for each in path[1:-1])
        )
        best = min(paths, key=lambda path: price_of(path, chip, costs))
        nx.add_path(tree, best)
        total, left = total + price_of(best, chip, costs), left - {best[-1]}
    price, edges = grown(chip, request, start, costs, rng)
    assert price == pytest.approx(total) and nx.utils.edges_equal(edges, tree.edges)


@SEEDS
def test_a_relay_that_holds_a_value_doubles_the_gates_beyond_it(seed):
    """The chip is a ring, so there are just two ways."""
    chip, graph, costs = uneven("grid-3x3", rng := random.Random(seed))
    start, end, middle = at(chip, (0, 0), (2, 2), (1, 1))
    graph.remove_node(middle)
    holding = rng.sample(sorted(set(graph) - {start, end}), 3)
    request = TreeRequest("relay", {1: end}, {middle}, holding)
    ways = nx.all_simple_paths(graph, start, end)
    least = min(price_of(path, chip, costs, holding) for path in ways)
    assert grown(chip, request, start, costs, rng)[0] == pytest.approx(least)


@SEEDS
@pytest.mark.parametrize("shape", ["flag", "bare", "shor"])
def test_a_tree_of_ancillas_touches_each_end_and_enters_no_closed_site(shape, seed):
    chip, graph, costs = uneven("grid-7x7", rng := random.Random(seed))
    ends = dict(enumerate(at(chip, (0, 1), (1, 5), (5, 1), (6, 5)), 1))
    closed = {*ends.values(), *at(chip, (3, 3), (2, 3), (3, 1))}
    tree = routed(chip, TreeRequest(shape, ends, closed), costs._replace(jitter=0.6), rng)
    ancillas = nx.Graph(tree.edges)
    assert nx.is_tree(ancillas) and closed.isdisjoint(ancillas)
    assert all(graph.has_edge(*edge) for edge in tree.edges)
    assert [n for n, node in tree.couplings if graph.has_edge(node, ends[n])] == list(ends)
    if shape == "shor":
        leaves = [node for node in ancillas if ancillas.degree[node] == 1]
        assert sorted(leaves) == sorted(node for _, node in tree.couplings)


@pytest.mark.parametrize(("shape", "size"), [("bare", 1), ("flag", 2)])
def test_one_ancilla_serves_its_three_neighbours_and_takes_the_fourth_as_a_flag(shape, size):
    chip = Chip(rm_hw.load_device("grid-3x3"))
    middle, fourth, *ends = at(chip, (1, 1), (2, 1), (0, 1), (1, 0), (1, 2))
    request = TreeRequest(shape, dict(enumerate(ends, 1)), ends)
    tree = routed(chip, request, SiteCosts([0.0] * 9), random.Random(0), tries=6)
    assert tree.nodes == (middle, fourth)[:size]


@pytest.mark.parametrize("shape", ["flag", "bare", "shor", "relay"])
def test_no_tree_crosses_a_wall(shape):
    chip, _, costs = uneven("grid-3x5", rng := random.Random(0))
    ends, wall = at(chip, (1, 0), (1, 4)), at(chip, (0, 2), (1, 2), (2, 2))
    request = TreeRequest(shape, dict(enumerate(ends, 1)), ends + wall, roots=ends)
    assert routed(chip, request, costs, rng) is None


def test_shaken_prices_give_other_trees_and_the_same_seed_the_same():
    chip = Chip(rm_hw.load_device("grid-5x5"))
    ends = at(chip, (0, 0), (4, 4))
    request = TreeRequest("relay", dict(enumerate(ends, 1)), (), roots=ends[:1])
    first, again, other = (
        routed(chip, request, SiteCosts([0.0] * 25, 0.3), random.Random(seed)) for seed in (1, 1, 2)
    )
    assert first == again != other


def test_hops_on_a_grid_are_manhattan_distances_and_a_lone_qubit_is_farthest():
    device = rm_hw.load_device("grid-3x4")
    chip = Chip(device)
    for a, b in combinations(device.qubits, 2):
        assert chip.hops[chip.site[a], chip.site[b]] == abs(a.row - b.row) + abs(a.col - b.col)
    lone = device.qubits[0]
    cut = Chip(replace(device, couplers=frozenset(c for c in device.couplers if lone not in c)))
    assert sorted(cut.hops_from(cut.site[lone])) == [0] + [12] * 11


def test_each_waiting_result_gets_a_site_of_its_own_while_there_is_one():
    chip = Chip(rm_hw.load_device("grid-2x3"))
    start, relay, wall, *free = at(chip, (0, 0), (0, 1), (1, 0), (0, 2), (1, 1), (1, 2))
    departure, relays = Departure((start,)), {start, relay}
    paths = paths_to_spares(chip, [departure] * 2, relays, {wall})
    assert set(paths) == {(start, relay, site) for site in free[:2]}
    assert paths_to_spares(chip, [departure] * 4, relays, {wall}) is None
