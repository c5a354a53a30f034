"""The trees of ancillas that the gadgets use: the layout's, new ones, or a pool's."""

from collections.abc import Sequence
from dataclasses import replace

from rm_hw.base.options import Gadget
from rm_hw.codes import gf2
from rm_hw.codes.reed_muller import Support
from rm_hw.layout.layout import FAN_OUT, Check, Tree
from rm_hw.layout.mapper import NoRoom
from rm_hw.layout.pool import Pool, pooled_tree, size_of
from rm_hw.layout.routing import Shape, TreeRequest, trimmed, well_rooted
from rm_hw.scheduler.writer import Writer

_LAYERS_IN_A_GROUP = 3


class AncillaTrees:
    """Finds gadgets their trees. On a complete chip with no turns, they come from a pool.

    Args:
        share_flags: several gadgets may use a flag before it is read.
        rooted: as for `pooled_tree`.
    """

    def __init__(self, writer: Writer, share_flags: bool, rooted: bool = False) -> None:
        self._writer, self._mapper = writer, writer.mapper
        self._share_flags, self._rooted = share_flags, rooted
        self._gadget, self._limit = writer.options.gadget, writer.options.ancillas
        self._free: list[int] = []
        self._closed = self._mapper.data
        self._pooling = writer.chip.complete and not self._mapper.timed
        if writer.chip.complete:
            sites = (
                site for site in range(len(writer.chip.qubits)) if site not in self._mapper.data
            )
            self._free = list(sites)[: self._limit]
            self._closed = frozenset(range(len(writer.chip.qubits))).difference(self._free)
        self.pool = Pool(self._free, self._gadget, share_flags, rooted)

    def for_checks(self, block: int, basis: str, supports: Sequence[Support]) -> list[Tree]:
        """The trees for checks of one block that are measured together."""
        mapper, keys = self._mapper, [(block, (basis, support)) for support in supports]
        if self._pooling:
            return [self._pooled(check, self._gadget, reads=True) for _, check in keys]
        shape: Shape = "shor" if self._gadget == "shor" else "flag"
        unseen = [key for key in keys if key not in mapper.trees]
        trees = [self._routed(*key, shape) for key in keys]
        may_move_roots = shape != "shor" and not self._writer.chip.complete
        for i, key in enumerate(keys):
            if may_move_roots and key in unseen and key in mapper.new:
                known = mapper.known() if mapper.measure_last else dict(zip(keys, trees))
                others = [tree for other, tree in known.items() if other != key]
                trees[i] = well_rooted(trees[i], others, self._writer.ancillas.beside_data)
        if mapper.timed and any(tree.turn is None for tree in trees):
            groups = self._writer.gadgets.groups(trees, self._share_flags)
            turns = (
                range(len(trees))
                if mapper.measure_last
                else [_LAYERS_IN_A_GROUP * g for g in groups]
            )
            trees = [t if t.turn is not None else replace(t, turn=n) for t, n in zip(trees, turns)]
        mapper.trees.update(zip(keys, trees))
        if self._writer.options.mode == "correct":  # turns are found for flags that are shared
            return [replace(tree, turn=None) for tree in trees]
        return trees

    def for_fan_outs(
        self, block: int, stabilizers: Sequence[Support], supports: Sequence[Support], least: int
    ) -> list[Tree]:
        """The trees for fan-outs on `supports`, which encode these stabilizers.

        In a layout with turns they have trees of their own, except on a chip where X checks that
        share their flags can lend theirs.

        Args:
            least: unless it is 0, branches that reach no data are cut off, down to so many nodes.
        """
        if self._pooling:
            basis = "X" if self._limit is None else FAN_OUT
            lone = least == 1 or self._gadget == "bare"
            trees = [self._pooled((basis, s), "bare" if lone else "flag", False) for s in supports]
        elif self._mapper.timed and (
            self._gadget == "shor" or least == 1 or self._writer.chip.complete
        ):
            return [self._routed(block, (FAN_OUT, support), "bare") for support in supports]
        else:
            self.for_checks(block, "X", stabilizers)
            trees = [self.for_checks(block, "X", [support])[0] for support in supports]
        return [trimmed(tree, least) for tree in trees] if least else trees

    def _routed(self, block: int, check: Check, shape: Shape) -> Tree:
        mapper = self._mapper
        if (block, check) in mapper.trees:
            return mapper.trees[block, check]
        return mapper.tree(
            block, check, TreeRequest(shape, mapper.ends(block, check[1]), self._closed)
        )

    def _pooled(self, check: Check, gadget: Gadget, reads: bool) -> Tree:
        """A tree on a chip where any two qubits interact. The first block's serve every block."""
        mapper, (basis, support) = self._mapper, check
        if self._limit is None and (given := mapper.given.trees.get(check)):
            return mapper.trees.setdefault((0, check), given)
        if len(self._free) < (size := size_of(support, self._gadget)):
            needs = f"the {basis} check on data qubits {list(gf2.ones(support))}"
            needs += f" with the {self._gadget} gadget"
            if len(self._free) == self._limit:
                raise NoRoom(f"--ancillas {self._limit} is too few: {needs} takes {size}.")
            raise NoRoom(
                f"The device {mapper.chip.device.name} is too small: too few ancillas are left for "
                f"{needs}. Choose a larger one, such as all-to-all."
            )
        if self._limit is None:
            tree = pooled_tree(support, self._free, self._gadget, self._rooted)
        else:
            tree = self.pool.tree(support, gadget, reads)
        if reads or self._limit is not None or gadget == self._gadget:
            mapper.trees.setdefault((0, check), tree)
        return tree
