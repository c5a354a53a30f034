"""What verifying found, as text and as JSON."""

from collections import Counter
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import asdict, dataclass, field
from typing import Any

from rm_hw.analysis.verification.scope import Scope, caveats, cover_any_state, inputs_text

_STAGES_SHOWN = 6
_BLIND = "This says little: all ideal results are equally likely, so no flip can show."


@dataclass(frozen=True)
class PairCount:
    """The outcome of trying every pair of faults, when no single one gets through.

    Attributes:
        coefficient: under `uniform:P`, the logical error is this times P squared, as P goes to 0.
            For one logical qubit it is the part of the infidelity that these bases show. For
            several it is the largest total variation distance in any of them.
        stages: the failing pairs by the stages of their two faults, the most first.
        shown: for one logical qubit, the sum of the bases' squared ideal expectations. It is 1 if
            they show the whole infidelity.
        state: the input that the coefficient is for.
    """

    pairs: int
    failures: int
    coefficient: float
    stages: Mapping[str, int]
    shown: float | None
    state: str | None = "+"

    @staticmethod
    def combined(counts: Sequence["PairCount"]) -> "PairCount":
        """One count for several circuits. Its coefficient is for the first input that fails."""
        stages = sum((Counter(count.stages) for count in counts), Counter[str]())
        state = next((count for count in counts if count.failures), counts[0]).state
        of_state = [count for count in counts if count.state == state]
        coefficients, several = [count.coefficient for count in of_state], counts[0].shown is None
        return PairCount(
            sum(count.pairs for count in counts),
            sum(count.failures for count in counts),
            max(coefficients) if several else sum(coefficients),
            dict(stages.most_common()),
            None if several else sum(count.shown or 0 for count in of_state),
            state,
        )

    def to_json(self) -> dict[str, Any]:
        return {name: value for name, value in asdict(self).items() if name != "shown"}

    def lines(self) -> list[str]:
        shown = list(self.stages.items())[:_STAGES_SHOWN]
        if rest := self.failures - sum(count for _, count in shown):
            shown.append(("others", rest))
        shares = ", ".join(f"{name} {count / self.failures:.0%}" for name, count in shown)
        error = f"the logical error from |{self.state}>" if self.state else "the logical error"
        if self.shown is None:
            error = "the total variation distance, in the worst of these bases,"
        elif abs(self.shown - 1) > 1e-9:
            error = f"the part of {error} that these bases show"
        return [
            f"Under uniform:P {error} starts at {self.coefficient:.4g} P^2.",
            f"The failing pairs by stage: {shares}.",
        ]


@dataclass(frozen=True)
class Composition:
    """What single faults leave of two trips with a T each, and any Clifford gate between them.

    Attributes:
        coming_in: the faults before the second trip. It must remove all that they leave.
        within: the faults in the second trip. Each may leave one error.
        flagged: how many of those can leave errors on two qubits, which a flag then points to.
        reason: a counter-example.
    """

    coming_in: int
    within: int
    flagged: int
    reason: str | None = None

    def to_json(self) -> dict[str, Any]:
        return {"composes": self.reason is None} | asdict(self)

    def __str__(self) -> str:
        if self.reason:
            return f"The T gate does NOT compose. {self.reason}"
        return (
            f"The T gate composes, from any state and after any Clifford gate: it removes what "
            f"each of {self.coming_in:,} earlier faults leaves, and each of {self.within:,} faults "
            f"within it leaves at most one error, or for {self.flagged:,} of them two that a flag "
            "points to. None discards a shot, except in a preparation."
        )


