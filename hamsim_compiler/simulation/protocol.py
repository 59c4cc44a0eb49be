"""What the simulators have in common, whatever they run and however they hold a state.

Each simulator derives from one of the protocols, so that mypy holds it to that. Work is counted in
amplitude updates, of which a core does a few billion a second.
"""

from __future__ import annotations

import math
from abc import abstractmethod
from typing import NamedTuple, Protocol, TypeVar

import numpy as np

from hamsim_compiler.ir.bits import Amplitudes

# What a simulator runs: a schedule, an orbital circuit, a formula over a matrix's fragments.
Formula_contra = TypeVar("Formula_contra", contravariant=True)


class OutOfReachError(Exception):
    """A simulator that truncates cannot do this. The message is a clause that says why."""


class Simulator(Protocol[Formula_contra]):
    """Works out the errors of formulas for one evolution, in one metric.

    Attributes:
        setup_work: What the first figure costs beside its own work, mostly for the exact answer.
            It is infinite if the system is out of reach.
    """

    setup_work: float

    @abstractmethod
    def work(self, formula: Formula_contra, /) -> float:
        """What ``screen`` costs."""

    @abstractmethod
    def error(self, formula: Formula_contra, /) -> float:
        """The formula's error."""

    def screen(self, formula: Formula_contra, /) -> float:
        """A figure that may be quicker and lower: what fails by it fails by ``error`` too."""
        return self.error(formula)


class StateSimulation(Simulator[Formula_contra], Protocol[Formula_contra]):
    """A simulator that follows one state, and can tell its distance from its phase."""

    @abstractmethod
    def deviation(self, formula: Formula_contra, /) -> Deviation:
        """How the formula's final state differs from the exact one."""


class Deviation(NamedTuple):
    """A state's ``distance`` from the exact one at the best phase, and how far ahead it is."""

    distance: float
    phase: float

    @classmethod
    def between(cls, state: Amplitudes, exact: Amplitudes) -> Deviation:
        """Of two unit vectors."""
        return cls(state_distance(state, exact), float(np.angle(np.vdot(exact, state))))

    def at(self, phase: float | None) -> float:
        """The distance once the state is turned back by this phase; for None, by the best."""
        if phase is None:
            return self.distance
        turned = (4 - 2 * self.distance**2) * math.sin((self.phase - phase) / 2) ** 2
        return math.sqrt(self.distance**2 + max(turned, 0.0))


def state_distance(first: Amplitudes, second: Amplitudes) -> float:
    """The 2-norm of the difference, minimised over a global phase."""
    # Subtracting keeps the digits that sqrt(2 - 2|overlap|) would lose.
    return float(np.linalg.norm(first * np.exp(1j * np.angle(np.vdot(first, second))) - second))
