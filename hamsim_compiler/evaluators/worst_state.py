"""The error of the worst state on a lattice, which is the operator norm, from small clusters."""

import functools
import math
from collections.abc import Iterator
from dataclasses import replace

from hamsim_compiler.evaluators.clusters import ClusterEvaluator, StretchEvaluator
from hamsim_compiler.ir.schedule import Schedule
from hamsim_compiler.methods.fitted.patch import patches
from hamsim_compiler.planner.candidate import Scheduled
from hamsim_compiler.planner.evidence import Evidence
from hamsim_compiler.simulation.clusters.linked import Figure, LinkedClusters
from hamsim_compiler.simulation.clusters.norms import ClusterNorms, patch_ratio
from hamsim_compiler.simulation.clusters.starts import Starts

# Where sites have more neighbours than the first, a cluster is mostly edge. A patch of the second
# size, whose cut bonds are joined in pairs, then shows how much worse the bulk's worst state is.
_MOST_NEIGHBOURS, _PATCH = 2.5, 14


class WorstStateEvaluator(ClusterEvaluator):
    """For the operator metric, and for an initial state that clusters cannot follow.

    The clusters' own figure is a typical state's. Screens take the worst to be √n times that.
    """

    margin, follows_state = 1.2, False

    def set_up(self) -> None:
        super().set_up()
        self._typical = dict[Schedule, float]()

    def phase(self, candidate: Scheduled, steps: int) -> None:
        """The figure counts the phase."""

    def evidence(self, candidate: Scheduled, steps: int, value: float) -> Evidence:
        found = super().evidence(candidate, steps, value)
        if (typical := self._typical.get(candidate.schedule(steps))) is None:
            return found
        note = f"A typical state's error (normalised Frobenius) is about {typical:.1e} (estimated)."
        return replace(found, notes=(*found.notes, note))

    @property
    def _suits_metric(self) -> bool:
        if self.metric.needs_state:
            return self.evolution.occupations is None
        return self.metric.name == "operator"

    @functools.cached_property
    def _starts(self) -> Starts:
        return Starts()

    @property
    def _scale(self) -> float:
        return self.accuracy.sensitivity * math.sqrt(self._local.num_sites)

    @functools.cached_property
    def _sum(self) -> LinkedClusters:
        # In pairs, so that a cluster ends as the lattice does. A fit errs most at other ends.
        return LinkedClusters(self._clusters, block=2)

    @functools.cached_property
    def _norms(self) -> ClusterNorms:
        return ClusterNorms(self._clusters, self._sum.order)

    def _figures(self, schedule: Schedule, work: float, is_random: bool) -> Iterator[Figure]:
        return self._sum.figures(self._split(schedule), work, is_random=True)

    def _in_metric(self, value: float, schedule: Schedule, repeats: float = 1.0) -> float:
        self._typical[schedule] = value
        formula, local = self._split(schedule), self._local
        ratios, parts = [self._norms.ratio(formula, value)], formula.splitting.parts
        if local.graph.nnz > _MOST_NEIGHBOURS * local.num_sites and parts.min() >= 0:
            ratios += [patch_ratio(own, formula) for own, _ in patches(local, parts, _PATCH)]
        worst = value * self._scale * max(ratios)
        return min(2 * self.accuracy.sensitivity, worst * repeats) + self.phase_rounding

    def _describe(self, source: str, doubt: str = "") -> None:
        self.note = f"The error is that of the worst state, estimated {source}.{doubt}"
        if self.metric.needs_state:
            self.note += " No cluster can follow this initial state, whose own may be far smaller."


class WorstStretchEvaluator(WorstStateEvaluator, StretchEvaluator):
    """For long times. The norms of the stretches' errors add up to no less than the whole's."""
