"""Completing a layout with a tree for each check that a schedule asks for."""

from collections.abc import Sequence
from dataclasses import replace
from functools import cache, partial

import cirq

from rm_hw.base.errors import InputError
from rm_hw.base.options import Gadget
from rm_hw.codes import gf2
from rm_hw.codes.reed_muller import Support
from rm_hw.devices.device import Device
from rm_hw.layout.layout import Check, Layout, Link, Tree
from rm_hw.layout.routing import Router, chain, choose_roots, pooled_tree
from rm_hw.native.readout_lines import sharing_a_line


class NoRoom(InputError):
    """The qubits at hand cannot hold a tree that is needed."""


class Mapper:
    """Hands out the layout's trees, and routes those that it lacks. See `pooled_tree` too."""

    def __init__(
        self, device: Device, layout: Layout, gadget: Gadget, rooted: bool = False
    ) -> None:
        self._rooted = rooted
        self._device, self._given, self._gadget = device, layout, gadget
        self._used: dict[tuple[int, Check], Tree] = {}
        self._links: dict[Link, tuple[cirq.Qid, ...]] = {}
        self._router = cache(partial(Router, device, layout))

    @property
    def layout(self) -> Layout:
        """The layout with just the trees and links that were asked for."""
        places = replace(self._given, links=self._links)
        return places.with_trees((*key, tree) for key, tree in self._used.items())

    def path(self, link: Link) -> tuple[cirq.Qid, ...]:
        """From the first block's qubit to the second's."""
        a, b = (self._given.data[block][link.number - 1] for block in link[:2])
        if self._device.couplers is None:
            return a, b
        if link not in self._links:
            others = [path for other, path in self._links.items() if other[:2] == link[:2]]
            path = self._given.links.get(link) or chain(self._device, self._given, a, b, others)
            if path is None:
                raise NoRoom(
                    f"In this layout, no free ancillas can join qubit {link.number} of blocks "
                    f"{link.first} and {link.second}. Move the data qubits that wall them in."
                )
            self._links[link] = path
        return self._links[link]

    def trees(self, block: int, basis: str, supports: Sequence[Support]) -> list[Tree]:
        """Trees for checks of one block that are measured together."""
        routed = self._device.couplers is not None
        block = block if routed else 0
        given = self._given.trees_of(block)
        new = [(basis, s) for s in supports if (block, (basis, s)) not in self._used]
        found = [given.get(check) or self._route(block, *check) for check in new]
        if routed and self._gadget != "shor" and any(check not in given for check in new):
            rooted = choose_roots(found, sharing_a_line(self._device, self._given.data_qubits))
            found = [given.get(check, tree) for check, tree in zip(new, rooted)]
        self._used.update({(block, check): tree for check, tree in zip(new, found)})
        return [self._used[block, (basis, support)] for support in supports]

    def _route(self, block: int, basis: str, support: Support) -> Tree:
        tree = None
        if self._device.couplers is not None:
            tree = self._router(block).route(support, cat=self._gadget == "shor")
        else:
            data = set(self._given.data_qubits)
            pool = [qubit for qubit in self._device.qubits if qubit not in data]
            if len(pool) >= {"bare": 1, "flag": 2, "shor": support.bit_count() + 1}[self._gadget]:
                tree = pooled_tree(support, pool, self._gadget, self._rooted)
        if tree is not None:
            return tree
        check = f"the {basis} check on data qubits {list(gf2.ones(support))}"
        if self._device.couplers is None:
            raise NoRoom(
                f"The device {self._device.name} is too small: too few ancillas are left for "
                f"{check} with the {self._gadget} gadget. Choose a larger one, such as all-to-all."
            )
        raise NoRoom(
            f"In this layout, no free ancillas can join {check} with the {self._gadget} gadget. "
            "Move those data qubits, or the ones that wall them in."
        )
