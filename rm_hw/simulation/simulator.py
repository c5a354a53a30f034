"""Running a batch of shots, 64 to a word, each with faults of its own."""

from collections.abc import Callable, Mapping, Sequence
from functools import cached_property, lru_cache
from typing import NamedTuple

import cirq
import numpy as np
from numpy.typing import NDArray

from rm_hw.bits import packed
from rm_hw.bits.packed import Words
from rm_hw.circuits.circuit import NativeCircuit
from rm_hw.circuits.cirq_form import REMEMBERED, from_cirq
from rm_hw.simulation.events import Chooser, Errors
from rm_hw.simulation.faults import FLIPPED_RESULT, READ_AS_ONE, READ_AS_ZERO, Faults
from rm_hw.simulation.instructions import instructions_for
from rm_hw.simulation.logical_states import LogicalStates
from rm_hw.simulation.steps import (
    ApplyFaults,
    Clear,
    EventStep,
    MeasurePending,
    Record,
    SetResults,
    TossCoin,
    Xor,
    drawn_rows,
    read_rows,
)

BATCH = 2**17

Records = dict[str, Words]


class FaultRows(NamedTuple):
    """For each fault, four rows to flip and the slot of each. Unused entries name the spare row.

    A layer can come between the slots of two qubits, although their moment is the same.
    """

    slots: NDArray[np.intp]
    rows: NDArray[np.intp]


