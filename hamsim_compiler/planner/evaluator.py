"""What gives a candidate its error figure."""

from __future__ import annotations

from typing import Any, ClassVar

from hamsim_compiler.planner.problem import Problem

# The reference's neighbours may have ten times the target. Of that, one goes to the global phase.
NEIGHBOUR_FACTOR = 9


class Evaluator:
    """Gives figures of one ``kind``. A figure passes if ``margin`` times it is within the target.

    It serves the methods whose ``form`` is among its ``forms``.
    """

    kind: ClassVar[str]
    forms: ClassVar[tuple[str, ...]] = ("pauli",)
    # How to read the last full figure.
    note: str | None = None
    # Whether a full figure corrects the screens, so that a second search may do better.
    learns: ClassVar[bool] = False
    margin = 1.0

    def __init__(self, problem: Problem, work: float) -> None:
        """One figure may take about this much ``work``, in the unit of ``measurement``."""
        self.problem, self.most_work, self.spent = problem, work, 0.0

    @property
    def is_exhausted(self) -> bool:
        """Whether the work ``spent`` on figures is at the ceiling, where a search takes its best.

        A lattice has so few good candidates that it needs far less than a molecule.
        """
        return self.spent > self.most_work * (
            30 if self.problem.system.local is None else 1 + self.problem.search.effort
        )

    def applies(self) -> bool:
        """Whether it can say anything about this problem."""
        return True

    def can_evaluate(self, candidate: Any, steps: int) -> bool:
        """Whether a figure can be had. If not, it cannot for more steps either."""
        return True

    def error(self, candidate: Any, steps: int) -> float:
        """The figure to report."""
        raise NotImplementedError

    def screen(self, candidate: Any, steps: int) -> float:
        """A quick figure that passes only if ``error`` may, and fails once that has failed."""
        return self.error(candidate, steps)

    def phase(self, candidate: Any, steps: int) -> float | None:
        """How far the circuit's state is ahead of the exact one, if ``error`` has found that."""
        return None

    @property
    def knows_neighbours(self) -> bool:
        """Whether ``neighbours`` has a figure for every candidate."""
        return False

    def neighbours(self, candidate: Any, steps: int) -> float | None:
        """The largest error on the problem's ``neighbours``, at the reference's phase, if known."""
        return None

    def with_neighbours(self, error: float, candidate: Any, steps: int) -> float:
        """A screen from the reference's error, which fails if a neighbour's is too large."""
        if error > self.problem.budget.formula and self.problem.search.max_two_qubit is None:
            return error
        return max(error, (self.neighbours(candidate, steps) or 0.0) / NEIGHBOUR_FACTOR)

    def lookback(self, candidate: Any, steps: int) -> int:
        """How many counts just below a failing one are worth trying."""
        return 0

    def noise(self, candidate: Any, steps: int) -> float:
        """Below this, a figure may be the evaluator's own rounding."""
        return 0.0
