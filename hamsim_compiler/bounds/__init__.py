"""Rigorous bounds on the error of a product formula, and the tightest of those that apply."""

import functools
import math
from collections.abc import Callable, Sequence
from dataclasses import replace
from typing import Self

import numpy as np

from hamsim_compiler.bounds import berry
from hamsim_compiler.bounds.commutator import (
    Commutators,
    Stages,
    from_commuting_terms,
    from_norms,
    from_shared_strings,
)
from hamsim_compiler.bounds.hadfield import TwoNorms
from hamsim_compiler.bounds.nested import NestedCommutators
from hamsim_compiler.bounds.poulin import FreeFermions
from hamsim_compiler.bounds.series import DefectSeries, low_order_constant
from hamsim_compiler.bounds.spectral import fragment_work, sharpened
from hamsim_compiler.ir.bits import Flags, Reals
from hamsim_compiler.ir.fragments import Fragments
from hamsim_compiler.ir.pauli import PauliSum
from hamsim_compiler.simulation.subspace.basis import Subspace

# The most work for the exact norms of free fermions, in amplitude updates.
MOST_FREE_FERMION_WORK = 3e10

# Gives a space in which true norms can be found, and the work allowed for that; or None.
Space = Callable[[], tuple[Subspace, float] | None]

# An angle is a product of several rounded factors.
_ANGLE_PRECISION = 4 * float(np.finfo(float).eps)
_SHARPENING_WORK, _MOST_SHARPENED_LINKS = 1e10, 4e6
# The last degree of the defect's series, for each order that has one.
_DEGREES = {2: 3, 4: 7, 6: 7}
_COMMUTATOR = "a commutator bound (Childs et al. 2021)"
_SERIES = "a bound from the series of nested commutators in one step"
_BERRY = "a bound from the largest fragment's norm (Berry et al. 2007)"
_HADFIELD = "a bound from the two largest norms (Hadfield and Papageorgiou 2018)"


class NamedBound(float):
    """A number with the name of the bound that gave it, for a report's note.

    ``min`` keeps the name of the tightest. Arithmetic drops it, so it never names another figure.
    """

    name: str

    def __new__(cls, value: float, name: str = "") -> Self:
        bound = super().__new__(cls, value)
        bound.name = name
        return bound


def quick() -> None:
    """The ``Space`` of a side check. With any other, commutators are written out as Pauli sums."""


def closed_space(strings: PauliSum, state: Flags | None) -> tuple[Subspace, float] | None:
    """A ``Space`` for rotations about these strings: the state's sector, or else all states."""
    space = Subspace.closed(strings, state, _MOST_SHARPENED_LINKS)
    return None if space is None else (space, _SHARPENING_WORK)


def rounding_error(angle_sum: float) -> float:
    """How far a circuit can be moved by writing angles of this total size as doubles."""
    return _ANGLE_PRECISION * angle_sum


