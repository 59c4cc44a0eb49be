"""The commutator bound with true spectral norms, which at second order is Mehendale's α (Eq. 4)."""

import functools
from typing import Any

import numpy as np

from hamsim_compiler.ir.bits import Reals
from hamsim_compiler.ir.fragments import Fragments
from hamsim_compiler.ir.kernels import in_parallel, serial_algebra
from hamsim_compiler.progress import tracked
from hamsim_compiler.simulation.krylov import NORM_PRODUCTS, norm_bound
from hamsim_compiler.simulation.subspace.basis import LINK_WORK, Subspace

_TOLERANCE = 5e-3
_BATCH = 6


def fragment_work(space: Subspace) -> float:
    """About what the norms of one fragment's commutators cost."""
    return NORM_PRODUCTS * (3 * LINK_WORK * len(space.graph.low) + 1e6)


@serial_algebra()
def sharpened(loose: Reals, fragments: Fragments, space: Subspace, order: int, most: int) -> Reals:
    """Each fragment's bound for order 1 or 2, with true norms for up to ``most`` of the largest.

    The fragments must keep to the space, and the result holds within it. The smallest keep their
    ``loose`` bound, which by then adds next to nothing.
    """
    bounds, exact = loose.copy(), 0.0
    by_size = np.argsort(-loose, kind="stable")
    rests = np.cumsum(loose[by_size][::-1])[::-1]
    by_size = by_size[:most]
    for first in tracked(range(0, len(by_size), _BATCH), "finding commutator norms"):
        if rests[first] <= _TOLERANCE * exact:
            break
        batch = by_size[first : first + _BATCH]
        batch = batch[loose[batch] > 0]
        # A small share of the sum needs few digits.
        tolerances = _TOLERANCE * np.clip(20 * exact / (len(loose) * loose[batch]), 1, 400)
        norms = functools.partial(_true_norms, fragments, space, order)
        found = in_parallel(
            functools.partial(norms, *each) for each in zip(batch, tolerances, strict=True)
        )
        bounds[batch] = np.minimum(found, loose[batch])
        exact += bounds[batch].sum()
    return bounds


def _true_norms(
    fragments: Fragments, space: Subspace, order: int, m: int, tolerance: float
) -> float:
    own = space.matrix(fragments.between(m, m + 1))
    later = space.matrix(fragments.between(m + 1, len(fragments)).as_terms().hermitian())
    norm = functools.partial(norm_bound, size=space.dimension, tolerance=tolerance)
    if order == 1:
        return norm(functools.partial(_commutator, own, later)) / 2
    outer, inner = functools.partial(_nested, later, own), functools.partial(_nested, own, later)
    return norm(outer) / 12 + norm(inner) / 24


def _commutator(first: Any, second: Any, vector: np.ndarray) -> np.ndarray:
    """i[first, second] applied to a vector."""
    return np.asarray(1j * (first @ (second @ vector) - second @ (first @ vector)))


def _nested(outer: Any, inner: Any, vector: np.ndarray) -> np.ndarray:
    """[outer, [outer, inner]] applied to a vector."""
    once = outer @ vector
    return np.asarray(
        outer @ (outer @ (inner @ vector) - 2 * (inner @ once)) + inner @ (outer @ once)
    )
