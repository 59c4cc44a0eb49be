"""Splittings of growing size, for a search to try."""

import functools
import logging
import math
from dataclasses import replace

import numpy as np

from hamsim_compiler.exceptions import InputError
from hamsim_compiler.methods.factorised.candidate import (
    OrbitalFormula,
    fitted_molecule,
    orbital_formula,
    state_target,
)
from hamsim_compiler.methods.factorised.compression import Compression, Shape
from hamsim_compiler.methods.factorised.control import Way, is_mirrored
from hamsim_compiler.methods.factorised.exact_fragments import by_strength
from hamsim_compiler.methods.factorised.orbital_circuit import circuit_gates
from hamsim_compiler.methods.factorised.stored import from_text, to_text
from hamsim_compiler.planner.synthesis_cache import SynthesisCache

# A typical double excitation turns by the first angle in a step, or by the second in a single one.
_STEP_ANGLE, _LONGEST_STEP = 2.5, 5.0
# Past two fragments for each orbital, the steps grow with this power of the size. Further
# fragments then lower the error less than a shorter step does.
_RANK_PER_ORBITAL, _STEP_POWER = 2, 0.6


class Trials:
    """Over the fragments of an exact factorisation, the size is the number of steps.

    For the ``excesses`` and the ``way`` see ``orbital_formula``.
    """

    least = 1

    def __init__(
        self,
        cache: SynthesisCache,
        rates: tuple[int, ...] | None,
        excesses: int | None,
        way: Way | None,
    ) -> None:
        self._cache, self._rates, self._excesses, self._way = cache, rates, excesses, way

    @property
    def first(self) -> int:
        """The size to start from."""
        return 1

    @property
    def work(self) -> float:
        """What fitting has taken so far."""
        return 0.0

    @property
    def unit_gates(self) -> float:
        """About the CNOTs for each unit of size."""
        return max(1.0, circuit_gates(self._exact.circuit(1)))

    def given(self, steps: int) -> OrbitalFormula:
        """The candidate for steps that are not searched for."""
        return self._exact

    def rough_error(self, size: int) -> float:
        """A quick figure that is within a few times the error, or else 0."""
        return 0.0

    def at(self, size: int, thrift: float) -> tuple[OrbitalFormula, int]:
        """A candidate and its steps. The higher the ``thrift``, the more gates are left out."""
        return self._exact, size

    @functools.cached_property
    def _exact(self) -> OrbitalFormula:
        return by_strength(self._cache, self._rates, self._excesses, self._way)


class CompressedTrials(Trials):
    """Unless the rank is given, the size is the rank that the fewest steps would have."""

    def __init__(
        self,
        cache: SynthesisCache,
        rates: tuple[int, ...] | None,
        excesses: int | None,
        way: Way | None,
        target: float | None,
        text: str | None = None,
        start: int = 0,
    ) -> None:
        """For the ``target`` see ``Compression``. Each ``start`` has its own random orbitals."""
        super().__init__(cache, rates, excesses, way)
        search, molecule = cache.search, cache.shared(fitted_molecule)
        self._molecule, self._rank, self._text = molecule, search.rank, text
        time, seed = cache.evolution.time or 1.0, search.seed + (start << 32)
        self.compression = Compression(molecule, time, target, search.effort, seed, excesses == 0)
        self.least = 1 if search.rank else len(rates or (2,))

    @property
    def first(self) -> int:
        return self._fewest_steps if self._rank else len(self._molecule) // 3

    @property
    def work(self) -> float:
        return self.compression.work

    @property
    def unit_gates(self) -> float:
        rank = self._rank or self._fewest_steps
        return max(1.0, self.compression.gates(rank, self._rates or (2,)))

    def given(self, steps: int) -> OrbitalFormula:
        rank = self._rank or max(len(self._molecule), self.least)
        return self._stored or self._fitted(Shape(rank, self._rates_for(rank, steps), steps), 0.0)

    def rough_error(self, size: int) -> float:
        scale = self._cache.accuracy.formula_error / state_target(self._cache)
        return 0.0 if self._rank else scale * self.compression.rough_error(self._shape(size))

    def at(self, size: int, thrift: float) -> tuple[OrbitalFormula, int]:
        shape = self._shape(size)
        return self._stored or self._fitted(shape, thrift), shape.steps

    @functools.cached_property
    def _fewest_steps(self) -> int:
        angle = self.compression.spectrum.gap * abs(self._cache.evolution.time)
        return 1 if angle < _LONGEST_STEP else round(angle / _STEP_ANGLE)

    def _shape(self, size: int) -> Shape:
        rank, steps = self._rank, size
        if rank is None:
            excess = max(1.0, size / (_RANK_PER_ORBITAL * len(self._molecule)))
            steps = round(self._fewest_steps * excess**_STEP_POWER)
            rank = max(math.ceil(self._fewest_steps * size / steps), self.least)
        return Shape(rank, self._rates_for(rank, steps), steps)

    def _rates_for(self, rank: int, steps: int) -> tuple[int, ...]:
        return self._rates or self.compression.rates(rank, max(1.0, steps / self._fewest_steps))

    @functools.cached_property
    def _stored(self) -> OrbitalFormula | None:
        if not (self._text and self._rank and self._rates):
            return None
        if (found := self._read(self._text, self._rank, self._rates)) is None:
            logging.getLogger(__name__).warning(
                "the stored fragments are for other integrals or orbitals; fitting anew"
            )
        return found

    def _fitted(self, shape: Shape, thrift: float) -> OrbitalFormula:
        may_drop = self._molecule.filled is not None and self._way != "angles"
        splitting = self.compression.splitting(shape, thrift * may_drop)
        if is_mirrored(self._way, self._cache.evolution):
            splitting = replace(splitting, remainder=None)
        is_finite = np.isfinite(splitting.fit.couplings).all()
        if not is_finite or (found := self._read(to_text(splitting), *shape[:2])) is None:
            raise InputError("the fit of grouping 'cdf' does not converge; use 'lr'")
        return found

    def _read(self, text: str, rank: int, rates: tuple[int, ...]) -> OrbitalFormula | None:
        splitting = from_text(text, self._molecule, rank, rates)
        choices = {"grouping": "cdf", "rank": rank, "fragments": text}
        if splitting is None:
            return None
        if self._cache.accuracy.metric.is_spectral and not splitting.fit.shifts.any():
            # A stored fit without shifts was made for all states.
            splitting = replace(splitting, molecule=replace(self._molecule, filled=None))
        return orbital_formula(self._cache, splitting, choices, self._excesses, self._way)
