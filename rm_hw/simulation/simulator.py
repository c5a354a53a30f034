"""Running a batch of shots, 64 to a word, each with faults of its own."""

from collections.abc import Mapping, Sequence
from functools import cached_property, lru_cache
from typing import NamedTuple

import cirq
import numpy as np
from numpy.typing import NDArray

from rm_hw.base.errors import InputError
from rm_hw.bits import packed
from rm_hw.bits.packed import Words
from rm_hw.native.circuit import NativeCircuit
from rm_hw.native.cirq_form import REMEMBERED, from_cirq
from rm_hw.native.operations import Measure
from rm_hw.simulation.faults import FLIPPED_RESULT, READ_AS_ONE, READ_AS_ZERO, Faults
from rm_hw.simulation.influence import Influence
from rm_hw.simulation.instructions import Instructions
from rm_hw.simulation.logical_states import Chooser, LogicalStates
from rm_hw.simulation.steps import (
    ApplyFaults,
    Clear,
    MeasureLogical,
    PassLayer,
    Record,
    SetResults,
    TossCoin,
    Xor,
)

BATCH = 2**17

Records = dict[str, Words]


class FaultRows(NamedTuple):
    """For each fault, its slot and four rows to flip. Those not needed are the spare row."""

    slot: NDArray[np.intp]
    rows: NDArray[np.intp]


class Strikes(NamedTuple):
    """Faults and the shots that they strike. Slot s has those from `bounds[s]` on.

    Attributes:
        dense: by slot, faults that strike too many shots to list: their rows, and a bit a shot.
    """

    rows: NDArray[np.intp]
    shots: NDArray[np.integer]
    bounds: list[int]
    dense: Mapping[int, Sequence[tuple[NDArray[np.intp], Words]]] = {}


def _keep_freed_memory() -> None:
    """Once glibc has freed an allocation this large, it keeps smaller ones for reuse.

    Otherwise each batch faults its arrays' pages in anew, which is a quarter of its time.
    """
    np.empty(30 * 2**20, np.uint8)