@dataclass(frozen=True)
class Verdict:
    """The outcome of trying every single fault, and perhaps every pair.

    Attributes:
        failures: single faults after which shots are kept, with other than the ideal results.
        reason: a counter-example, when the circuit fails with as many faults as were tried.
        gauge_window: always None, because each fault is tried with every pattern of gauge results.
        bases: the readouts that were checked.
        blind: every result of those readouts is equally likely, so no logical Pauli error shows.
        breaks_readout_lines: a measurement dephases a qubit whose phase matters, so the circuit
            fails on this chip with no fault at all. `reason` names the qubits and the moment.
        pairs: None if they were not asked for, or if the circuit fails with fewer faults.
        fault_distance: the fewest faults that get through: 0, 1 or 2. It is 3, which stands for
            three or more, if no pair does. None if nothing got through, but either no pair was
            tried or the readouts are blind.
        composition: None if it was not asked for, or if a single fault gets through anyway.
    """

    faults: int
    failures: int
    reason: str | None = None
    gauge_window: int | None = None
    bases: tuple[str, ...] = ()
    blind: bool = False
    breaks_readout_lines: bool = False
    pairs: PairCount | None = None
    fault_distance: int | None = None
    _scopes: tuple[Scope, ...] = field(default=(), repr=False)
    _remarks: tuple[str, ...] = field(default=(), repr=False)
    composition: Composition | None = None

    @property
    def states(self) -> tuple[str, ...]:
        """The logical inputs that were tried. With several qubits, each starts in that state."""
        return tuple(dict.fromkeys(scope.state for scope in self._scopes if scope.state))

    @property
    def any_state(self) -> bool:
        """Whether those inputs and the bases are enough for the verdict to hold for any input."""
        return cover_any_state(self._scopes)

    @property
    def caveats(self) -> list[str]:
        """Sentences on what could be wrong with the circuit although nothing gets through."""
        if self.blind:
            return [f"{_BLIND} Verify another basis." if self.pairs else _BLIND]
        return [*(caveats(self._scopes) if self._scopes else ()), *self._remarks]

    @property
    def fault_tolerant(self) -> bool:
        """Whether nothing that was tried gets through. The verdict is false otherwise."""
        return self.reason is None

    def __bool__(self) -> bool:
        return self.fault_tolerant and not (self.composition and self.composition.reason)

    def to_json(self) -> dict[str, Any]:
        return {
            "faults": self.faults,
            "failures": self.failures,
            "fault_tolerant": self.fault_tolerant,
            "reason": self.reason,
            "gauge_window": self.gauge_window,
            "verified_bases": list(self.bases),
            "states": list(self.states),
            "any_state": self.any_state,
            "caveats": self.caveats,
            "blind": self.blind,
            "breaks_readout_lines": self.breaks_readout_lines,
            "fault_distance": self.fault_distance,
            "pairs": self.pairs and self.pairs.to_json(),
        } | ({"composition": self.composition.to_json()} if self.composition else {})

    def __str__(self) -> str:
        inputs = f"{inputs_text(self._scopes, self.fault_tolerant)}; " if self._scopes else ""
        scope = f"({inputs}read in {', '.join(self.bases)})"
        composes = [str(self.composition)] if self.composition else []
        if self.breaks_readout_lines:
            return f"NOT fault tolerant: the circuit breaks the chip's readout lines. {self.reason}"
        if self.pairs and self.pairs.failures:
            lines = [
                f"NOT tolerant of two faults: the fault distance is 2 {scope}.",
                f"No single fault gets through, but {self.pairs.failures:,} of "
                f"{self.pairs.pairs:,} pairs do.",
                *self.pairs.lines(),
                str(self.reason),
                *composes,
            ]
            return "\n".join(lines)
        if not self.fault_tolerant:
            count = f"{self.failures:,} of {self.faults:,} single faults get through"
            return f"NOT fault tolerant: {count} {scope}. {self.reason}"
        text = f"fault tolerant: none of {self.faults:,} single faults gets through {scope}"
        if self.pairs:
            if self.blind:
                distance = ""
            elif self.any_state:
                distance = ", with distance 3"
            else:
                distance = ", with distance 3 for what was tried"
            text = (
                f"fault tolerant{distance}: none of {self.faults:,} "
                f"single faults gets through, and none of {self.pairs.pairs:,} pairs {scope}"
            )
        return "\n".join([text, *self.caveats, *composes])


def verdict_json(verdict: Verdict | None) -> dict[str, Any]:
    return verdict.to_json() if verdict is not None else {"fault_tolerant": None}


def combined(verdicts: Iterable[Verdict]) -> Verdict:
    """One verdict for the circuits of several inputs and bases. Its reason has fewest faults."""
    listed = list(verdicts)
    failing, counts = [v for v in listed if not v], [v.pairs for v in listed if v.pairs]
    worst = min(failing or listed, key=lambda verdict: verdict.fault_distance or 0)
    if not failing and len(counts) == len(listed):
        worst = max(listed, key=lambda verdict: verdict.fault_distance or 0)
    several_inputs = worst.states and len({verdict.states for verdict in listed}) > 1
    origin = f", from |{worst.states[0]}>" if several_inputs else ""
    paired = len(counts) == len(listed) or worst.fault_distance == 2
    return Verdict(
        sum(verdict.faults for verdict in listed),
        sum(verdict.failures for verdict in listed),
        worst.reason and f"In basis {worst.bases[0]}{origin}: {worst.reason}",
        None,
        tuple(dict.fromkeys(basis for verdict in listed for basis in verdict.bases)),
        all(verdict.blind for verdict in listed),
        any(verdict.breaks_readout_lines for verdict in listed),
        PairCount.combined(counts) if paired else None,
        worst.fault_distance,
        tuple(scope for verdict in listed for scope in verdict._scopes),
    )