class Strikes(NamedTuple):
    """The faults that strike a batch, as rows to flip and the shot of each flip.

    The flips of slot s run from `bounds[s]` to `bounds[s + 1]`.

    Attributes:
        dense: by slot, the faults that strike too many shots to list, each as a row and a packed
            bit for each shot.
    """

    rows: NDArray[np.intp]
    shots: NDArray[np.integer]
    bounds: list[int]
    dense: Mapping[int, Sequence[tuple[int, Words]]] = {}

    def within(self, first: int, shots: int) -> "Strikes":
        """The strikes on `shots` shots, starting from shot `first`, which is a multiple of 64."""
        chosen = np.flatnonzero((first <= self.shots) & (self.shots < first + shots))
        words = slice(first // 64, packed.word_count(first + shots))
        dense = {s: [(row, bits[words]) for row, bits in flips] for s, flips in self.dense.items()}
        bounds = np.searchsorted(chosen, self.bounds).tolist()
        return Strikes(self.rows[chosen], self.shots[chosen] - first, bounds, dense)


def _keep_freed_memory() -> None:
    """Allocates and frees a large array, after which glibc keeps smaller allocations for reuse.

    Otherwise each batch faults its arrays' pages in anew, which is a quarter of its time.
    """
    np.empty(30 * 2**20, np.uint8)


class FrameSimulator:
    """A Pauli-frame simulator of one circuit, which is given the faults of each shot.

    It caches what it works out as it runs, so get it from `simulator_of`.
    """

    def __init__(self, circuit: NativeCircuit) -> None:
        _keep_freed_memory()
        self.circuit = circuit
        self.instructions = instructions_for(circuit)
        self._states = LogicalStates(self.instructions)

    def rows_of(self, faults: Faults, as_flips: bool = False) -> FaultRows:
        """The rows that each fault flips, and the slots in which it does.

        With `as_flips`, a fault that sets a result flips it instead, so that all act linearly.
        """
        instructions, moment, (a, b) = self.instructions, faults.moment, faults.qubits.T
        rows = np.stack(
            [row[moment, q] for q in (a, b) for row in (instructions.x_row, instructions.z_row)],
            axis=1,
        )
        rows = np.where(faults.code[:, None] >> np.arange(4) & 1, rows, instructions.spare_row)
        rows[:, 0] = np.where(
            faults.code >= FLIPPED_RESULT, instructions.record_row[moment, a], rows[:, 0]
        )
        slots = instructions.slot[moment[:, None], faults.qubits.repeat(2, axis=1)]
        if not as_flips:
            slots[:, 0] -= 2 * (faults.code == READ_AS_ZERO) + (faults.code == READ_AS_ONE)
        return FaultRows(
            slots, np.where(instructions.live[slots, rows], rows, instructions.spare_row)
        )

    def strikes(self, fault_rows: FaultRows, faults: np.ndarray, shots: np.ndarray) -> Strikes:
        """The strikes in which fault `faults[i]` hits shot `shots[i]`."""
        count, rows = self.instructions.slots, fault_rows.rows.take(faults, axis=0).ravel()
        real = np.flatnonzero(rows != self.instructions.spare_row)
        slots = fault_rows.slots.astype(np.min_scalar_type(count)).take(faults, axis=0).take(real)
        order = np.argsort(slots, kind="stable")  # a radix sort, for a type this small
        bounds = np.searchsorted(slots.take(order), np.arange(count + 1, dtype=slots.dtype))
        real = real.take(order)
        return Strikes(rows.take(real), shots.take(real >> 2), bounds.tolist())

    def no_coins(self, shots: int) -> Words:
        return np.zeros((self.instructions.coins, packed.word_count(shots)), np.uint64)

    def trace_each(self, rows: FaultRows, faults: np.ndarray) -> Records:
        """The `trace` of shots in which shot i has only the fault `faults[i]`, and all coins 0."""
        struck = self.strikes(rows, faults, np.arange(len(faults)))
        return self.trace(len(faults), struck, self.no_coins(len(faults)))

    @cached_property
    def no_faults(self) -> Strikes:
        none = np.zeros(0, np.intp)
        return Strikes(none, none, [0] * (self.instructions.slots + 1))

    def random_coins(self, shots: int, rng: np.random.Generator) -> Words:
        return rng.integers(
            0, 2**64, (self.instructions.coins, packed.word_count(shots)), np.uint64
        )

    def run(
        self,
        shots: int,
        strikes: Strikes,
        coins: Words,
        rng: np.random.Generator,
        choose: Chooser | None = None,
    ) -> Records:
        """Runs the shots, and returns every measurement's results.

        Args:
            coins: a row for each 50:50 result that does not depend on the logical state.
            rng: the source of the other random events: layers' syndromes and logical results.
            choose: a function that gives the logical result in place of `rng`, if that is the last
                event. It is called for each piece of the shots in turn.
        """
        pieces, done, size = [], 0, self._states.first_piece(shots)
        while done < shots:
            size = min(size, shots - done)
            words = slice(done // 64, packed.word_count(done + size))
            with self._states.of(size, coins[:, words], rng, choose) as batch:
                piece_strikes = strikes if size == shots else strikes.within(done, size)
                pieces.append(self._walk(size, piece_strikes, coins[:, words], batch.draw))
            done, size = done + size, batch.next_piece()
        if len(pieces) == 1:
            return pieces[0]
        return {key: np.concatenate([piece[key] for piece in pieces]) for key in self.circuit.keys}

    def trace(self, shots: int, strikes: Strikes, coins: Words) -> Records:
        """The results that flip, with feed-forward, layers and logical results left out."""
        return self._walk(shots, strikes, coins, None)

    def _walk(
        self,
        shots: int,
        strikes: Strikes,
        coins: Words,
        draw_event: Callable[[Errors], Words] | None,
    ) -> Records:
        instructions, words = self.instructions, packed.word_count(shots)
        table = np.zeros((instructions.spare_row + 1, words), np.uint64)
        row, flat, xor = list(table), table.reshape(-1).view(np.uint8), np.bitwise_xor
        records = {key: row[index] for key, index in instructions.records.items()}
        (places, masks), bounds = _flips(strikes, words), strikes.bounds
        for step in instructions.steps:
            if isinstance(step, Xor):
                xor(row[step.row], row[step.source], row[step.row])
            elif isinstance(step, ApplyFaults):
                start, stop = bounds[step.slot], bounds[step.slot + 1]
                if stop > start:
                    xor.at(flat, places[start:stop], masks[start:stop])
                for flipped, where in strikes.dense.get(step.slot, ()):
                    row[flipped] ^= where
            elif isinstance(step, Clear):
                row[step.row].fill(0)
            elif isinstance(step, Record):
                inverted = step.inverted and draw_event is not None
                row[step.row][:] = ~row[step.source] if inverted else row[step.source]
            elif isinstance(step, TossCoin):
                table[step.rows] ^= coins[step.coin]
            elif draw_event is None:
                if isinstance(step, MeasurePending):
                    for rows, coin in zip(step.rows, step.coins):
                        table[rows] ^= coins[coin]
            elif isinstance(step, EventStep):
                errors = [xor.reduce(table[rows]) for rows in read_rows(step)]
                drawn = draw_event(packed.numbers(np.array(errors, "u8").reshape(-1, words), shots))
                for rows, where in zip(drawn_rows(step), drawn):
                    table[rows] ^= where
            elif isinstance(step, SetResults):
                struck = slice(bounds[step.slot], bounds[step.slot + 1])
                if step.value:
                    np.bitwise_or.at(flat, places[struck], masks[struck])
                else:
                    np.bitwise_and.at(flat, places[struck], ~masks[struck])
            else:
                for rows, fired in zip(step.rows, step.conditions.evaluate(records)):
                    table[rows] ^= fired
        return records


def _flips(strikes: Strikes, words: int) -> tuple[np.ndarray, np.ndarray]:
    """For each strike, its byte in the table and a mask of the bit to flip there."""
    places = strikes.rows * (8 * words)
    places += strikes.shots >> 3
    return places, np.uint8(1) << (strikes.shots.astype(np.uint8) & np.uint8(7))


_simulators = lru_cache(maxsize=REMEMBERED)(FrameSimulator)


def simulator_of(circuit: cirq.AbstractCircuit) -> FrameSimulator:
    """The circuit's simulator, which verifying and sampling share.

    It is built from the final circuit alone.
    """
    return _simulators(from_cirq(circuit))
