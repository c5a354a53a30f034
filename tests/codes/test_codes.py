"""The algebra against the paper's printed matrices, tables and simulation."""

from itertools import combinations, product

import numpy as np
import pytest
import stim

from rm_hw import InputError
from rm_hw.codes import equivalents, gf2
from rm_hw.codes.conversion import conversion, syndrome_checks
from rm_hw.codes.reed_muller import extended, extra_rows, generator_rows, reed_muller, subsystem
from rm_hw.codes.single_step import decode_rounds, single_step

FORWARD_FIXES = {
    (0, 0, 0): (),
    (0, 0, 1): (12, 13, 14, 15),
    (0, 1, 0): (9, 11, 13, 15),
    (0, 1, 1): (9, 11, 12, 14),
    (1, 0, 0): (10, 11, 14, 15),
    (1, 0, 1): (10, 11, 12, 13),
    (1, 1, 0): (9, 10, 13, 14),
    (1, 1, 1): (9, 10, 12, 15),
}
BACKWARD_FIXES = {
    (0, 0, 0): (),
    (0, 0, 1): (3, 7, 11, 15),
    (0, 1, 0): (1, 3, 9, 11),
    (0, 1, 1): (1, 7, 9, 15),
    (1, 0, 0): (2, 3, 10, 11),
    (1, 0, 1): (2, 7, 10, 15),
    (1, 1, 0): (1, 2, 9, 10),
    (1, 1, 1): (1, 2, 3, 7, 9, 10, 11, 15),
}
ERROR_BY_SYNDROME = [0, 8, 4, 12, 2, 10, 6, 14, 1, 9, 5, 13, 3, 11, 7, 15]
"""In the order 0000, 0001, 0010, ..., with 0 for no error."""


def qubits(supports):
    return [gf2.ones(support) for support in supports]


def test_generator_matrices_are_the_papers():
    assert qubits(generator_rows(3)) == [(1, 3, 5, 7), (2, 3, 6, 7), (4, 5, 6, 7)]
    assert qubits(generator_rows(4))[2:] == [(4, 5, 6, 7, 12, 13, 14, 15), tuple(range(8, 16))]
    assert qubits(extra_rows(4))[:3] == [(1, 3, 9, 11), (2, 3, 10, 11), (3, 7, 11, 15)]


@pytest.mark.parametrize("m", range(3, 9))
def test_each_code_has_commuting_generators_and_one_logical_qubit(m):
    for code, gauge_qubits in ((reed_muller(m), 0), (extended(m), 0), (subsystem(m), m)):
        xs, zs = code.x_stabilizers, code.z_stabilizers
        assert not any(gf2.dot(x, z) for x in xs + code.x_gauge for z in zs)
        assert not any(gf2.dot(x, z) for x in xs for z in code.z_gauge)
        assert gf2.rank(xs) + gf2.rank(zs) == len(xs + zs) == code.n - 1 - gauge_qubits


def test_checks_are_those_of_the_papers_figures():
    assert qubits(conversion("forward", 3)[0].supports) == [
        (1, 3, 9, 11), (2, 3, 10, 11), (3, 7, 11, 15), (1, 5, 9, 13),
        (2, 6, 10, 14), (4, 5, 12, 13), (8, 9, 10, 11), (12, 13, 14, 15),
    ]  # fmt: skip
    assert qubits(conversion("backward", 3)[0].supports) == [
        (1, 3, 5, 7), (2, 3, 6, 7), (4, 5, 6, 7), (9, 11, 13, 15),
        (10, 11, 14, 15), (12, 13, 14, 15), (8, 9, 10, 11),
    ]  # fmt: skip


def test_parity_relations_are_the_papers():
    def numbered(direction):
        return [gf2.ones(choice << 1) for choice in conversion(direction, 3)[0].syndrome]

    assert numbered("forward") == [(3, 4), (3, 5), (2, 3, 5, 6), (7, 8)]
    assert numbered("backward") == [(1, 4), (2, 5), (3, 6), (6, 7)]


@pytest.mark.parametrize(
    ("direction", "printed"), [("forward", FORWARD_FIXES), ("backward", BACKWARD_FIXES)]
)
def test_fixes_are_the_papers_tables(direction, printed):
    (checks,) = conversion(direction, 3)
    assert {gauge: checks.fix(gauge) for gauge in printed} == printed


@pytest.mark.parametrize("basis", "XZ")
def test_single_errors_are_located_as_in_the_papers_table(basis):
    syndromes = np.array(list(product((False, True), repeat=4)))
    flips = np.array(single_step(syndrome_checks(basis, 4), list(syndromes.T)).flips)
    assert flips.sum(axis=0).max() == 1
    assert (np.arange(1, 16) @ flips).tolist() == ERROR_BY_SYNDROME


