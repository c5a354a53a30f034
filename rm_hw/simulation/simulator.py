"""Running a batch of shots, 64 to a word, each with faults of its own."""

from functools import cached_property
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from rm_hw.base.errors import InputError
from rm_hw.bits import packed
from rm_hw.bits.packed import Words
from rm_hw.codes import gf2
from rm_hw.native.circuit import Tape
from rm_hw.simulation.faults import Faults
from rm_hw.simulation.instructions import LayerStep, Plan
from rm_hw.simulation.layers import TABLE_BITS
from rm_hw.simulation.logical_states import Chooser, LogicalStates

BATCH = 2**17

Records = dict[str, Words]


class Targets(NamedTuple):
    """For each fault, the step that applies it and four rows to flip, some the spare row."""

    block: NDArray[np.intp]
    rows: NDArray[np.intp]


class Injection(NamedTuple):
    """Faults in the order of their steps: step b applies those from `bounds[b]` to the next."""

    rows: NDArray[np.intp]
    shots: NDArray[np.integer]
    bounds: list[int]


class Trace(NamedTuple):
    """What flips, with feed-forward and layers left out: results, and each layer's X error."""

    records: Records
    layer_errors: Words


def _keep_freed_memory() -> None:
    """Once glibc has freed a block this large, it stops returning smaller ones to the system.

    Otherwise each batch faults its arrays' pages in anew, which is a quarter of its time.
    """
    np.empty(30 * 2**20, np.uint8)


