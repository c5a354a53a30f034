"""Boolean functions of measurement results.

The decoder is run once, on these symbols, when an experiment is compiled. What comes out is the
decoding map of the experiment folder and the conditions of its feed-forward gates.
"""

from __future__ import annotations

import hashlib
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import NDArray


@dataclass(frozen=True)
class And:
    """A product of bits. Products are compared by a digest, so that deep nesting stays cheap."""

    digest: str
    factors: tuple[Bit, ...] = field(compare=False, repr=False)


@dataclass(frozen=True)
class Bit:
    """The XOR of some measurement keys, some products and a constant."""

    terms: frozenset[str | And] = frozenset()
    inverted: bool = False

    @staticmethod
    def key(name: str) -> Bit:
        return Bit(frozenset([name]))

    @cached_property
    def keys(self) -> tuple[str, ...]:
        """The terms that are plain measurement keys."""
        return tuple(sorted(term for term in self.terms if isinstance(term, str)))

    @cached_property
    def products(self) -> tuple[And, ...]:
        products = (term for term in self.terms if isinstance(term, And))
        return tuple(sorted(products, key=lambda product: product.digest))

    @cached_property
    def _spelling(self) -> str:
        return repr((self.inverted, self.keys, [product.digest for product in self.products]))

    def __xor__(self, other: Bit) -> Bit:
        return Bit(self.terms ^ other.terms, self.inverted != other.inverted)

    def __invert__(self) -> Bit:
        return Bit(self.terms, not self.inverted)

    def __and__(self, other: Bit) -> Bit:
        return all_of([self, other])

    def __or__(self, other: Bit) -> Bit:
        return any_of([self, other])


ZERO = Bit()
ONE = ~ZERO


def all_of(bits: Iterable[Bit]) -> Bit:
    factors: set[Bit] = set()
    for bit in bits:
        is_product = not bit.inverted and len(bit.terms) == 1 and bit.products
        factors.update(bit.products[0].factors if is_product else [bit])
    factors.discard(ONE)
    if ZERO in factors or any(~factor in factors for factor in factors):
        return ZERO
    if len(factors) < 2:
        return factors.pop() if factors else ONE
    ordered = tuple(sorted(factors, key=lambda factor: factor._spelling))
    spelling = "".join(factor._spelling for factor in ordered)
    digest = hashlib.blake2b(spelling.encode(), digest_size=16).hexdigest()
    return Bit(frozenset([And(digest, ordered)]))


def any_of(bits: Iterable[Bit]) -> Bit:
    return ~all_of(~bit for bit in bits)


def alternatives(bit: Bit) -> list[Bit]:
    """The bits of which this bit is the OR. This undoes `any_of`."""
    if bit.inverted and len(bit.terms) == 1 and bit.products:
        return [~factor for factor in bit.products[0].factors]
    return [] if bit == ZERO else [bit]


def parity_of(bits: Iterable[Bit]) -> Bit:
    total = ZERO
    for bit in bits:
        total ^= bit
    return total


def independent(bits: Iterable[Bit]) -> list[Bit]:
    """The bits that are not an XOR of earlier ones. If these are all 0, so are the others."""
    chosen, sums = [], {ZERO}
    for bit in bits:
        if bit not in sums:
            chosen.append(bit)
            sums |= {bit ^ other for other in sums}
    return chosen


class Netlist:
    """The formulas of some bits as a list of nodes, in which each node comes after its inputs.

    Attributes:
        nodes: every `Bit` and `And` that is needed, each once.
        outputs: the position of each given bit among the nodes.
    """

    def __init__(self, bits: Sequence[Bit]) -> None:
        position: dict[Bit | And, int] = {}
        stack: list[Bit | And] = list(reversed(bits))
        while stack:
            node = stack[-1]
            if missing := [child for child in _children(node) if child not in position]:
                stack.extend(reversed(missing))
            else:
                position.setdefault(stack.pop(), len(position))
        self.nodes = list(position)
        self.outputs = [position[bit] for bit in bits]
        self._inputs = [[position[child] for child in _children(node)] for node in self.nodes]

    @property
    def keys(self) -> set[str]:
        return {key for node in self.nodes if isinstance(node, Bit) for key in node.keys}

    def evaluate(self, records: Mapping[str, NDArray[Any]]) -> NDArray[Any]:
        """The values of the bits, a row for each, given a row of results for each measurement key.

        A row holds either booleans or words of packed shots.
        """
        zero = np.zeros_like(next(iter(records.values())))
        values: list[NDArray[Any]] = []
        for node, inputs in zip(self.nodes, self._inputs):
            parts = [values[i] for i in inputs]
            if isinstance(node, Bit):
                parts += [records[key] for key in node.keys]
            gate = np.bitwise_xor if isinstance(node, Bit) else np.bitwise_and
            if len(parts) > 1:
                value = gate(parts[0], parts[1])
            elif parts:
                value = parts[0]
            else:
                value = zero
            for part in parts[2:]:
                gate(value, part, out=value)
            values.append(~value if isinstance(node, Bit) and node.inverted else value)
        rows = [values[i] for i in self.outputs]
        return np.array(rows, dtype=zero.dtype).reshape(len(rows), len(zero))

    def to_json(self) -> list[list[Any]]:
        """Each node as ["xor" | "xnor" | "and", inputs...].

        An input is a measurement key, or the position of an earlier node.
        """
        return [
            ["and", *inputs]
            if isinstance(node, And)
            else ["xnor" if node.inverted else "xor", *node.keys, *inputs]
            for node, inputs in zip(self.nodes, self._inputs)
        ]


def _children(node: Bit | And) -> Sequence[Bit | And]:
    return node.factors if isinstance(node, And) else node.products


def bits_from_json(nodes: Sequence[Sequence[Any]]) -> list[Bit]:
    """The bit at each node of `Netlist.to_json`."""
    bits: list[Bit] = []
    for gate, *inputs in nodes:
        parts = [Bit.key(item) if isinstance(item, str) else bits[item] for item in inputs]
        bit = {"and": all_of, "xor": parity_of, "xnor": parity_of}[gate](parts)
        bits.append(~bit if gate == "xnor" else bit)
    return bits
