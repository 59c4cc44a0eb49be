"""A quick stand-in for the evaluator, for the hundreds of schedules that tuning tries."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass

from hamsim_compiler.ir.bits import Reals, Words
from hamsim_compiler.ir.schedule import Schedule
from hamsim_compiler.planner.accuracy import Accuracy
from hamsim_compiler.planner.evolution import Evolution

# A larger sector is replaced by a selection of its states, if the state is sparse enough.
_LARGEST_SECTOR = 2048
_MOST_LEAKAGE = 0.02
_ESTIMATE_WORK = 2e8
_ESTIMATE_WORK_PER_TERM = 4e4
_MOST_SETUP_WORK = 2e10


@dataclass(frozen=True, eq=False)
class QuickEvaluator:
    """Gives an error that is about proportional to the evaluator's, and what that costs.

    The evolving state has these typical ``amplitudes`` on these basis ``states``.
    """

    error: Callable[[Schedule], float]
    work: Callable[[Schedule], float]
    states: Words
    amplitudes: Reals

    @classmethod
    def of(cls, evolution: Evolution, accuracy: Accuracy) -> QuickEvaluator | None:
        """None if even a rough simulation costs too much."""
        metric = accuracy.metric
        simulator, subspace = metric.rough_simulator(evolution, accuracy), None
        if simulator is None or simulator.sector.dimension > _LARGEST_SECTOR:
            work = max(_ESTIMATE_WORK, _ESTIMATE_WORK_PER_TERM * len(evolution.hamiltonian))
            subspace = metric.subspace_simulator(
                evolution, accuracy, work * max(1, accuracy.drift_time(evolution))
            )
        if simulator is not None and simulator.setup_work > _MOST_SETUP_WORK:
            simulator = None
        if subspace is not None and (simulator is None or subspace.leakage <= _MOST_LEAKAGE):
            states = subspace.space.graph.states
            return cls(subspace.error, subspace.work, states, subspace.amplitudes)
        if simulator is None:
            return None
        return cls(
            simulator.error, simulator.work, simulator.sector.basis_states(), simulator.amplitudes
        )
