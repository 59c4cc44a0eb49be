"""A molecule in a field, which is a one-body operator and so joins the Fock operator.

Between two fragments the orbitals then follow the time-ordered evolution under both. That merges
into the Givens network as the static one does, and so costs no gate. Only the networks differ from
step to step, so all steps are written out as one.
"""

from __future__ import annotations

import functools
import itertools
import math
from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np
import scipy.linalg

from hamsim_compiler.ir.bits import Reals
from hamsim_compiler.ir.drive.course import Course
from hamsim_compiler.ir.drive.one_body import OneBodyDrive
from hamsim_compiler.ir.orbitals import Determinants, Layer, Molecule
from hamsim_compiler.methods.factorised.formula import Excess, Field, Splitting
from hamsim_compiler.passes.formulas.clocked import magnus_totals
from hamsim_compiler.planner.evolution import Evolution

# The orbitals are followed in fourth-order Magnus steps, in which their phases part by this much.
_ANGLE = 0.3
# First-order odds of an excitation mean nothing past this.
_MOST_ODDS = 0.25


@dataclass(frozen=True, eq=False, kw_only=True)
class InField(Splitting):
    """So many steps of a ``static`` splitting, as one step that lasts for the whole evolution."""

    static: Splitting
    steps: int
    drive: OneBodyDrive
    course: Course

    @classmethod
    def of(cls, static: Splitting, steps: int, evolution: Evolution) -> InField:
        """Under the evolution's drive."""
        assert evolution.one_body_drive is not None
        return cls(
            *(static.molecule, static.fit, static.rates, static.remainder),
            *(static.price / steps, static.excesses * steps),
            static=static,
            steps=steps,
            drive=evolution.one_body_drive,
            course=evolution.timeline.spans()[0].course,
        )

    @property
    def constant(self) -> float:
        totals = self.course.amounts(self.course.length)
        return self.static.constant + float(totals @ self.drive.constants / totals[0])

    def step(self) -> Iterator[Field | Excess | Layer]:
        events, steps = list(self.static.step()), self.steps
        shares = [own.share for own in events if isinstance(own, Field) and own.shift is None]
        fields = self._fields(np.cumsum([0.0, *shares * steps]) / steps)
        for step, own in itertools.product(range(steps), events):
            moment = (step + own.moment) / steps
            if isinstance(own, Excess):
                yield Excess(moment)
            elif isinstance(own, Layer):
                yield replace(own, share=own.share / steps, moment=moment)
            elif own.shift is None:
                yield next(fields)
            else:
                yield own._replace(share=own.share / steps, moment=moment)

    def _fields(self, moments: Reals) -> Iterator[Field]:
        """Between each two shares of the time, the one-body matrix that has the same effect."""
        course, matrices = self.course, self.drive.matrices.copy()
        matrices[0], clocks = self.molecule.fock, course.amounts(course.breaks)[:, 0]
        places = np.interp(moments, clocks / clocks[-1], course.breaks)
        places[[0, -1]] = 0.0, course.length
        turning = course.turning(np.ptp(np.linalg.eigvalsh(matrices), axis=1), course.grid)
        fine = np.interp(np.arange(0, turning[-1], _ANGLE), turning, course.grid)
        ends = np.unique(np.concatenate([places, course.grid, fine]))
        amounts = np.diff(magnus_totals(course, ends, 2), axis=0)
        for first, last in itertools.pairwise(2 * np.searchsorted(ends, places)):
            values, bases = np.linalg.eigh(np.tensordot(amounts[first:last], matrices, 1))
            factors = bases * np.exp(-1j * values)[:, None] @ bases.transpose(0, 2, 1)
            whole = functools.reduce(
                np.matmul, factors[::-1], np.eye(len(matrices[0]), dtype=complex)
            )
            phases, basis = scipy.linalg.schur(whole, "complex")
            yield Field(basis * -np.angle(phases.diagonal()) @ basis.conj().T / clocks[-1], 1.0)


def with_excitations(molecule: Molecule, evolution: Evolution) -> Molecule:
    """With the determinants that the field excites, so that a fit's weights allow for them.

    Their odds are those of first-order perturbation theory, at the gaps of single excitations,
    and are averaged over the time.
    """
    if molecule.filled is None or (drive := evolution.one_body_drive) is None:
        return molecule
    course, density, energies = (
        evolution.timeline.spans()[0].course,
        molecule.density,
        molecule.fock.diagonal(),
    )
    empty, filled = np.nonzero(density[:, None] < density)
    coulomb, exchange = (np.einsum(k, molecule.two_body) for k in ("ppqq->pq", "pqqp->pq"))
    gaps = (energies[:, None] - energies - coulomb + 2 * exchange)[empty, filled]
    amounts = course.amounts(course.grid)
    clocks, pushes = (amounts[1:, 0] + amounts[:-1, 0]) / 2, np.diff(amounts, axis=0)
    phases = np.exp(1j * np.outer(clocks, gaps)) * np.sinc(np.outer(pushes[:, 0], gaps) / math.tau)
    amplitudes = np.cumsum(pushes @ drive.matrices[:, empty, filled] * phases, axis=0)
    odds = np.minimum(2 * pushes[:, 0] @ np.abs(amplitudes) ** 2 / amounts[-1, 0], _MOST_ODDS)
    units = np.eye(len(molecule), dtype=np.int64)
    found = Determinants(odds, molecule.filled.sum(axis=0) + units[empty] - units[filled])
    if (given := molecule.determinants) is not None:
        found = Determinants(np.append(given.weights, odds), np.vstack([given[1], found[1]]))
    return replace(molecule, determinants=found)
