"""The cost model of Mehendale et al. (2025), App. A.7."""

from __future__ import annotations

import math
from dataclasses import dataclass

import scipy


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


@dataclass(frozen=True)
class ResourceEstimate:
    """A step's rotations and time, and the three errors, in energy, that add up (Eq. 34)."""

    rotations: int
    time_step: float
    trotter: float
    phase_estimation: float
    synthesis: float

    @classmethod
    def cheapest(
        cls, rotations: int, time_step: float, trotter: float, error: float
    ) -> ResourceEstimate:
        """With the rest of the error shared so that Eq. 33 is least."""
        rest = error - trotter
        resources = cls(rotations, time_step, trotter, 0.97 * rest, 0.03 * rest)
        for _ in range(4):  # Where the derivatives by the two errors agree.
            synthesis = rest / (1 + resources.t_per_rotation * math.log(2) / 1.15)
            resources = cls(rotations, time_step, trotter, rest - synthesis, synthesis)
        return resources

    @classmethod
    def by_law(
        cls, rotations: int, constant: float, longest: float, error: float
    ) -> ResourceEstimate:
        """With the best step up to ``longest``, if the shift is ``constant`` times its square."""

        def at(share: float) -> ResourceEstimate:
            step = min(longest, math.sqrt(share * error / constant)) if constant else longest
            return cls.cheapest(rotations, step, constant * step**2, error)

        best = scipy.optimize.minimize_scalar(lambda share: at(share).t_count, bounds=(0.01, 0.9))
        return at(float(best.x))

    @property
    def steps(self) -> float:
        """Eq. 32."""
        return 0.76 * math.pi / (self.phase_estimation * self.time_step)

    @property
    def t_per_rotation(self) -> float:
        """For a tolerance that lets all of a step's rotations shift the energy by ``synthesis``."""
        digits = math.log2(max(1.0, self.rotations / (self.synthesis * self.time_step)))
        return 1.15 * digits + 9.2

    @property
    def t_count(self) -> float:
        """Eq. 31."""
        return self.rotations * self.t_per_rotation * self.steps
