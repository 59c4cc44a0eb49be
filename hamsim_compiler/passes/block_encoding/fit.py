"""Fitting the squares of a double factorisation, by L-BFGS with analytic gradients.

The steps of phase estimation grow with √(g·(2λ - g)), where λ is the 1-norm and g the height of the
ground energy above the lowest that the encoding allows. The fit makes that small, with the
reference's energy for the ground energy, together with the remainder of the two-body integrals.
"""

from dataclasses import replace

import numpy as np
import scipy

from hamsim_compiler.ir.bits import Flags, Reals
from hamsim_compiler.ir.squares import Squares
from hamsim_compiler.passes.block_encoding.compression import Compression, best_level
from hamsim_compiler.passes.block_encoding.factorised import rounded_angles

# The coordinates are scaled anew after so many iterations. Shorter rounds keep the scaling true,
# but L-BFGS loses its memory each time.
ROUND = 50
_SMOOTHING, _DAMPING = 0.02, 0.01
_MEMORY, _LOTS = 12, 4
# The further weight of a Coulomb integral (pp|qq) between sites. Rounding spoils those most, and
# they multiply the largest entries of a state's density matrix. A fit from scratch does without
# it, since it slows the convergence.
_COULOMB = 30.0


def fit_squares(
    target: Compression, start: Squares, tolerance: float, floor: float, rounds: int
) -> tuple[Squares, float]:
    """Improve a factorisation.

    Args:
        target: The Hamiltonian to fit.
        start: The squares to begin with, whose number is kept.
        tolerance: A remainder of this size is worth √e times the steps.
        floor: No exact factorisation has a lower height, so a fit gains little by going there.
        rounds: How many to make, each of ``ROUND`` iterations.

    Returns:
        The squares, and the size of their remainder.
    """
    for _ in range(rounds):
        start = (objective := _Objective(target, start, tolerance, floor)).minimised()
    return start, objective.remainder


def fit_on_grid(
    target: Compression, start: Squares, tolerance: float, floor: float, angle_bits: int
) -> Squares:
    """Move a fit to orbitals that angles of so many bits give exactly, in the basis of the sites.

    The fragments are rounded a few at a time, the heaviest first. After each lot, all weights and
    the other fragments make up for it. The other arguments are those of ``fit_squares``.
    """
    order = np.argsort(-(start.sizes**2).sum(axis=1), kind="stable")
    is_held = np.zeros(len(order), bool)
    for lot in np.array_split(order, min(_LOTS, len(order))):
        vectors, is_held[lot] = start.vectors.copy(), True
        vectors[lot] = rounded_angles(vectors[lot] @ target.sites.T, angle_bits)[1] @ target.sites
        start = replace(start, vectors=vectors)
        start = _Objective(target, start, tolerance, floor, is_held).minimised()
    return start


def iteration_work(size: int, fragments: int, squares: int) -> float:
    """About the multiplications in one iteration, with an allowance for all else."""
    pairs = size * (size + 1) / 2
    return 1.5 * fragments * squares * pairs**2 + 400 * fragments * size * pairs + 1e7