@pytest.mark.parametrize("m", range(4, 9))
def test_forward_weights_follow_the_papers_formula(m):
    weights = [support.bit_count() for support in conversion("forward", m)[0].supports]
    assert weights == [4] * m + [2**m - 4] * m + [2**m]


def operator(letter, support, n):
    return stim.PauliString("".join(letter if support >> j & 1 else "I" for j in range(1, n + 1)))


def stabilizers(code, logical):
    """Those of the code, and `logical` on all qubits."""
    rows = [operator(b, s, code.n) for b in "XZ" for s in code.stabilizers(b)]
    return [*rows, operator(logical, 2 ** (code.n + 1) - 2, code.n)]


@pytest.mark.parametrize("scheme", ["minimal", "full", "adp14"])
@pytest.mark.parametrize("direction", ["forward", "backward"])
@pytest.mark.parametrize("m", [3, 4])
def test_papers_simulation_of_every_single_input_error(m, direction, scheme):
    """All checks give the exact state. 2m + 1 leave only the part of the error that they ignore."""
    source, target = (extended(m), reed_muller(m + 1))[:: 1 if direction == "forward" else -1]
    check_sets, n = conversion(direction, m, scheme), source.n
    for logical in "XZ":
        start = stim.Tableau.from_stabilizers(stabilizers(source, logical)).inverse()
        wanted = stabilizers(target, logical)
        for seed, (letter, j) in enumerate([("I", 1), *product("XYZ", range(1, n + 1))]):
            simulator = stim.TableauSimulator(seed=seed)
            simulator.set_inverse_tableau(start)
            simulator.do(operator(letter, 1 << j, n))
            for checks in check_sets:
                measured = [operator(checks.basis, s, n) for s in checks.supports]
                outcomes = [np.array([simulator.measure_observable(p)]) for p in measured]
                flips = np.flatnonzero(single_step(checks, outcomes).flips) + 1
                other = "X" if checks.basis == "Z" else "Z"
                simulator.do(operator(other, gf2.mask(flips.tolist()), n))
            ignored = check_sets[0].basis
            if scheme == "minimal" and letter in (ignored, "Y"):
                simulator.do(operator(ignored, 1 << j, n))
            assert all(simulator.peek_observable_expectation(p) == 1 for p in wanted), (letter, j)


@pytest.mark.parametrize("rounds", [3, 4, 5])
def test_an_error_arriving_in_any_round_leaves_at_most_itself(rounds):
    (checks,) = conversion("forward", 3)
    arrivals = list(product(range(1, 16), range(8 * rounds)))
    outcomes = np.array(
        [
            [t >= when and checks.supports[t % 8] >> j & 1 for t in range(8 * rounds)]
            for j, when in arrivals
        ],
        bool,
    ).T.reshape(rounds, 8, -1)
    flips = np.array(decode_rounds(checks, [list(row) for row in outcomes], {}, False).flips).T
    for (j, _), row in zip(arrivals, flips):
        assert (np.flatnonzero(row) + 1).tolist() in ([], [j])


@pytest.mark.parametrize("anywhere", [False, True])
def test_a_flag_lets_any_z_error_inside_a_row_be_corrected(anywhere):
    checks, harmless = syndrome_checks("X", 4), gf2.Span(reed_muller(4).z_stabilizers)
    inside = gf2.ones(generator_rows(4)[1])
    errors = [gf2.mask(some) for size in range(9) for some in combinations(inside, size)]
    outcomes = [np.array([gf2.dot(e, row) for e in errors], bool) for row in checks.supports]
    flips = single_step(checks, outcomes, {0b10: np.ones(len(errors), bool)}, anywhere).flips
    for error, row in zip(errors, np.array(flips).T):
        assert error ^ gf2.mask((np.flatnonzero(row) + 1).tolist()) in harmless


def test_equivalent_forward_sets_are_self_checking_and_the_papers_is_not():
    assert not conversion("forward", 3)[0].self_checking
    for seed in range(20):
        cost = np.random.default_rng(seed).random(len(equivalents.PLANES))
        chosen = tuple(equivalents.PLANES[i] for i in equivalents.cheapest_checks(cost, 1)[1])
        assert conversion("forward", 3, "minimal", chosen[:8])[0].self_checking
        assert conversion("backward", 3, "minimal", chosen[8:])[0].self_checking


def test_checks_that_cannot_do_the_conversion_are_refused():
    own = conversion("forward", 3)[0].supports
    with pytest.raises(InputError, match="not enough"):
        conversion("forward", 3, "minimal", own[:-1])
    with pytest.raises(InputError, match=r"\[1, 2, 3, 4\] is not a stabilizer"):
        conversion("forward", 3, "minimal", (*own[:-1], gf2.mask([1, 2, 3, 4])))
