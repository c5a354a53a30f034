"""From the counts of a benchmark's circuits to its figures, be they measured or predicted."""

from collections.abc import Mapping
from dataclasses import dataclass

from rm_hw.analysis import statistics
from rm_hw.analysis.counts import Counts
from rm_hw.analysis.statistics import Estimate
from rm_hw.suites.suite import COMPARED, EMPTY, MAIN, Group, Suite

DEFINITION = (
    "The error for each T is half of what two T gates, each with its conversions, add to the "
    "chance of a wrong result among the kept shots, averaged over the six inputs."
)


@dataclass(frozen=True)
class Figures:
    """The errors and kept shares that follow from a benchmark's counts.

    Attributes:
        counts: by the circuit's name. A circuit that is missing has no shots.
    """

    suite: Suite
    counts: Mapping[str, Counts]

    @staticmethod
    def predicted(suite: Suite) -> "Figures":
        return Figures(suite, {member.name: member.predicted for member in suite.members})

    @staticmethod
    def expected(suite: Suite, shots: Mapping[str, float]) -> "Figures":
        """What so many shots of each circuit would give if they came out just as predicted."""
        return Figures(suite, {m.name: m.predicted.scaled_to(shots[m.name]) for m in suite.members})

    def of(self, group: Group) -> list[Counts]:
        """The counts of each circuit in the group."""
        return [self.counts.get(member.name, Counts()) for member in self.suite.groups[group]]

    def error(self, group: Group) -> Estimate | None:
        """The group's share of wrong results, or None unless each of its inputs has kept shots.

        Each input counts alike, whatever its shots.
        """
        return statistics.mean_of_rare([(counts.wrong, counts.kept) for counts in self.of(group)])

    def kept_share(self, group: Group) -> Estimate | None:
        if not all(counts.shots for counts in self.of(group)):
            return None
        size = len(self.of(group))
        return statistics.sum_of_means(
            ((1 / size, 0), (counts.kept, counts.shots - counts.kept)) for counts in self.of(group)
        )

    def _excess_over(self, group: Group) -> Estimate | None:
        """By how much the error of two encoded T gates exceeds this group's."""
        ours, other = self.error(MAIN), self.error(group)
        return ours and other and statistics.difference(ours, other)

    @property
    def error_per_t(self) -> Estimate | None:
        excess = self._excess_over(EMPTY)
        return excess and Estimate(*(end / COMPARED for end in excess))

    def standing(self, baseline: Group) -> str:
        """Whether the encoded sequence is "better" or "worse" than a baseline, if that shows."""
        return statistics.standing(self._excess_over(baseline), 0)
