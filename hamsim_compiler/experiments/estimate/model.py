"""The cost model of Mehendale et al. (2025), App. A.7."""

from __future__ import annotations

import math
from dataclasses import dataclass
from typing import NamedTuple

import scipy

from hamsim_compiler.ir.program import T_PER_TOFFOLI


@dataclass(frozen=True)
class RotationModel:
    """A rotation's mean T gates: ``slope``·log2(1/ε) + ``offset``, with ε in its paper's norm.

    A tolerance is here a distance between operators, up to a phase. In the diamond norm that is
    twice as much, its ``scale``. A model that ``is_channel`` draws its words at random, so its
    error shifts no eigenvalue: the tolerances add up to a bound on the change in any probability.
    """

    slope: float
    offset: float
    words: str
    scale: float = 1.0
    is_channel: bool = False

    def t_gates(self, tolerance: float) -> float:
        """For one rotation."""
        return max(
            0.0, self.slope * math.log2(max(1.0, 1 / (self.scale * tolerance))) + self.offset
        )


def _in_diamond_norm(name: str, slope: float, offset: float, *, is_channel: bool) -> RotationModel:
    law = f"{slope}·log2(1/ε) {'+' if offset > 0 else '-'} {abs(offset)}"
    words = f"{name}: {law} for each rotation, with ε in the diamond norm (Kliuchnikov et al. 2023)"
    return RotationModel(slope, offset, words, 2.0, is_channel)


T_MODEL = "repeat until success: 1.15·log2(1/ε) + 9.2 for each rotation (Mehendale et al., Eq. 33)"
DEFAULT_ROTATION_MODEL = "repeat-until-success"
ROTATION_MODELS = {
    DEFAULT_ROTATION_MODEL: RotationModel(1.15, 9.2, T_MODEL),
    "gridsynth": _in_diamond_norm("gridsynth", 3.02, 1.77, is_channel=False),
    "mixed": _in_diamond_norm("mixed", 1.52, -0.01, is_channel=True),
    "mixed-fallback": _in_diamond_norm("mixed fallback", 0.53, 4.86, is_channel=True),
}


class StepGates(NamedTuple):
    """What one more step adds: rotations with the model of their cost, T gates and Toffolis."""

    rotations: int
    model: RotationModel
    t: int = 0
    toffolis: int = 0


@dataclass(frozen=True)
class ResourceEstimate:
    """A step's gates and time, and the three errors, in energy, that add up (Eq. 34).

    The ``short_steps`` widen the readout's window. The paper has none.
    """

    gates: StepGates
    time_step: float
    trotter: float
    phase_estimation: float
    synthesis: float
    short_steps: int = 0

    @classmethod
    def cheapest(
        cls, gates: StepGates, time_step: float, trotter: float, error: float
    ) -> ResourceEstimate:
        """With the rest of the error shared so that Eq. 33 is least."""
        rest, exact = error - trotter, gates.t + T_PER_TOFFOLI * gates.toffolis
        resources = cls(gates, time_step, trotter, 0.97 * rest, 0.03 * rest)
        for _ in range(4):  # Where the derivatives by the two errors agree.
            each = max(1.0, resources.t_per_rotation) + exact / max(1, gates.rotations)
            synthesis = rest / (1 + each * math.log(2) / gates.model.slope)
            resources = cls(gates, time_step, trotter, rest - synthesis, synthesis)
        return resources

    @classmethod
    def by_law(
        cls, gates: StepGates, constant: float, longest: float, error: float
    ) -> ResourceEstimate:
        """With the best step up to ``longest``, if the shift is ``constant`` times its square."""

        def at(share: float) -> ResourceEstimate:
            step = min(longest, math.sqrt(share * error / constant)) if constant else longest
            return cls.cheapest(gates, step, constant * step**2, error)

        best = scipy.optimize.minimize_scalar(
            lambda share: at(share).t_equivalent, bounds=(0.01, 0.9)
        )
        return at(float(best.x))

    @property
    def error(self) -> float:
        """The sum of the three."""
        return self.trotter + self.phase_estimation + self.synthesis

    @property
    def steps(self) -> float:
        """Eq. 32, and the short ones."""
        return 0.76 * math.pi / (self.phase_estimation * self.time_step) + self.short_steps

    @property
    def t_per_rotation(self) -> float:
        """For a tolerance that lets all of a step's rotations shift the energy by ``synthesis``."""
        tolerance = self.synthesis * self.time_step / max(1, self.gates.rotations)
        return self.gates.model.t_gates(tolerance)

    @property
    def t_count(self) -> float:
        """Eq. 31, with the T gates that are no rotations."""
        return (self.gates.rotations * self.t_per_rotation + self.gates.t) * self.steps

    @property
    def t_equivalent(self) -> float:
        """The same, with the Toffolis."""
        return self.t_count + T_PER_TOFFOLI * self.gates.toffolis * self.steps
