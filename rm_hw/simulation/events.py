"""One step that reads or changes the logical state, for a batch of shots."""

from collections.abc import Callable, Hashable

import numpy as np
from numpy.typing import NDArray

from rm_hw.bits import packed
from rm_hw.bits.packed import Words
from rm_hw.simulation.branches import Branches, Indices, Outcomes, outcomes, rotated
from rm_hw.simulation.steps import (
    EventStep,
    MeasureLogical,
    MeasurePending,
    PassLayer,
    SplitLayer,
    drawn_rows,
    read_rows,
)
from rm_hw.simulation.transitions import EquivalentErrors, Transitions, numbered

Errors = NDArray[np.unsignedinteger]
Chooser = Callable[[NDArray[np.float64]], NDArray[np.uint8]]
"""A function that gives each shot's logical result, from that result's expectation value."""

_FEW = 256
_INPUT_BITS = 32


class Event:
    """One step that reads or changes the logical state, with the transitions found so far.

    Each shot's state is a number in `index`, which `pass_layer` and `draw` update in place. State 0
    is the first that a shot with no fault can have. A transition's key is a state's number followed
    by an input, which is the layer's X error or the phase that was drawn.
    """

    def __init__(self, step: EventStep, before: Callable[[], Branches]) -> None:
        self.step, self._before, self._means = step, before, np.zeros(0)
        self.known = Transitions(before())
        self._equivalent = (
            EquivalentErrors.of(step, len(before().vectors))
            if isinstance(step, SplitLayer)
            else None
        )
        # An input that does not fit in a key is numbered here, and the key holds its number.
        self._inputs: dict[Hashable, int] = {}
        if isinstance(step, PassLayer):
            chances, phases = step.layer.after(0)
            self._inputs[complex(phases[chances.argmax()])] = 0
        elif len(read_rows(step)) > _INPUT_BITS:
            self._inputs[0] = 0
        self._skips_state_zero = self.known.is_sure(self._first(np.zeros(1, np.intp))[0], option=0)
        if isinstance(step, MeasurePending):
            # A state of one term gives either result with equal chance, and is left unchanged.
            self._skips_state_zero = np.count_nonzero(before().state == 0) == 1

    def _first(self, keys: Indices) -> Indices:
        return self.known.first(keys, self._work_out)

    def _work_out(self, keys: Indices) -> Outcomes:
        states, inputs = self._before().copies(keys >> _INPUT_BITS), keys & 2**_INPUT_BITS - 1
        if self._inputs:
            inputs = np.array(list(self._inputs)).take(inputs)
        if not isinstance(self.step, PassLayer):
            return outcomes(self.step, states, inputs)
        after = rotated(states, self.step.layer.code.logical_z, inputs.astype(complex))
        return Outcomes(after.state, 0 * after.state, np.ones(len(keys)), after)

    def pass_layer(self, index: Indices, errors: Errors, rng: np.random.Generator) -> Words:
        """Takes the shots through a layer, and returns a row for each bit of their syndromes.

        The syndrome does not depend on the state, so it is drawn from the layer's own table.
        """
        assert isinstance(self.step, PassLayer)
        layer, known, count = self.step.layer, self.known, self._before().states
        effects, row = layer.look_up(errors)
        syndrome = effects.odds.draw(row, rng)
        rotation = effects.rotation.take((row << len(layer.pivots)) + syndrome)
        inputs = numbered(self._inputs, effects.phases.tolist())
        if count * len(inputs) > _FEW:
            firsts = self._first(index << _INPUT_BITS | inputs.take(rotation))
            known.target.take(firsts, out=index, mode="clip")
        else:
            firsts = self._first((np.arange(count)[:, None] << _INPUT_BITS | inputs).ravel())
            if count > 1:
                rotation += index * len(inputs)
            known.target.take(firsts).take(rotation, out=index, mode="clip")
        return packed.rows_of(syndrome, len(layer.pivots))

    def draw(self, index: Indices, errors: Errors, coins: Words, rng: np.random.Generator) -> Words:
        """Draws each shot's outcome, and returns a row for each of its bits.

        Most shots have state 0 and no error. They are skipped if the step does nothing to them.
        """
        step, known = self.step, self.known
        if self._skips_state_zero:
            shots = np.flatnonzero((index != 0) | (errors != 0))
        else:
            shots = np.arange(len(index))
        inputs = shot_errors = errors.take(shots).astype(np.intp)
        if self._inputs:
            inputs = numbered(self._inputs, shot_errors.tolist())
        elif self._equivalent:
            inputs = self._equivalent.first.take(shot_errors)
        chosen = known.drawn(index.take(shots) << _INPUT_BITS | inputs, self._work_out, rng)
        bits, drawn = len(drawn_rows(step)), known.option.take(chosen)
        options = np.zeros(len(index), np.min_scalar_type(2**bits - 1))
        if isinstance(step, MeasurePending):
            options = packed.numbers(coins[step.coins], len(index))
        index[shots] = known.target.take(chosen)
        if self._equivalent:
            options[shots] = self._equivalent.options.take(shot_errors << bits | drawn)
        else:
            options[shots] = drawn
        return packed.rows_of(options, bits)

    def read_last(self, index: Indices, rng: np.random.Generator, choose: Chooser | None) -> Words:
        """Draws the results of a logical measurement after which no state is needed."""
        assert isinstance(self.step, MeasureLogical)
        if len(new := np.arange(len(self._means), self._before().states)):
            possible = outcomes(self.step, self._before().copies(new), new)
            means = np.bincount(possible.state, possible.chance * (1 - 2 * possible.option))
            self._means = np.append(self._means, means)
        if choose:
            return packed.rows_of(choose(self._means.take(index)), 1)
        return packed.pack(rng.random(len(index)) >= ((1 + self._means) / 2).take(index))[None]