class _Objective:
    """All squares are positive. A point is a move from the start.

    On the grid, ``is_held`` marks the fragments that keep their orbitals.
    """

    def __init__(
        self,
        target: Compression,
        start: Squares,
        tolerance: float,
        floor: float,
        is_held: Flags | None = None,
    ) -> None:
        self._target, self._tolerance, self._floor, self._squares = target, tolerance, floor, start
        self._start = vectors, weights, offsets = start.vectors, start.weights, start.offsets
        wanted = target.centred_integrals * np.outer(target.importance, target.importance)
        self._dtype = np.float32 if tolerance > 1e-4 * np.linalg.norm(wanted) else np.float64
        self._wanted, self.remainder = wanted.astype(self._dtype), np.inf
        self._soft = _SMOOTHING * float(np.abs(weights).mean())
        # Within each fragment, the remainder has about the same curvature along every coordinate.
        densities = target.centred(target.pairs.densities(vectors)) * target.importance
        overlaps, couplings = densities @ densities.mT, weights.mT @ weights
        metric = target.unpacked(target.importance**2 * target.pairs.scales)
        reach = (vectors**2 @ metric).mean(axis=2, keepdims=True) ** 0.5
        turning = (couplings @ overlaps @ couplings) * (vectors @ vectors.mT) * reach * reach.mT
        self._by_vector = _inverse_root(2 * turning, _DAMPING) * tolerance
        self._is_on_grid = is_held is not None
        if is_held is not None:
            self._by_vector[is_held] = 0
        self._by_square = _inverse_root(weights @ overlaps @ weights.mT, _DAMPING) * tolerance
        self._by_orbital = _inverse_root(overlaps, 3 * _DAMPING)
        self._by_offset = float(np.linalg.norm(wanted) / len(metric)) ** 0.5 * 2
        self._ends = np.cumsum([vectors.size, weights.size])
        self.start = np.zeros(self._ends[-1] + offsets.size)

    def minimised(self) -> Squares:
        """After one round."""
        options = {"maxiter": ROUND, "maxfun": 2 * ROUND, "maxcor": _MEMORY, "ftol": 0, "gtol": 0}
        found = scipy.optimize.minimize(
            self, self.start, jac=True, method="L-BFGS-B", options=options
        )
        vectors, weights, offsets = self.split(found.x)
        vectors = vectors / np.linalg.norm(vectors, axis=2, keepdims=True)
        return replace(self._squares, vectors=vectors, weights=weights, offsets=offsets)

    def split(self, point: Reals) -> list[Reals]:
        """The vectors, which may have any length, the weights and the offsets."""
        parts = zip(self._start, np.split(point, self._ends), strict=True)
        moves = self._scaled(*(part.reshape(own.shape) for own, part in parts))
        return [own + move for own, move in zip(self._start, moves, strict=True)]

    def __call__(self, point: Reals) -> tuple[float, Reals]:
        target, dtype, (vectors, weights, offsets) = self._target, self._dtype, self.split(point)
        lengths = np.linalg.norm(vectors, axis=2, keepdims=True)
        densities = target.pairs.densities(units := (vectors / lengths).astype(dtype))
        packed = (weights.astype(dtype) @ densities).reshape(offsets.size, -1)
        centred = target.centred(packed)
        scaled = centred * target.importance.astype(dtype)
        remainder = scaled.T @ scaled
        remainder -= self._wanted
        loss = float(np.einsum("pq,pq->p", remainder, remainder).sum(dtype=float))
        self.remainder = loss**0.5
        by_packed = scaled @ remainder * (2 * target.importance / self._tolerance**2).astype(dtype)
        if self._is_on_grid:
            sites = target.site_densities.astype(dtype)
            charges = centred @ sites.T
            missed = charges.T.astype(float) @ charges - target.coulomb
            loss += _COULOMB * float(np.vdot(missed, missed))
            by_packed += (
                charges @ (2 * _COULOMB / self._tolerance**2 * missed).astype(dtype) @ sites
            )
        by_packed -= np.outer(by_packed @ target.pairs.unit, target.probe).astype(dtype)

        soft_weights, soft_offsets = np.hypot(weights, self._soft), np.hypot(offsets, self._soft)
        sizes = soft_weights.sum(axis=2) + soft_offsets
        steps, more, by_offsets, by_norm = self._steps(packed, offsets.ravel(), sizes.ravel())
        by_packed, by_sizes = (by_packed + more).reshape(*offsets.shape, -1), by_norm * sizes / 2
        by_weights = by_packed @ densities.mT + by_sizes[..., None] * weights / soft_weights
        by_offsets = by_offsets.reshape(offsets.shape) + by_sizes * offsets / soft_offsets
        by_density = target.unpacked(weights.astype(dtype).mT @ by_packed)
        by_units = 2 * (by_density @ units[..., None])[..., 0]
        by_vectors = (by_units - units * (by_units * units).sum(axis=2, keepdims=True)) / lengths
        gradient = [each.ravel() for each in self._scaled(by_vectors, by_weights, by_offsets)]
        return loss / (2 * self._tolerance**2) + steps, np.concatenate(gradient)

    def _steps(
        self, packed: np.ndarray, offsets: Reals, sizes: Reals
    ) -> tuple[float, np.ndarray, Reals, float]:
        """Their logarithm, and its derivatives by the matrices, the offsets and the 1-norm."""
        target, dtype, excess = self._target, self._dtype, self._target.charges.sum()
        # The offsets and the shift change the one-body part that is left.
        fields = offsets + excess * (packed @ target.probe)
        levels, orbitals = np.linalg.eigh(target.singles - target.unpacked(fields @ packed))
        charges, norm = target.charges @ orbitals**2, float(sizes @ sizes) / 4
        height = target.height(packed, offsets, np.ones(len(sizes)), sizes)
        norm, height = norm + self._floor / 2, height + self._floor
        levels += best_level(levels, charges, height, norm)
        soft = np.hypot(levels, self._soft)
        norm, height = norm + soft.sum(), height + soft.sum() + levels @ charges
        by_norm = 1 / (2 * norm - height)
        by_height = (1 / height - by_norm) / 2
        slopes = (by_norm + by_height) * levels / soft
        # The level that was added follows the eigenvalue that it takes to 0.
        slopes[np.abs(levels).argmin()] -= slopes.sum() + by_height * excess
        by_singles = target.pairs.packed((orbitals * slopes) @ orbitals.T)
        by_singles += by_height * target.means
        by_fields, by_centres = (
            -(packed @ by_singles),
            by_height * (packed @ target.means + offsets),
        )
        rows = np.column_stack([-fields, by_centres, excess * by_fields]).astype(dtype)
        by_packed = rows @ np.array([by_singles, target.means, target.probe], dtype)
        by_packed += packed * (by_height * target.variances).astype(dtype)
        return float(np.log(height / by_norm) / 2), by_packed, by_fields + by_centres, by_norm

    def _scaled(self, vectors: Reals, weights: Reals, offsets: Reals) -> list[Reals]:
        """A symmetric map, which serves for moves and for gradients."""
        weights = self._by_square @ weights @ self._by_orbital
        return [self._by_vector @ vectors, weights, self._by_offset * offsets]


def _inverse_root(matrices: Reals, damping: float) -> Reals:
    values, vectors = np.linalg.eigh(matrices)
    roots = np.sqrt(np.abs(values) + damping * values.mean() + 1e-100)
    return np.asarray(vectors / roots[:, None] @ vectors.mT)
