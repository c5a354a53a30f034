"""What verifying found, as text and as JSON."""

from collections import Counter
from collections.abc import Mapping, Sequence
from dataclasses import asdict, dataclass
from typing import Any

_STAGES_SHOWN = 6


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
    """

    pairs: int
    failures: int
    coefficient: float
    stages: Mapping[str, int]
    shown: float | None

    @staticmethod
    def combined(counts: Sequence["PairCount"]) -> "PairCount":
        stages = sum((Counter(count.stages) for count in counts), Counter[str]())
        coefficients, several = [count.coefficient for count in counts], counts[0].shown is None
        return PairCount(
            sum(count.pairs for count in counts),
            sum(count.failures for count in counts),
            max(coefficients) if several else sum(coefficients),
            dict(stages.most_common()),
            None if several else sum(count.shown or 0 for count in counts),
        )

    def to_json(self) -> dict[str, Any]:
        return {name: value for name, value in asdict(self).items() if name != "shown"}

    def lines(self) -> list[str]:
        shown = list(self.stages.items())[:_STAGES_SHOWN]
        if rest := self.failures - sum(count for _, count in shown):
            shown.append(("others", rest))
        shares = ", ".join(f"{name} {count / self.failures:.0%}" for name, count in shown)
        error = "the logical error"
        if self.shown is None:
            error = "the total variation distance, in the worst of these bases,"
        elif abs(self.shown - 1) > 1e-9:
            error = "the part of the logical error that these bases show"
        return [
            f"Under uniform:P {error} starts at {self.coefficient:.4g} P^2.",
            f"The failing pairs by stage: {shares}.",
        ]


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

    @property
    def fault_tolerant(self) -> bool:
        return self.reason is None

    def __bool__(self) -> bool:
        return self.fault_tolerant

    def to_json(self) -> dict[str, Any]:
        return {
            "faults": self.faults,
            "failures": self.failures,
            "fault_tolerant": self.fault_tolerant,
            "reason": self.reason,
            "gauge_window": self.gauge_window,
            "verified_bases": list(self.bases),
            "blind": self.blind,
            "breaks_readout_lines": self.breaks_readout_lines,
            "fault_distance": self.fault_distance,
            "pairs": self.pairs and self.pairs.to_json(),
        }

    def __str__(self) -> str:
        scope = f"(read in {', '.join(self.bases)})"
        if self.breaks_readout_lines:
            return f"NOT fault tolerant: the circuit breaks the chip's readout lines. {self.reason}"
        if self.pairs and self.pairs.failures:
            lines = [
                f"NOT tolerant of two faults: the fault distance is 2 {scope}.",
                f"No single fault gets through, but {self.pairs.failures:,} of "
                f"{self.pairs.pairs:,} pairs do.",
                *self.pairs.lines(),
                str(self.reason),
            ]
            return "\n".join(lines)
        if not self.fault_tolerant:
            count = f"{self.failures:,} of {self.faults:,} single faults get through"
            return f"NOT fault tolerant: {count}. {self.reason}"
        text = f"fault tolerant: none of {self.faults:,} single faults gets through {scope}"
        if self.pairs:
            text = (
                f"fault tolerant{', with distance 3' * (not self.blind)}: none of {self.faults:,} "
                f"single faults gets through, and none of {self.pairs.pairs:,} pairs {scope}"
            )
        if self.blind:
            text += ". This says little: all ideal results are equally likely, so no flip can show."
            text += " Verify another basis." * bool(self.pairs)
        return text


def verdict_json(verdict: Verdict | None) -> dict[str, Any]:
    return verdict.to_json() if verdict is not None else {"fault_tolerant": None}


def combined(verdicts: Mapping[str, Verdict]) -> Verdict:
    """One verdict for the circuits of several bases. Its reason has the fewest faults."""
    each, counts = verdicts.values(), [v.pairs for v in verdicts.values() if v.pairs]
    failing = [(basis, verdict) for basis, verdict in verdicts.items() if not verdict]
    basis, worst = min(failing or verdicts.items(), key=lambda pair: pair[1].fault_distance or 0)
    if not failing and len(counts) == len(each):
        worst = max(each, key=lambda verdict: verdict.fault_distance or 0)
    return Verdict(
        sum(verdict.faults for verdict in each),
        sum(verdict.failures for verdict in each),
        worst.reason and f"In basis {basis}: {worst.reason}",
        None,
        tuple(verdicts),
        all(verdict.blind for verdict in each),
        any(verdict.breaks_readout_lines for verdict in each),
        PairCount.combined(counts) if len(counts) == len(each) else None,
        worst.fault_distance,
    )
