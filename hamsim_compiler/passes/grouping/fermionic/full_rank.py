"""Greedy full-rank optimisation (GFRO; Yen and Izmaylov 2021).

Each fragment is the least-squares fit to what the earlier ones left. In given orbitals the best
coefficients are the rest's own entries (pp|qq), so only the orbitals are searched.
"""

import math

import numpy as np
import scipy

from hamsim_compiler.exceptions import InputError
from hamsim_compiler.ir.bits import Flags, Reals
from hamsim_compiler.ir.factorisation import Factorisation, OrbitalFragment
from hamsim_compiler.passes.grouping.fermionic.low_rank import eigenbasis
from hamsim_compiler.progress import Progress

MOST_ORBITALS = 16
_MOST_FRAGMENTS = 20_000
_SEARCH = {"maxiter": 200, "ftol": 1e-5, "gtol": 1e-5}


def full_rank(tensors: Reals, copies: int, *, tolerance: float, seed: int) -> Factorisation:
    """Fragments, until the 1-norm of the rest over all spins is within ``tolerance``.

    ``tensors`` holds one real tensor with the symmetry of integrals, or two: for electrons of the
    same spin and of opposite spins.
    """
    size = tensors.shape[1]
    if size > MOST_ORBITALS * (3 - copies):
        raise InputError(
            f"a GFRO fit takes too long above {2 * MOST_ORBITALS} modes; use 'lr' or 'lr-lcu'"
        )
    rest = tensors.reshape(len(tensors), size**2, size**2).copy()
    # Orbitals that no hop joins, as those of opposite spin, are never mixed.
    _, blocks = scipy.sparse.csgraph.connected_components(
        tensors.any(axis=(0, 3, 4)), directed=False
    )
    may_mix = blocks[:, None] == blocks
    generator, fragments = np.random.default_rng(seed), list[OrbitalFragment]()
    first = leftover = copies**2 * float(np.abs(rest).sum()) / len(rest)
    with Progress("fitting fragments", math.log(max(first / tolerance, 2))) as progress:
        while leftover > tolerance:
            if len(fragments) == _MOST_FRAGMENTS:
                raise InputError(f"the GFRO fit is still {leftover:.0e} off; raise fit_tolerance")
            basis = _best_basis(rest / np.linalg.norm(rest), may_mix, generator)
            projectors = _projectors(basis)
            fitted = projectors.T @ rest @ projectors
            fitted = (fitted + fitted.transpose(0, 2, 1)) / 2
            rest -= projectors @ fitted @ projectors.T
            pairs = np.kron(np.eye(copies), fitted[0]) + np.kron(1 - np.eye(copies), fitted[-1])
            fragments.append(OrbitalFragment(basis, np.zeros(len(pairs)), pairs))
            leftover = copies**2 * float(np.abs(rest).sum()) / len(rest)
            progress.reach(math.log(first / max(leftover, tolerance)))
    return Factorisation(tuple(fragments), leftover)


def captured(parameters: Reals, start: Reals, free: Flags, rest: Reals) -> tuple[float, Reals]:
    """Minus the squared norm that a fragment takes from the rest, and its gradient.

    The orbitals are ``start`` times the Cayley transform (1 - K)⁻¹(1 + K) of a skew matrix K.
    """
    basis, inverse = _rotated(parameters, start, free)
    projectors = _projectors(basis)
    images = rest @ projectors
    fitted = projectors.T @ images
    slopes = (images @ fitted).sum(axis=0).reshape(len(basis), len(basis), -1)
    by_skew = 16 * (start @ inverse).T @ (slopes * basis).sum(axis=1) @ inverse.T
    return -float((fitted**2).sum()), (by_skew.T - by_skew)[free]


def _best_basis(rest: Reals, may_mix: Flags, generator: np.random.Generator) -> Reals:
    """The better of two descents: from the rest's largest square, and from random orbitals."""
    size, free = len(may_mix), np.triu(may_mix, 1)
    if not free.any():
        return np.eye(size)
    weights, vectors = np.linalg.eigh(rest[np.linalg.norm(rest, axis=(1, 2)).argmax()])
    roots = (vectors[:, np.abs(weights).argmax()], generator.normal(size=size**2))
    found = []
    for root in (each.reshape(size, size) * may_mix for each in roots):
        start = eigenbasis(root + root.T)[1]
        arguments = (start, free, rest)
        fit = scipy.optimize.minimize(
            captured, np.zeros(free.sum()), arguments, "L-BFGS-B", True, options=_SEARCH
        )
        found.append((fit.fun, _rotated(fit.x, start, free)[0]))
    return min(found, key=lambda each: each[0])[1]


def _rotated(parameters: Reals, start: Reals, free: Flags) -> tuple[Reals, Reals]:
    upper = np.zeros(free.shape)
    upper[free] = parameters
    inverse = np.linalg.inv(np.eye(len(free)) - upper + upper.T)
    return 2 * start @ inverse - start, np.asarray(inverse)


def _projectors(basis: Reals) -> Reals:
    return (basis[:, None] * basis).reshape(-1, len(basis))
