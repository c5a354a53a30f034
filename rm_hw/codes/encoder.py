"""Encoding a CSS state by one fan-out of CNOTs for each X stabilizer."""

from collections.abc import Sequence

from rm_hw.codes import gf2

FanOut = tuple[int, int]
"""A control qubit, and the support over which it spreads X, itself included."""


def triangular_order(supports: Sequence[int]) -> list[FanOut] | None:
    """An order in which each support has a qubit that no earlier one touched, if there is one.

    That qubit is still |0>, so it can be put in |+> and be the control. As controls are always
    fresh, an X error never spreads beyond the fan-out in which it arose.
    """
    left, order = list(supports), []
    while left:
        for last in reversed(left):
            fresh = last
            for index, other in enumerate(left):
                if index != left.index(last):
                    fresh &= ~other
            if fresh:
                order.append((gf2.ones(fresh)[0], last))
                left.remove(last)
                break
        else:
            return None
    return order[::-1]


def fan_outs(supports: Sequence[int]) -> list[FanOut]:
    """Fan-outs that generate the same group as `supports`, using those supports if possible."""
    return triangular_order(supports) or list(gf2.Span(supports).systematic().items())


def seed_fan_out(stabilizers: Sequence[FanOut], logical_x: int) -> FanOut:
    """The fan-out of a logical X that avoids the stabilizers' controls, and so can go first."""
    for control, support in reversed(stabilizers):
        if logical_x >> control & 1:
            logical_x ^= support
    return gf2.ones(logical_x)[0], logical_x
