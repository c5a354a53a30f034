"""A circuit as it is written: operations on numbered sites, in a valid order but with no times."""

from collections import defaultdict
from collections.abc import Collection, Iterable, Mapping, Sequence
from typing import Any, NamedTuple

import cirq

from rm_hw.bits.formulas import Bit
from rm_hw.circuits import cliffords
from rm_hw.circuits.kinds import CZ, FIX, MEASURE, PHASE, RESET, SETTLE
from rm_hw.circuits.operations import FixGate

X, Z = 1, 0

Pair = tuple[int, int, int, int, bool]
"""(a, letter, b, letter, eager): a CZ with H before and after it on each site whose letter is X.

So (a, Z, b, X, ...) is a CNOT. An eager gate comes as early as it can, and any other as late.
"""


Row = tuple[int, int, int, int, int, bool, int]
"""(kind, a, b, a's burst, b's burst, eager, note). On one site, b is a site that does not exist."""

FIRST, LAST = -1, 2**30
"""The cuts of an epoch's resets, and of its measurements."""


class Note(NamedTuple):
    """A row's stage, and its turn, measurement key, exponent, or gate with a condition."""

    stage: str
    value: Any = 0


class Mark(NamedTuple):
    """One-qubit gates that the search's pricing may replace, to try another input or readout.

    Attributes:
        before, through: the site's pending gate before them, and with them.
    """

    site: int
    burst: int
    before: int
    through: int


class Timeline:
    """Takes operations for `scheduler.packing` to put into moments.

    An *epoch* runs from one moment of resets to the next moment of measurements. Each operation
    goes into the earliest epoch that its own sites allow, so a site that has to be read holds up
    only what needs it. One-qubit gates are merged. A *burst* is a run of CZ gates on one site that
    may go in any order, with the one-qubit gate that opens it.

    Attributes:
        commuting: the sites on which gates may be reordered. Flags depend on the order elsewhere.
        groups: by epoch and cut, the rows that are put in order together.
        openings, late, previous: for each burst, its one-qubit gate, whether that should come as
            late as it can, and the burst before it on its site. A qubit then waits in the basis in
            which dephasing does least: nothing to an ancilla in |0>, and X errors to data.
    """

    def __init__(self, qubits: Sequence[cirq.Qid], data: Iterable[int] = ()) -> None:
        self.qubits, self.data = qubits, set(data)
        self.stage = ""
        self.commuting: Collection[int] = self.data
        self.epochs = [0] * len(qubits)
        self.groups: dict[tuple[int, int], list[Row]] = defaultdict(list)
        self.openings, self.late, self.previous = [0], [False], [0]
        self.notes: list[Note] = []
        self.marks: dict[str, list[Mark]] = defaultdict(list)
        self._pending, self._burst = [0] * len(qubits), [0] * len(qubits)
        self._open_in: dict[int, tuple[int, int]] = {}
        self._resets: dict[int, Row] = {}
        self._cut = self._fence = 0

    def begin(self, stage: str) -> None:
        """Starts a stage. On each site, its gates come after all earlier ones."""
        self.stage = stage
        self._fence += 1

    def cut(self) -> None:
        """Keeps later gates from changing the order of the gates so far. Their times stay free."""
        self._cut += 1
        self._fence += 1

    def gate(self, word: str, sites: Iterable[int]) -> None:
        pending, then = self._pending, cliffords.then(word)
        for site in sites:
            pending[site] = then[pending[site]]

    def marked(self, label: str, words: Sequence[str], sites: Sequence[int]) -> None:
        """Applies gates to each of these sites, and remembers their place under `label`."""
        before = [self._pending[site] for site in sites]
        for word in words:
            self.gate(word, sites)
        self.marks[label] += (
            Mark(site, self._burst[site], old, self._pending[site])
            for site, old in zip(sites, before)
        )

    def add(self, gates: Sequence[Pair], turn: int = 0) -> None:
        """Adds a gadget's gates in one epoch. Of two that commute, a higher turn goes later."""
        if not gates:
            return
        epochs, pending, bursts, open_in = self.epochs, self._pending, self._burst, self._open_in
        openings, late, previous, data = self.openings, self.late, self.previous, self.data
        epoch = max([epochs[gate[0]] for gate in gates] + [epochs[gate[2]] for gate in gates])
        rows, note = self.groups[epoch, self._cut], self._note(turn)
        with_h, now, commuting = cliffords.then("H"), (self._fence, epoch), self.commuting
        for a, letter_a, b, letter_b, eager in gates:
            for site, letter in (a, letter_a), (b, letter_b):
                opening = with_h[pending[site]] if letter else pending[site]
                pending[site] = letter
                if opening or site not in commuting or open_in.get(site) != now:
                    previous.append(bursts[site])
                    bursts[site] = len(openings)
                    openings.append(opening)
                    late.append(letter != (site in data))
                    if site in self._resets:
                        self._start(site, epoch)
                    open_in[site], epochs[site] = now, epoch
            rows.append((CZ, a, b, bursts[a], bursts[b], eager, note))

    def cz(self, a: int, b: int) -> None:
        self.add([(a, Z, b, Z, False)])

    def cnot(self, control: int, target: int) -> None:
        self.add([(control, Z, target, X, False)])

    def phase(self, sites: Sequence[int], exponent: float) -> None:
        """Adds a non-Clifford Z rotation of all these sites, in a moment of its own."""
        self._together(PHASE, dict.fromkeys(sites, self._note(exponent)), 0)

    def fix(self, gate: FixGate, conditions: Mapping[int, Bit], epoch: int) -> None:
        """Adds the gate on each site whose condition holds, in this epoch at the earliest."""
        notes = {site: self._note((gate, bit)) for site, bit in conditions.items()}
        self._together(FIX, notes, epoch)

    def reset(self, site: int, at_once: bool = False) -> None:
        """Unless it is `at_once`, the reset waits for the epoch of the site's next operation."""
        self._pending[site] = 0
        self._resets[site] = self._row(RESET, site, self._note(0))
        if at_once:
            self._start(site, self.epochs[site])

    def measure(self, site: int, key: str, stage: str) -> None:
        self.notes.append(Note(stage, key))
        self._alone(MEASURE, site, self.epochs[site], LAST, len(self.notes) - 1)

    def settle(self, site: int) -> None:
        """Has the site's one-qubit gates so far done before the measurements of its epoch."""
        if self._pending[site]:
            self._alone(SETTLE, site, self.epochs[site], LAST, self._note(0))

    def _note(self, value: Any) -> int:
        self.notes.append(Note(self.stage, value))
        return len(self.notes) - 1

    def _together(self, kind: int, notes: Mapping[int, int], epoch: int) -> None:
        epoch = max([epoch, *(self.epochs[site] for site in notes)])
        self.cut()
        for site, note in notes.items():
            self._alone(kind, site, epoch, self._cut, note)
        self.cut()

    def _start(self, site: int, epoch: int) -> None:
        self.groups[epoch, FIRST].append(self._resets.pop(site))

    def _alone(self, kind: int, site: int, epoch: int, cut: int, note: int) -> None:
        if site in self._resets:
            self._start(site, epoch)
        self.epochs[site] = epoch
        self.groups[epoch, cut].append(self._row(kind, site, note))

    def _row(self, kind: int, site: int, note: int) -> Row:
        self.previous.append(self._burst[site])
        self._burst[site] = len(self.openings)
        self.openings.append(self._pending[site])
        self.late.append(kind in (PHASE, FIX))
        self._pending[site] = 0
        self._open_in.pop(site, None)
        return kind, site, len(self.qubits), self._burst[site], 0, False, note