class FrameSimulator:
    """Runs one circuit. It holds no noise and no state, so get it from `simulator_of`."""

    def __init__(self, circuit: NativeCircuit) -> None:
        _keep_freed_memory()
        self.circuit = circuit
        self.instructions = Instructions(circuit)

    def rows_of(self, faults: Faults, as_flips: bool = False) -> FaultRows:
        """With `as_flips`, a fault that sets a result flips it instead, so all act linearly."""
        instructions, moment, (a, b) = self.instructions, faults.moment, faults.qubits.T
        rows = np.stack(
            [row[moment, q] for q in (a, b) for row in (instructions.x_row, instructions.z_row)],
            axis=1,
        )
        rows = np.where(faults.code[:, None] >> np.arange(4) & 1, rows, instructions.spare_row)
        rows[:, 0] = np.where(
            faults.code >= FLIPPED_RESULT, instructions.record_row[moment, a], rows[:, 0]
        )
        slot = instructions.slot[moment, a]
        if not as_flips:
            slot = slot - 2 * (faults.code == READ_AS_ZERO) - (faults.code == READ_AS_ONE)
        return FaultRows(
            slot, np.where(instructions.live[slot[:, None], rows], rows, instructions.spare_row)
        )

    def strikes(self, fault_rows: FaultRows, faults: np.ndarray, shots: np.ndarray) -> Strikes:
        """Fault `faults[i]` strikes shot `shots[i]`."""
        slots = fault_rows.slot[faults].astype(np.min_scalar_type(self.instructions.slots))
        order = np.argsort(slots, kind="stable")  # a radix sort, for a type this small
        bounds = np.searchsorted(
            slots[order], np.arange(self.instructions.slots + 1, dtype=slots.dtype)
        )
        return Strikes(fault_rows.rows.take(faults[order], axis=0), shots[order], bounds.tolist())

    def no_coins(self, shots: int) -> Words:
        return np.zeros((self.instructions.coins, packed.word_count(shots)), np.uint64)

    def trace_each(self, rows: FaultRows, faults: np.ndarray) -> Records:
        """Shot i has the fault `faults[i]` alone, and all its coins are 0."""
        struck = self.strikes(rows, faults, np.arange(len(faults)))
        return self.trace(len(faults), struck, self.no_coins(len(faults)))

    @cached_property
    def no_faults(self) -> Strikes:
        none = np.zeros(0, np.intp)
        return Strikes(none.reshape(0, 4), none, [0] * (self.instructions.slots + 1))

    def random_coins(self, shots: int, rng: np.random.Generator) -> Words:
        return rng.integers(
            0, 2**64, (self.instructions.coins, packed.word_count(shots)), np.uint64
        )

    def run(self, shots: int, strikes: Strikes, coins: Words, choose: Chooser) -> Records:
        """Every measurement's results.

        Args:
            coins: a row for each 50:50 result that does not depend on the logical state.
            choose: settles the other random events: layers' syndromes and logical results.
        """
        return self._walk(shots, strikes, coins, choose)

    def trace(self, shots: int, strikes: Strikes, coins: Words) -> Records:
        """The results that flip, with feed-forward, layers and logical results left out."""
        return self._walk(shots, strikes, coins, None)

    def _walk(self, shots: int, strikes: Strikes, coins: Words, choose: Chooser | None) -> Records:
        instructions, words = self.instructions, packed.word_count(shots)
        table = np.zeros((instructions.spare_row + 1, words), np.uint64)
        row, flat, xor = list(table), table.reshape(-1).view(np.uint8), np.bitwise_xor
        records = {key: row[index] for key, index in instructions.records.items()}
        places, masks, bounds = self._flips(strikes, words)
        states = LogicalStates(instructions.shadows, shots)
        for step in instructions.steps:
            if isinstance(step, Xor):
                xor(row[step.row], row[step.source], row[step.row])
            elif isinstance(step, ApplyFaults):
                start, stop = bounds[step.slot], bounds[step.slot + 1]
                if stop > start:
                    xor.at(flat, places[start:stop], masks[start:stop])
                for flipped, where in strikes.dense.get(step.slot, ()):
                    table[flipped] ^= where
            elif isinstance(step, Clear):
                row[step.row].fill(0)
            elif isinstance(step, Record):
                inverted = step.inverted and choose is not None
                row[step.row][:] = ~row[step.source] if inverted else row[step.source]
            elif isinstance(step, TossCoin):
                table[step.rows] ^= coins[step.coin]
            elif choose is None:
                continue
            elif isinstance(step, PassLayer):
                errors = np.array([xor.reduce(table[rows]) for rows in step.errors], np.uint64)
                table[step.z_rows] ^= self._pass_layer(
                    step, errors.reshape(-1, words), states, choose
                )
            elif isinstance(step, SetResults):
                struck = slice(bounds[step.slot], bounds[step.slot + 1])
                if step.value:
                    np.bitwise_or.at(flat, places[struck], masks[struck])
                else:
                    np.bitwise_and.at(flat, places[struck], ~masks[struck])
            elif isinstance(step, MeasureLogical):
                table[step.rows] ^= packed.pack(states.measure(step.observable, step.kick, choose))
            else:
                for rows, fired in zip(step.rows, step.conditions.evaluate(records)):
                    table[rows] ^= fired
        return records

    def _flips(self, strikes: Strikes, words: int) -> tuple[np.ndarray, np.ndarray, list[int]]:
        """Bytes of the table, the bit to flip in each, and where each slot's flips begin."""
        rows, shots, bounds = strikes.rows.reshape(-1), strikes.shots, strikes.bounds
        if (width := strikes.rows.shape[1]) > 1:
            real = np.flatnonzero(rows != self.instructions.spare_row)
            rows, shots = rows.take(real), shots.take(real // width)
            bounds = np.searchsorted(real, np.array(bounds) * width).tolist()
        places = rows * (8 * words)
        places += shots >> 3
        return places, np.uint8(1) << (shots.astype(np.uint8) & np.uint8(7)), bounds

    def _pass_layer(
        self, step: PassLayer, errors: Words, states: LogicalStates, choose: Chooser
    ) -> Words:
        """Rotates the logical states, and returns the Z errors on the layer's pivots."""
        layer = step.layer
        effects, index = layer.look_up(packed.numbers(errors, len(states.index)))
        if not self._follows_x_errors and (effects.odds.possible[1][index] > 1).any():
            self.check_follows_x_errors(step)
        syndrome = choose(effects.odds, index)
        rotation = effects.rotation.take((index << len(layer.pivots)) + syndrome)
        states.rotate(layer.code.logical_z, effects.phases, rotation)
        bits = np.uint8(1) << np.arange(len(layer.pivots), dtype=np.uint8)
        return packed.pack(syndrome & bits[:, None])

    def check_follows_x_errors(self, step: PassLayer) -> None:
        if not self._follows_x_errors:
            raise InputError(
                f"An X error at the non-Clifford gates in moment {step.moment} cannot be simulated "
                "exactly, because the circuit does not measure the X stabilizers between its "
                "non-Clifford layers. Run it without noise, or plan CS and CCZ in their CNOT and T "
                "form: `rm_hw.plan(circuit, checked=True)`."
            )

    @cached_property
    def _follows_x_errors(self) -> bool:
        """Whether a layer's syndrome may be drawn, as if it were measured at once.

        That is exact if the syndromes are read. If instead the X errors are, at the end and too
        late to correct, it is exact for each shot whose X errors meet only one layer. The others
        are discarded unless two faults hide each other.
        """
        *earlier, _ = self.circuit.moments
        read_last = not any(isinstance(op, Measure) for moment in earlier for op in moment)
        influence = Influence(self.instructions)
        return influence.syndromes_are_read() or (read_last and influence.errors_are_read())


_simulators = lru_cache(maxsize=REMEMBERED)(FrameSimulator)


def simulator_of(circuit: cirq.AbstractCircuit) -> FrameSimulator:
    """Built from the final circuit alone, and only once for verifying and sampling it."""
    return _simulators(from_cirq(circuit))