class Bounds:
    """The bounds for formulas over one list of fragments, each worked out at most once.

    ``norms`` bounds the fragments' norms. ``fragments`` has their Pauli terms, if those could be
    had, and ``commute`` says whether the terms within each commute. Poulin's Eqs. 15, 21 and 25
    and Berry's Lemma 4.1 are never below the bounds here from the same norms, and are not tried.
    Commutators that are ``known`` otherwise are in units of the summed norms.
    """

    def __init__(
        self,
        norms: Reals,
        fragments: Fragments | None,
        *,
        commute: bool,
        free_fermions: FreeFermions | None = None,
        known: Commutators | None = None,
    ) -> None:
        self.norms, self.fragments, self._known = norms, fragments, known
        self._commute, self.free_fermions = commute, free_fermions
        self._unit = float(norms.sum()) or 1.0  # Working in this unit keeps high powers in range.
        self._sharpened = functools.cache(self._sharpen)
        self._written_out = functools.cache(self._write_out)
        self._series = functools.cache(self._expand)

    def error(
        self,
        time: float,
        order: int,
        steps: int,
        stages: Stages,
        space: Space = quick,
        passes: Sequence[float] = (),
    ) -> float:
        """The tightest bound for exact angles. ``passes`` has the share of each pass of a step."""
        bounds = {_COMMUTATOR: self.commutator_error(time, order, steps, stages, space)}
        if space is not quick and (series := self._series(order, tuple(passes))):
            bounds[_SERIES] = steps * series.error(self._unit * abs(time) / steps)
        is_suzuki = order > 1 and all(len(shares) == 5 for shares in stages)
        if is_suzuki and (norms := TwoNorms.of(self.norms, time)).largest < math.inf:
            bounds[_BERRY] = berry.error_bound(norms.count, norms.largest, order, steps)
            if self.norms.argmax() == 0:  # As the proof has it.
                bounds[_HADFIELD] = norms.error(order, steps)
        return min(NamedBound(value, name) for name, value in bounds.items())

    def commutator_error(
        self, time: float, order: int, steps: int, stages: Stages, space: Space
    ) -> float:
        """The tightest of those that grow as a power of the time. With a space, α is among them."""
        constant = min(each.constant(order, stages) for each in self._commutators)
        if order <= 2 and constant and self.fragments is not None and (within := space()):
            constant = self._sharpened(order, *within)
        if order <= 2 and constant and space is not quick:
            constant = min(constant, self._written_out(order))
        angle = self._unit * abs(time)
        with np.errstate(over="ignore"):
            return float(constant * angle * np.float64(angle / steps) ** order) if constant else 0.0

    def pauli_constant(self, order: int) -> float:
        """C in the bound C·dt^(order + 1) on a step of order 1 or 2, by Pauli 1-norms."""
        return float(self._commutators[0].constant(order, []) * self._unit ** (order + 1))

    def alpha(self, space: Subspace, work: float) -> float:
        """The same for order 2, with true norms within a space that the fragments keep to."""
        return float(self._sharpened(2, space, work) * self._unit**3)

    @functools.cached_property
    def free_fermion_bounds(self) -> tuple[float, Commutators] | None:
        """Poulin's Eq. 21 and its commutator bounds, if they apply and can be afforded."""
        free = self.free_fermions
        return free.bounds() if free is not None and free.work <= MOST_FREE_FERMION_WORK else None

    @functools.cached_property
    def _scaled(self) -> Fragments:
        assert self.fragments is not None
        terms = self.fragments.terms
        terms = replace(terms, coefficients=terms.coefficients / self._unit)
        return Fragments(terms, self.fragments.starts)

    @functools.cached_property
    def _commutators(self) -> list[Commutators]:
        found = [from_norms(self.norms / self._unit), *filter(None, [self._known])]
        if self.fragments is not None:
            by_terms = from_commuting_terms if self._commute else from_shared_strings
            found.insert(0, by_terms(self._scaled))
        if 1e-50 < self._unit < 1e50 and self.free_fermion_bounds is not None:
            found.append(self.free_fermion_bounds[1].in_units_of(self._unit))
        return found

    @functools.cached_property
    def _nested(self) -> NestedCommutators | None:
        has_terms = self._commute and self.fragments is not None
        return NestedCommutators.of(self._scaled) if has_terms else None

    def _write_out(self, order: int) -> float:
        return math.inf if self._nested is None else low_order_constant(self._nested, order)

    def _expand(self, order: int, passes: tuple[float, ...]) -> DefectSeries | None:
        if not passes or order not in _DEGREES or self._nested is None:
            return None
        return DefectSeries.of(self._nested, passes, _DEGREES[order])

    def _sharpen(self, order: int, space: Subspace, work: float) -> float:
        loose = np.min([c.first if order == 1 else c.second for c in self._commutators], axis=0)
        most = int(work / fragment_work(space))
        return float(sharpened(loose, self._scaled, space, order, most).sum())
