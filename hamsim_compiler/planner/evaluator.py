"""What gives a candidate its error figure."""

import functools
from typing import ClassVar, Generic, TypeVar

from hamsim_compiler.ir.bits import Reals
from hamsim_compiler.planner.accuracy import Accuracy
from hamsim_compiler.planner.candidate import Candidate, Scheduled
from hamsim_compiler.planner.evidence import Evidence
from hamsim_compiler.planner.evolution import Evolution
from hamsim_compiler.planner.search import Search

# The reference's neighbours may have ten times the target. Of that, one goes to the global phase.
NEIGHBOUR_FACTOR = 9


_Judged = TypeVar("_Judged", bound=Candidate)


class Evaluator(Generic[_Judged]):
    """Gives figures of one ``kind``, for the type of candidate that it ``judges``.

    A figure passes if ``margin`` times it is within the target.
    """

    kind: str
    judges: ClassVar[type[Candidate]] = Scheduled
    # How to read the last full figure.
    note: str | None = None
    # Whether a full figure corrects the screens, so that a second search may do better.
    learns = False
    margin = 1.0
    # Whether screens are too dear or too smooth for a search among many formulas that are as good.
    is_sparing = False
    # Whether it judges formulas over layers alone, so that no others need be synthesised.
    needs_layers = False
    # If not, one figure covers all the states of a list.
    follows_state: ClassVar[bool] = True
    # As for a method. It is never asked about the other kind of Hamiltonian.
    takes_drive: ClassVar[tuple[bool, ...]] = (False,)
    # If it follows a drive only leg by leg: the sizes by which a leg may turn by up to 1.
    ruler: Reals | None = None

    def __init__(
        self, evolution: Evolution, accuracy: Accuracy, search: Search, work: float
    ) -> None:
        """Judge candidates for one evolution.

        Args:
            evolution: What they stand for.
            accuracy: The metric, and the target that says how precise a figure must be.
            search: Whether the steps are given, and the effort.
            work: About the most that one figure may take, in the unit of ``Simulator``.
        """
        self.evolution, self.accuracy, self.search = evolution, accuracy, search
        self.system, self.metric = evolution.system, accuracy.metric
        self.most_work, self.spent = work, 0.0
        self.set_up()

    def set_up(self) -> None:
        """Make its caches, and adjust ``most_work``. Dear work must wait until it ``applies``."""

    @functools.cached_property
    def phase_rounding(self) -> float:
        """What a simulation that leaves out the identity term must add to its figure."""
        return self.accuracy.phase_rounding(self.evolution)

    @classmethod
    def serves(cls, form: type[Candidate]) -> bool:
        """Whether it is asked about the methods of this form."""
        return form is cls.judges

    @property
    def is_exhausted(self) -> bool:
        """Whether the work ``spent`` on figures is at the ceiling, where a search takes its best.

        A lattice has so few good candidates that it needs far less than a molecule.
        """
        figures = 30 if self.system.local is None else 1 + self.search.effort
        return self.spent > figures * self.most_work

    def applies(self) -> bool:
        """Whether it can say anything about this evolution. It is asked first."""
        return True

    def can_evaluate(self, candidate: _Judged, steps: int) -> bool:
        """Whether a figure can be had. If not, it cannot for more steps either."""
        return True

    def error(self, candidate: _Judged, steps: int) -> float:
        """The figure to report."""
        raise NotImplementedError

    def evidence(self, candidate: _Judged, steps: int, value: float) -> Evidence:
        """A figure from ``error``, with what else is known of that candidate."""
        notes = (self.note,) if self.note else ()
        phase, worst = self.phase(candidate, steps), self.neighbours(candidate, steps)
        beside = None if worst is None else Evidence(worst, self.kind)
        return Evidence(value, self.kind, notes, phase, beside)

    def screen(self, candidate: _Judged, steps: int) -> float:
        """A quick figure that passes only if ``error`` may, and fails once that has failed."""
        return self.error(candidate, steps)

    def phase(self, candidate: _Judged, steps: int) -> float | None:
        """How far the circuit's state is ahead of the exact one, if ``error`` has found that."""
        return None

    @property
    def knows_neighbours(self) -> bool:
        """Whether ``neighbours`` has a figure for every candidate."""
        return False

    def neighbours(self, candidate: _Judged, steps: int) -> float | None:
        """The largest error on the reference's neighbours, at the reference's phase, if known."""
        return None

    def with_neighbours(self, error: float, candidate: _Judged, steps: int) -> float:
        """A screen from the reference's error, which fails if a neighbour's is too large."""
        if error > self.accuracy.formula_error and self.search.max_two_qubit is None:
            return error
        return max(error, (self.neighbours(candidate, steps) or 0.0) / NEIGHBOUR_FACTOR)

    def lookback(self, candidate: _Judged, steps: int) -> int:
        """How many counts just below a failing one are worth trying."""
        return 0

    def noise(self, candidate: _Judged, steps: int) -> float:
        """Below this, a figure may be the evaluator's own rounding."""
        return 0.0
