"""A block encoding with its errors, and the steps that phase estimation over it then takes."""

import functools
import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any

import scipy

from hamsim_compiler.exceptions import InputError
from hamsim_compiler.ir.program import AND, TOFFOLI, GateProgram
from hamsim_compiler.passes.block_encoding.encoding import BlockEncoding
from hamsim_compiler.passes.block_encoding.walk import walk_estimation, walk_step
from hamsim_compiler.passes.synthesis.fault_tolerant.sine_window import phase_deviation, steps_for

# Of the error, for the few rotations that prepare and read the registers.
SYNTHESIS_SHARE = 1e-3
MOST_BITS = 48


@dataclass(frozen=True)
class Goal:
    """The whole ``error``, phase estimation's part if that is fixed, and the most ancillas."""

    error: float
    phase_error: float | None
    ancillas: int | None

    @property
    def room(self) -> float:
        """The most that an encoding's own errors may add up to."""
        return self.error * (1 - SYNTHESIS_SHARE) - (self.phase_error or 0.05 * self.error)

    @property
    def usual(self) -> float:
        """About what they add up to in the cheapest encoding."""
        return self.room if self.phase_error else 0.15 * self.error

    def resolution(self, spent: float) -> float:
        """What phase estimation gets beside such errors."""
        return self.phase_error or self.error * (1 - SYNTHESIS_SHARE) - spent

    def merit(self, toffolis: float, slope: float, spent: float) -> float:
        """About the Toffolis in all. Beyond the room it is huge, and grows with the excess."""
        if not spent <= self.room:
            return 1e100 * spent / self.room
        return toffolis * slope * math.pi / (2 * self.resolution(spent))


def slope_of(one_norm: float, centre: float, ceiling: float | None) -> float:
    """The most that an energy below the ceiling changes with the walk's angle: λ·sin θ."""
    depth = 0.0 if ceiling is None else min(one_norm, max(0.0, centre - ceiling))
    return math.sqrt(one_norm**2 - depth**2)


def energy_deviation(one_norm: float, slope: float, steps: int) -> float:
    """The energy's standard deviation. Rare outcomes far from the angle add the second term."""
    angle = 2 * phase_deviation(2 * steps - 1)  # The register counts in θ, not in 2θ.
    return math.sqrt((slope * angle) ** 2 + 4 * one_norm**2 / (steps + 0.5) ** 3)


@dataclass(frozen=True, eq=False)
class Design:
    """``errors`` are shifts of the ground energy by their causes, of this ``kind``.

    The steps suffice for any level up to the ``ceiling``. The ``parameters`` describe it.
    """

    name: str
    goal: Goal
    encoding: BlockEncoding
    ceiling: float | None
    errors: dict[str, float]
    kind: str
    parameters: dict[str, Any]
    notes: tuple[str, ...] = ()

    @functools.cached_property
    def step(self) -> GateProgram:
        """One step of the walk."""
        return walk_step(self.encoding)

    @property
    def toffolis(self) -> int:
        """In one step."""
        return self.step.count(TOFFOLI, AND)

    @property
    def slope(self) -> float:
        """See ``slope_of``."""
        return slope_of(self.encoding.one_norm, self.encoding.centre, self.ceiling)

    @property
    def merit(self) -> float:
        """See ``Goal.merit``."""
        return self.goal.merit(self.toffolis, self.slope, sum(self.errors.values()))

    @functools.cached_property
    def steps(self) -> int:
        """The fewest that resolve what the errors leave."""
        norm, wanted = self.encoding.one_norm, self.goal.resolution(sum(self.errors.values()))
        if energy_deviation(norm, self.slope, 1) <= wanted:
            return 1
        root = scipy.optimize.brentq(
            lambda n: energy_deviation(norm, self.slope, n) - wanted,
            1,
            4 * steps_for(wanted / norm) + 8,
        )
        return math.ceil(float(root))

    @functools.cached_property
    def ancillas(self) -> int:
        """With the register of phase estimation and its unary iteration."""
        return walk_estimation(self.encoding, self.steps, ()).ancillas


class TooWideError(InputError):
    """An encoding needs so many ``ancillas`` at its narrowest."""

    def __init__(self, ancillas: int) -> None:
        super().__init__(f"the ancillas are too few for qubitization; {ancillas} would do")
        self.ancillas = ancillas


def narrowed(design_of: Callable[[float], Design]) -> Design:
    """With the widest lookups that the ancillas allow."""
    design = design_of(math.inf)
    most, widest = design.goal.ancillas, float(design.step.ancillas)
    if most is None or design.ancillas <= most:
        return design
    if (design := design_of(0)).ancillas > most:
        raise TooWideError(design.ancillas)
    # A narrower lookup may leave more qubits behind, so the widths cannot be bisected.
    widest = min(widest, most)
    while widest >= 4 and (wider := design_of(widest)).ancillas > most:
        widest *= 0.9
    return wider if widest >= 4 else design


def best_bits(
    goal: Goal, spent: float, toffolis: float, trials: Sequence[tuple[int, float, float]]
) -> list[int]:
    """The bits of each rounding. A trial is so many bits, their error, and the Toffolis of a bit.

    Each bit halves its error. The ``toffolis`` are those at the trials' bits.
    """

    def merit(bits: list[int]) -> float:
        changes = [
            (new - old, error, price) for new, (old, error, price) in zip(bits, trials, strict=True)
        ]
        cost = max(1.0, toffolis + sum(more * price for more, _, price in changes))
        return goal.merit(cost, 1.0, spent + sum(error * 0.5**more for more, error, _ in changes))

    def worth(k: int) -> float:
        old, error, price = trials[k]
        return error * 0.5 ** (best[k] - old) / price

    best = [MOST_BITS] * len(trials)
    while True:
        moves = {k: [*best[:k], own - 1, *best[k + 1 :]] for k, own in enumerate(best) if own > 4}
        if not (better := [k for k, move in moves.items() if merit(move) < merit(best)]):
            return best
        # The bit that costs the least error for each Toffoli that it saves goes first.
        best = moves[min(better, key=worth)]


def least(merit: Callable[[int], float], most: int) -> int:
    """The count up to ``most`` with about the least merit, which is huge for too small a count."""
    merit, best = functools.cache(merit), most
    for factor in (2, 1.3, 1.1, 1.03):
        for step in (1 / factor, factor):
            while 1 <= (other := round(best * step)) <= most and merit(other) < merit(best):
                best = other
    return best
