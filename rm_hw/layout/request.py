"""What an experiment asks of a layout."""

from collections import Counter
from collections.abc import Iterator, Sequence
from dataclasses import replace
from typing import NamedTuple

from rm_hw.base.options import Options
from rm_hw.layout.layout import Link
from rm_hw.logical.gates import CONVERSIONS, Step, in_cnot_and_t, is_clifford
from rm_hw.logical.program import Program


class BlockGate(NamedTuple):
    """A CNOT or CZ between two blocks, on their first `width` qubits."""

    word: str
    blocks: tuple[int, ...]
    width: int

    @property
    def links(self) -> list[Link]:
        return [Link(min(self.blocks), max(self.blocks), j) for j in range(1, self.width + 1)]


class LayoutRequest(NamedTuple):
    """A layout is found for a stand-in, and so serves all the experiments that are like it.

    Attributes:
        program, options: the stand-in, which starts from |+> and is read in X.
        kinds: the KIND of each bundled layout that may serve.
        readings: the values of `Layout.measure_last` that are worth trying.
        least: for a scheme whose blocks can be packed tightly, the fewest qubits that each takes.
        routes_on_any_graph: if not, even a device on which any two qubits interact needs a search.
        reset: whether the experiment uses its qubits again, whatever the layout.
    """

    program: Program
    options: Options
    kinds: tuple[str, ...] = ()
    readings: tuple[bool, ...] = (False,)
    least: tuple[int, ...] = ()
    routes_on_any_graph: bool = True
    reset: bool = False

    @property
    def sizes(self) -> list[int]:
        """The number of data qubits in each block's largest code."""
        return [2 ** max(self.program.codes_of(q)) - 1 for q in range(self.program.qubits)]

    @property
    def measures_early(self) -> bool:
        """Whether a layout that does not measure last has results to read before the end."""
        return self.options.gauge == "feedforward" or (not self.least and self.routes_on_any_graph)

    @property
    def links(self) -> Counter[Link]:
        """The links between blocks, each with the number of gates that use it."""
        return Counter(
            link for block_gate in block_gates(self.program) for link in block_gate.links
        )


def block_gates(program: Program) -> Iterator[BlockGate]:
    m = [program.m] * program.qubits
    for word, qubits in in_cnot_and_t(program.steps):
        m[qubits[0]] += CONVERSIONS.get(word, 0)
        if word in ("CNOT", "CZ"):
            yield BlockGate(word, qubits, 2 ** min(m[qubit] for qubit in qubits) - 1)


def skeleton(program: Program) -> Program:
    """The program without the gates that make no difference to a layout."""
    steps = tuple(
        Step("T" if word == "Tdg" else word, qubits)
        for word, qubits in program.steps
        if word in (*CONVERSIONS, "CNOT", "CZ") or not is_clifford(word)
    )
    return Program("", steps, program.m, program.qubits)


def only(program: Program, blocks: Sequence[int]) -> Program:
    """The program of these blocks alone, with the gates among them."""
    steps = (
        Step(word, tuple(map(blocks.index, qubits)))
        for word, qubits in in_cnot_and_t(program.steps)
        if set(qubits).issubset(blocks)
    )
    return replace(program, steps=tuple(steps), qubits=len(blocks))
