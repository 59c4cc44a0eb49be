"""Compressed double factorisation: few fragments, fitted to the integrals."""

import numpy as np

from hamsim_compiler.exceptions import InputError
from hamsim_compiler.ir.bits import Reals
from hamsim_compiler.ir.factorisation import Factorisation, OrbitalFragment
from hamsim_compiler.passes.grouping.fermionic.compressed.fit import (
    Fit,
    fit_fragments,
    iteration_work,
    leading_roots,
)
from hamsim_compiler.passes.grouping.fermionic.compressed.loss import Loss
from hamsim_compiler.passes.grouping.fermionic.low_rank import low_rank
from hamsim_compiler.passes.grouping.fermionic.pairs import packed_integrals
from hamsim_compiler.passes.grouping.fermionic.tensors import is_of_real_orbitals

_MOST_ITERATIONS, _FEWEST_ITERATIONS, _WORK = 1500, 60, 2e10
_GROWTH = 1.4


def compressed_fragments(
    two_body: Reals, copies: int, *, rank: int | None, tolerance: float, seed: int, is_strict: bool
) -> Factorisation:
    """Fragments for all states alike, so with no weights and no shift.

    Without a rank it is the lowest that leaves no more than the tolerance. That is the leftover's
    bound if it ``is_strict``, and else its typical size. If none has fewer fragments than the exact
    squares, those are taken.
    """
    if not is_of_real_orbitals(two_body):
        raise InputError("grouping 'cdf' needs real orbitals; use 'lr'")
    size, scale = len(two_body), float(np.abs(two_body).max())
    squares = low_rank(two_body, copies, tolerance=tolerance)
    loss, fit = Loss.uniform(packed_integrals(two_body / scale)), Fit.empty(size, 1)
    leading, count = leading_roots(loss.integrals), rank or (size + 1) // 2
    while count < len(squares.fragments):
        iterations = np.clip(
            _WORK / iteration_work(size, count, 1), _FEWEST_ITERATIONS, _MOST_ITERATIONS
        )
        penalty = np.array([min(1e-4, 0.1 * (tolerance / scale) ** 2 / (loss.integrals**2).sum())])
        fit, _ = fit_fragments(
            loss, fit.resized(count, leading, seed), penalty, int(iterations), with_shift=False
        )
        rest = two_body - scale * fit.tensor(0)
        leftover = copies**2 * float(np.abs(rest).sum())
        if rank or (leftover if is_strict else copies * np.linalg.norm(rest)) <= tolerance:
            pairs = np.tile(scale * fit.couplings, (copies, copies))
            found = map(OrbitalFragment, fit.bases, np.zeros(pairs.shape[:2]), pairs)
            return Factorisation(
                tuple(sorted(found, key=lambda own: (own.pairs**2).sum())), leftover
            )
        count = int(count * _GROWTH) + 1
    return squares
