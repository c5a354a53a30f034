"""What the shots of a circuit with a certain result come to."""

from typing import NamedTuple


class Counts(NamedTuple):
    """`wrong` are kept shots with a result that the ideal circuit never gives.

    Where the ideal circuit gives both results, they are those with a 1.
    They need not be whole: a simulation knows each shot's own chance, and a forecast scales them.
    """

    shots: float = 0
    kept: float = 0
    wrong: float = 0

    def scaled_to(self, shots: float) -> "Counts":
        return Counts(*(count * shots / self.shots for count in self))
