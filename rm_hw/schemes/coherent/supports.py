"""The supports of the coherent scheme's trees.

In an X tree the root is the control of the CNOTs, and in a Z tree their target.
"""

from functools import cache

from rm_hw.codes import gf2
from rm_hw.codes.reed_muller import Support, all_qubits, generator_rows
from rm_hw.layout.layout import Check, Checks

NAMES = ("fan_outs", "parities", "syndrome")
"""The entries under a layout's `checks`: the three faces that encode the Steane block, in order;
one of `parity_supports` for each step up from the Steane code; and the three faces that are checked
after a trip."""


@cache
def _lines(m: int) -> tuple[tuple[int, int, int], ...]:
    """The logical Z operators of weight 3 in RM(1,m)."""
    masks = {gf2.mask((a, b, a ^ b)) for a in range(1, 2**m) for b in range(1, a)}
    return tuple((a, b, c) for a, b, c in map(gf2.ones, sorted(masks)))


FACES = tuple(all_qubits(3) ^ gf2.mask(line) for line in _lines(3))


@cache
def parity_supports(m: int) -> tuple[Support, ...]:
    """The parity qubit of the step from RM(1,m), with each three qubits that add up to it.

    They are the copies of a logical Z. Two of the copies add up to what their originals do.
    """
    half = 2**m
    copies = [(1 | gf2.mask(line)) << half for line in _lines(m)]
    mixed = (gf2.mask(line) ^ gf2.mask((j, j + half, half)) for line in _lines(m) for j in line)
    return (*copies, *mixed)


def copy_trees(m: int) -> list[Check]:
    return [("X", gf2.mask((j, j + 2**m))) for j in range(1, 2**m)]


def ghz_tree(m: int) -> Check:
    return "X", all_qubits(m) << 2**m


def levels(size: int) -> range:
    """Each m from which a block of so many qubits can convert forward."""
    return range(3, size.bit_length())


def usual_checks(size: int) -> Checks:
    """The checks for a layout that names none. Each of their faces has a qubit of its own."""
    faces, parities = generator_rows(3), tuple(parity_supports(m)[0] for m in levels(size))
    return dict(zip(NAMES, (faces, parities, faces if parities else ())))


def needed(checks: Checks) -> list[Check]:
    """The trees of a block with these checks."""
    fan_outs, parities, syndrome = (checks.get(name, ()) for name in NAMES)
    steps = range(3, 3 + len(parities))
    return [
        *(("Z", support) for support in (*syndrome, *parities)),
        *(tree for m in steps for tree in (*copy_trees(m), ghz_tree(m))),
        *(("X", face) for face in fan_outs),
    ]
