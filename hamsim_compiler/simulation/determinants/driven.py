"""The exact evolution of a molecule in a field, by SciPy's Runge-Kutta solver."""

from __future__ import annotations

import cmath
import functools
import itertools
import math
from typing import Any

import numpy as np
import scipy.integrate

from hamsim_compiler.ir.bits import Amplitudes
from hamsim_compiler.ir.drive.course import Timeline
from hamsim_compiler.ir.drive.one_body import OneBodyDrive
from hamsim_compiler.ir.kernels import serial_algebra
from hamsim_compiler.simulation.determinants import DeterminantSimulator

# Real products with H, for each radian that the widest gap turns by, and for each piece.
_PER_RADIAN, _PER_PIECE = 40, 30


class DrivenDeterminants(DeterminantSimulator):
    """Its exact state has the phase of the drive's constants, though not of the molecule's."""

    def __init__(self, drive: OneBodyDrive, timeline: Timeline, *arguments: Any) -> None:
        """The other ``arguments`` are those of a static simulator."""
        super().__init__(*arguments)
        self._drive, self._timeline = drive, timeline
        self.tolerance = max(self.tolerance, 1e-9)
        pieces = sum(len(own.course.series) * own.repeats for own in timeline.shortest)
        angle = np.ptp(self._molecule.canonical[0]) * abs(self.time)
        self.setup_work = float((_PER_RADIAN * angle + _PER_PIECE * pieces) * self.product_work)

    @functools.cached_property
    @serial_algebra()
    def exact(self) -> Amplitudes:
        state, whole, (matrices, constants) = self.start() + 0j, self.hamiltonian, self._drive
        fields, shape = [whole.one_body(own) for own in matrices[1:]], state.shape
        energy = np.vdot(state, whole.apply(state)).real

        def slope(rates: Any, last: float, place: float, flat: Amplitudes) -> Amplitudes:
            own, (first, *others) = flat.reshape(shape), rates(min(place, last))
            found = first * (whole.apply(own) - energy * own)
            for rate, (up, down) in zip(others, fields, strict=True):
                found += rate * (up @ own + own @ down)
            return np.asarray(-1j * found.ravel())

        flat, limits = state.ravel(), {"rtol": self.tolerance / 30, "atol": self.tolerance / 300}
        for course, _, _, repeats in self._timeline.shortest:
            pieces = list(itertools.pairwise(np.unique(course.breaks).tolist()))
            for _, (low, high) in itertools.product(range(repeats), pieces):
                own = functools.partial(slope, course.rates, math.nextafter(high, 0))
                first = min(high - low, 0.5 / abs(self.time))
                solver = scipy.integrate.DOP853(own, low, flat, high, first_step=first, **limits)
                while solver.status == "running":
                    solver.step()
                flat = solver.y
        phase = energy * self.time + self._timeline.total @ constants
        return np.asarray(flat.reshape(shape) * cmath.exp(-1j * phase))
