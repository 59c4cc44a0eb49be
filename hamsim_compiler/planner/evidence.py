"""The two ways to judge a candidate: measure its error, or bound it.

Both leave out the constant term, so both add ``phase_error``, the rounding of its phase.
"""

from __future__ import annotations

from dataclasses import dataclass
from typing import Literal, Protocol

from hamsim_compiler.analysis.measurement import OperatorMeter, StateMeter, simulator_noise
from hamsim_compiler.planner.candidates import Candidate

# Counts below the best one are tried one by one for about this much work.
_LOOKBACK_WORK = 4e8
_LONGEST_LOOKBACK = 32


class Judge(Protocol):
    """Gives error figures of one kind."""

    kind: Literal["measured", "bound"]

    def can_judge(self, candidate: Candidate, steps: int) -> bool:
        """Whether a figure can be had. If not, it cannot for more steps either."""

    def screen(self, candidate: Candidate, steps: int) -> float:
        """A quick figure that is never above ``error``, and fails once that has failed."""

    def error(self, candidate: Candidate, steps: int) -> float:
        """The figure to report."""

    def lookback(self, candidate: Candidate, steps: int) -> int:
        """How many counts just below a failing one are worth trying."""


@dataclass
class BySimulation:
    """Measures, as long as the work is bearable and the simulator's rounding is below ``noise``."""

    meter: StateMeter | OperatorMeter
    most_work: float
    noise: float
    phase_error: float
    kind: Literal["measured", "bound"] = "measured"

    def can_judge(self, candidate: Candidate, steps: int) -> bool:
        schedule = candidate.schedule(steps)
        return (
            simulator_noise(schedule) <= self.noise and self.meter.work(schedule) <= self.most_work
        )

    def screen(self, candidate: Candidate, steps: int) -> float:
        return self.meter.screen(candidate.schedule(steps)) + self.phase_error

    def error(self, candidate: Candidate, steps: int) -> float:
        return self.meter.error(candidate.schedule(steps)) + self.phase_error

    def lookback(self, candidate: Candidate, steps: int) -> int:
        return min(
            _LONGEST_LOOKBACK, int(_LOOKBACK_WORK / self.meter.work(candidate.schedule(steps)))
        )


@dataclass
class ByBound:
    """Uses the commutator bound, which falls steadily with the steps."""

    phase_error: float
    kind: Literal["measured", "bound"] = "bound"

    def can_judge(self, candidate: Candidate, steps: int) -> bool:
        return True

    def screen(self, candidate: Candidate, steps: int) -> float:
        return candidate.bound(steps) + self.phase_error

    def error(self, candidate: Candidate, steps: int) -> float:
        return min(self.screen(candidate, steps), 2.0)  # No two unitaries are further apart.

    def lookback(self, candidate: Candidate, steps: int) -> int:
        return 0
