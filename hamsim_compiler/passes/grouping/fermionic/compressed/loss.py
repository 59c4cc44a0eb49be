"""What a fit of the two-body integrals makes small.

The fragments come in groups, and group c adds up to a tensor x_c. It runs at certain moments of a
step, so an integral g that oscillates at ω gets Σ Q_c(ω)·x_c in place of its exact time integral
S(ω)·g. The loss is the squared difference, summed over the lines of the spectrum. For short steps
Q and S are constants, and the groups simply add up to the integrals.
"""

from __future__ import annotations

import functools
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import scipy

from hamsim_compiler.ir.bits import Reals
from hamsim_compiler.ir.kernels import in_parallel, kernel
from hamsim_compiler.passes.grouping.fermionic.compressed.spectrum import Spectrum

# The interaction broadens each line and gives it satellites. These are their places, in units of
# the typical gap, and their weights. Without the satellites a fit's true error doubles.
_PROFILE = ((-0.12, 0.5), (0.12, 0.5), (-0.8, 0.04), (0.8, 0.08), (1.6, 0.04), (3.2, 0.01))
# The frequencies are rounded to this share of one radian a step, up to so many radians.
_RESOLUTION, _HIGHEST = 0.05, 2000
# So many steps add up in phase, before the lines' width takes them out of it.
_COHERENT_STEPS = 3
_ENTRIES_AT_ONCE = 1 << 22

Nodes = tuple[Reals, Reals]


@dataclass(frozen=True, eq=False)
class Loss:
    """For each integral, the squared norm of ``factors`` · x - ``wanted``.

    ``factors`` has the rows of an upper triangular matrix, one after the other. ``pair_weights``
    are for each group a vector whose outer square is about the loss's diagonal.
    """

    integrals: Reals
    factors: np.ndarray
    wanted: np.ndarray
    pair_weights: Reals

    @classmethod
    def uniform(cls, integrals: Reals) -> Loss:
        """The squared distance of one group from the packed integrals, in double precision."""
        ones = np.ones_like(integrals)
        return cls(integrals, ones[:, None], integrals[:, None], ones[:1])

    @classmethod
    def weighted(
        cls, integrals: Reals, spectrum: Spectrum, groups: Sequence[Nodes], time: float, steps: int
    ) -> Loss:
        """About the squared error of the state. Each group has its moments and shares of a step."""
        size, count, length = len(integrals), len(groups), abs(time) / steps
        bins = (np.minimum(spectrum.frequencies * length, _HIGHEST) / _RESOLUTION + 0.5).astype(
            np.int32
        )
        angles = np.arange(bins.max() + 1) * _RESOLUTION
        table = _table(angles, spectrum.gap * length, groups, steps) * length**2
        rows, columns = np.triu_indices(count)
        factors = np.empty((size, len(rows), size), np.float32)
        wanted, diagonals = np.empty((size, count, size), np.float32), np.empty((count, size))

        def fill(own: slice) -> None:
            weights, places = (
                each[:, own].reshape(len(each), -1).T for each in (spectrum.weights, bins)
            )
            starts = np.arange(len(weights) + 1) * weights.shape[1]
            lines = scipy.sparse.csr_array(
                (weights.ravel(), places.ravel(), starts), (len(weights), len(table))
            )
            forms = (lines @ table.reshape(len(table), -1)).reshape(-1, size, count + 1, count + 1)
            diagonal = np.einsum("pqcc->pqc", forms)
            diagonals[:, own] = diagonal[..., :count].mean(axis=1).T
            diagonal += 1e-11 * diagonal.sum(axis=2, keepdims=True)
            lower = np.linalg.cholesky(forms).transpose(0, 2, 3, 1)
            factors[own] = lower[:, columns, rows]
            wanted[own] = lower[:, count, :count] * integrals[own, None]

        stride = max(1, _ENTRIES_AT_ONCE // (size * (count + 1) ** 2))
        in_parallel(functools.partial(fill, slice(k, k + stride)) for k in range(0, size, stride))
        return cls(integrals, factors, wanted, diagonals / np.sqrt(diagonals.mean(axis=1))[:, None])

    def descend(self, tensors: np.ndarray, rows: slice) -> float:
        """The loss in these rows of the groups' tensors, which become half its gradient."""
        size, count = len(self.integrals), len(tensors)
        work = np.zeros((count + 1, size), tensors.dtype)
        return _descend(self.factors, self.wanted, tensors, *rows.indices(size)[:2], work)


def response(nodes: Nodes | None, angles: np.ndarray) -> Reals:
    """What a group makes of terms that turn by these angles in a step; for None, the exact one."""
    if nodes is None:
        return np.asarray(np.sinc(angles / (2 * np.pi)))
    return np.asarray(np.cos(np.multiply.outer(angles, nodes[0] - 0.5)) @ nodes[1])


def _table(angles: Reals, gap: float, groups: Sequence[Nodes], steps: int) -> Reals:
    """For each angle, the quadratic form over the groups and the exact evolution."""
    table, few = (
        np.zeros((len(angles), len(groups) + 1, len(groups) + 1)),
        min(steps, _COHERENT_STEPS),
    )
    for place, weight in _PROFILE:
        own = angles + place * gap
        responses = np.column_stack([response(nodes, own) for nodes in (*groups, None)])
        in_phase = np.abs(np.exp(1j * np.outer(own, np.arange(few))).sum(axis=1)) ** 2 / few
        # The errors of short steps stay in phase for longer.
        repeats = steps * (0.8 * in_phase + 0.2) * max(1.0, min(steps, 1 / (gap + 1e-300)) / few)
        table += (weight * repeats)[:, None, None] * responses[:, :, None] * responses[:, None]
    return table


@kernel
def _descend(
    factors: np.ndarray, wanted: np.ndarray, x: np.ndarray, start: int, end: int, work: np.ndarray
) -> float:
    count, size, total = len(x), x.shape[2], 0.0
    for p in range(start, end):
        row = 0
        for c in range(count):
            for q in range(size):
                work[c, q] = -wanted[p, c, q]
            for d in range(c, count):
                for q in range(size):
                    work[c, q] += factors[p, row + d - c, q] * x[d, p, q]
            for q in range(size):
                work[count, q] += work[c, q] * work[c, q]
                x[c, p, q] = 0
            row += count - c
        row = 0
        for c in range(count):
            for d in range(c, count):
                for q in range(size):
                    x[d, p, q] += factors[p, row + d - c, q] * work[c, q]
            row += count - c
    for q in range(size):
        total += work[count, q]
    return total
