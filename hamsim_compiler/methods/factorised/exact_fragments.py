"""The fragments of the other fermionic groupings, the weaker ones at lower rates."""

import numpy as np

from hamsim_compiler.methods.factorised.candidate import (
    OrbitalFormula,
    fitted_molecule,
    orbital_formula,
)
from hamsim_compiler.methods.factorised.control import Way
from hamsim_compiler.methods.factorised.formula import Splitting
from hamsim_compiler.passes.grouping.fermionic.compressed.fit import Fit
from hamsim_compiler.planner.synthesis_cache import SynthesisCache

_RATES = (8, 4, 2)
# An error that goes as a fragment's size over its rate squared is cheapest to lower at rates that
# go as this power of the sizes, if the errors add up in squares.
_POWER = 0.4


def by_strength(
    cache: SynthesisCache, rates: tuple[int, ...] | None, excesses: int | None, way: Way | None
) -> OrbitalFormula:
    """Each fragment takes the rate that is nearest to its due."""
    molecule, grouping = cache.shared(fitted_molecule), cache.search.grouping
    found, tolerance = cache.factorisation(grouping)
    size, fragments = len(molecule), [own for own in found.fragments if own.pairs.any()]
    bases = np.array([own.basis.real for own in fragments]).reshape(-1, size, size)
    couplings = np.array([2 * own.pairs[:size, size:] for own in fragments]).reshape(bases.shape)
    # What couples to the number of electrons alone commutes with all else.
    centring = np.eye(size) - 1 / size
    sizes = np.linalg.norm(centring @ couplings @ centring, axis=(1, 2)) + 1e-300
    rates, order = rates or _RATES, np.argsort(-sizes, kind="stable")
    due = max(rates) * (sizes[order] / sizes.max(initial=0)) ** _POWER
    groups = np.abs(np.log(due[:, None] / rates)).argmin(axis=1)
    fit = Fit(bases[order], couplings[order], groups, np.zeros((len(rates), size, size)))
    choices = {"grouping": grouping, "fit_tolerance": tolerance}
    return orbital_formula(cache, Splitting(molecule, fit, rates), choices, excesses, way)
