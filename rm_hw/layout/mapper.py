"""Completing a layout with a tree for each check that a schedule asks for."""

from collections.abc import Sequence
from functools import cached_property

from rm_hw.base.errors import InputError
from rm_hw.codes import gf2
from rm_hw.devices.device import Device
from rm_hw.layout.layout import Check, Layout, Tree
from rm_hw.layout.routing import Router, choose_roots, pooled_tree


class NoRoom(InputError):
    """The qubits at hand cannot hold a tree that is needed."""


class Mapper:
    """Hands out the layout's trees, and routes those that it lacks."""

    def __init__(self, device: Device, layout: Layout, gadget: str) -> None:
        self.device, self.given, self._gadget = device, layout, gadget
        self._used: dict[Check, Tree] = {}

    @property
    def layout(self) -> Layout:
        """The layout with just the trees that were asked for."""
        return Layout(self.given.data, self.given.checks, dict(self._used))

    def trees(self, basis: str, supports: Sequence[int]) -> list[Tree]:
        """Trees for checks that are measured together."""
        new = [support for support in supports if (basis, support) not in self._used]
        found = [self.given.trees.get((basis, s)) or self._route(basis, s) for s in new]
        movable = self._gadget != "shor" and self.device.couplers is not None
        if movable and any((basis, support) not in self.given.trees for support in new):
            found = [
                self.given.trees.get((basis, support), tree)
                for support, tree in zip(new, choose_roots(found))
            ]
        self._used.update({(basis, support): tree for support, tree in zip(new, found)})
        return [self._used[basis, support] for support in supports]

    @cached_property
    def _router(self) -> Router:
        return Router(self.device, self.given.data[0])

    def _route(self, basis: str, support: int) -> Tree:
        tree = None
        if self.device.couplers is not None:
            tree = self._router.route(support, cat=self._gadget == "shor")
        else:
            data = {qubit for block in self.given.data for qubit in block}
            pool = [qubit for qubit in self.device.qubits if qubit not in data]
            if len(pool) >= {"bare": 1, "flag": 2, "shor": support.bit_count() + 1}[self._gadget]:
                tree = pooled_tree(support, pool, self._gadget)
        if tree is None:
            raise NoRoom(
                f"The device {self.device.name} is too small: no free ancillas can join the "
                f"{basis} check on data qubits {list(gf2.ones(support))} with the {self._gadget} "
                "gadget. Choose a larger device, such as grid-12x12 or all-to-all."
            )
        return tree