class Engine:
    def __init__(self, tape: Tape) -> None:
        _keep_freed_memory()
        self.tape = tape
        self.plan = Plan(tape)

    def targets(self, faults: Faults) -> Targets:
        plan, moment, (a, b) = self.plan, faults.moment, faults.qubits.T
        rows = np.stack(
            [row[moment, q] for q in (a, b) for row in (plan.x_row, plan.z_row)], axis=1
        )
        rows = np.where(faults.code[:, None] >> np.arange(4) & 1, rows, plan.spare_row)
        rows[:, 0] = np.where(faults.code >> 4, plan.record_row[moment, a], rows[:, 0])
        block = plan.block[moment, a]
        return Targets(block, np.where(plan.live[block[:, None], rows], rows, plan.spare_row))

    def injection(self, targets: Targets, faults: np.ndarray, shots: np.ndarray) -> Injection:
        """Fault `faults[i]` strikes shot `shots[i]`."""
        blocks = targets.block[faults].astype(np.min_scalar_type(self.plan.blocks))
        order = np.argsort(blocks, kind="stable")  # a radix sort, for a type this small
        bounds = np.searchsorted(blocks[order], np.arange(self.plan.blocks + 1, dtype=blocks.dtype))
        return Injection(targets.rows.take(faults[order], axis=0), shots[order], bounds.tolist())

    @cached_property
    def no_faults(self) -> Injection:
        none = np.zeros(0, np.intp)
        return Injection(none.reshape(0, 4), none, [0] * (self.plan.blocks + 1))

    def random_coins(self, shots: int, rng: np.random.Generator) -> Words:
        return rng.integers(0, 2**64, (self.plan.coins, packed.word_count(shots)), np.uint64)

    def run(self, shots: int, injection: Injection, coins: Words, choose: Chooser) -> Records:
        """Every measurement's results.

        Args:
            coins: a row for each 50:50 result that does not depend on the logical state.
            choose: settles the other random events: layers' syndromes and logical results.
        """
        return self._walk(shots, injection, coins, choose).records

    def trace(self, shots: int, injection: Injection, coins: Words) -> Trace:
        """Two shots with the same trace behave alike in `run`."""
        return self._walk(shots, injection, coins, None)

    def _walk(
        self,
        shots: int,
        injection: Injection,
        coins: Words,
        choose: Chooser | None,
        syndromes: Words | None = None,
    ) -> Trace:
        plan, words = self.plan, packed.word_count(shots)
        table = np.zeros((plan.spare_row + 1, words), np.uint64)
        row, flat, xor = list(table), table.reshape(-1).view(np.uint8), np.bitwise_xor
        records = {key: row[index] for key, index in plan.records.items()}
        places, masks, bounds = self._flips(injection, words)
        states = LogicalStates(plan.shadows, shots)
        layer_errors = [np.zeros((0, words), np.uint64)]
        for action, detail in plan.steps:
            if action == "xor":
                xor(row[detail[0]], row[detail[1]], row[detail[0]])
            elif action == "faults":
                start, stop = bounds[detail], bounds[detail + 1]
                if stop > start:
                    xor.at(flat, places[start:stop], masks[start:stop])
            elif action == "clear":
                row[detail].fill(0)
            elif action == "record":
                inverted = detail[2] and choose is not None
                row[detail[0]][:] = ~row[detail[1]] if inverted else row[detail[1]]
            elif action == "coin":
                table[detail[0]] ^= coins[detail[1]]
            elif action == "layer":
                step = plan.layers[detail]
                errors = np.array([xor.reduce(table[rows]) for rows in step.errors], np.uint64)
                layer_errors.append(errors.reshape(-1, words))
                if choose is not None:
                    table[step.z_rows] ^= self._pass_layer(step, layer_errors[-1], states, choose)
                elif syndromes is not None:
                    table[step.z_rows] ^= syndromes[: len(step.z_rows)]
                    syndromes = syndromes[len(step.z_rows) :]
            elif action == "logical" and choose is not None:
                table[detail[0]] ^= packed.pack(states.measure(detail[1], detail[2], choose))
            elif action == "fix" and choose is not None:
                for rows, fired in zip(detail[1], detail[0].evaluate(records)):
                    table[rows] ^= fired
        return Trace(records, np.concatenate(layer_errors))

    def _flips(self, injection: Injection, words: int) -> tuple[np.ndarray, np.ndarray, list[int]]:
        """Bytes of the table, the bit to flip in each, and where each step's flips begin."""
        rows, shots, bounds = injection.rows.reshape(-1), injection.shots, injection.bounds
        if (width := injection.rows.shape[1]) > 1:
            real = np.flatnonzero(rows != self.plan.spare_row)
            rows, shots = rows.take(real), shots.take(real // width)
            bounds = np.searchsorted(real, np.array(bounds) * width).tolist()
        places = rows * (8 * words)
        places += shots >> 3
        return places, np.uint8(1) << (shots.astype(np.uint8) & np.uint8(7)), bounds

    def _pass_layer(
        self, step: LayerStep, errors: Words, states: LogicalStates, choose: Chooser
    ) -> Words:
        """Rotates the logical states, and returns the Z errors on the layer's pivots."""
        layer, numbers = step.layer, packed.numbers(errors, len(states.index))
        if len(layer.free) <= TABLE_BITS:
            effects, index = layer.table, numbers.astype(np.intp)
        else:
            distinct, index = np.unique(numbers, return_inverse=True)
            effects = layer.effects(distinct)
        if not self.syndromes_are_read and (effects.odds.possible[1][index] > 1).any():
            raise InputError(
                f"An X error at the non-Clifford gates in moment {step.moment} cannot be simulated "
                "exactly, because the circuit does not measure the X stabilizers between its "
                "non-Clifford layers. Run it without noise, or plan CS and CCZ in their CNOT and T "
                "form: `rm_hw.plan(circuit, checked=True)`."
            )
        syndrome = choose(effects.odds, index)
        rotation = effects.rotation.take((index << len(layer.pivots)) + syndrome)
        states.rotate(layer.code.logical_z, effects.phases, rotation)
        bits = np.uint8(1) << np.arange(len(layer.pivots), dtype=np.uint8)
        return packed.pack(syndrome & bits[:, None])

    @cached_property
    def syndromes_are_read(self) -> bool:
        """Whether the results tell apart all syndromes of all layers, bar those with no effect."""
        pivots, coins = sum(len(step.z_rows) for step in self.plan.layers), self.plan.coins
        units = packed.pack(np.eye(coins + pivots, dtype=bool))
        records, _ = self._walk(coins + pivots, self.no_faults, units[:coins], None, units[coins:])
        flips = packed.columns(np.array(list(records.values()), np.uint64), coins + pivots)
        telling = [flip for flip in flips[coins:] if flip]
        return gf2.rank(flips[:coins] + telling) == gf2.rank(flips[:coins]) + len(telling)
