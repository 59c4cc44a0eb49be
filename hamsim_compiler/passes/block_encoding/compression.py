"""Double factorisations over which phase estimation takes few steps.

As in the compressed factorisation of Cohn, Motta and Parrish (2021), several squares share their
orbitals; those need not be orthogonal (Low et al. 2025). The symmetry shift is not searched for,
since it takes up exactly the part of the remainder that involves the number of electrons.
"""

from dataclasses import replace

import numpy as np

from hamsim_compiler.ir.bits import Flags, Reals
from hamsim_compiler.ir.squares import Hops, Squares
from hamsim_compiler.passes.grouping.fermionic.pairs import leading_squares, pairs_of


class Compression:
    """For a Hamiltonian in the orbitals of its reference, which fills these for each spin.

    A remainder counts with the ``importance`` of each of its two hops. Matrices are packed into
    vectors over the pairs of orbitals. Without a reference there is no shift. The ``sites`` are
    the orbitals that the qubits stand for, as rows.
    """

    def __init__(
        self, hops: Hops, filled: Flags | None, importance: Reals, sites: Reals | None = None
    ) -> None:
        self._hops, size, self._is_shifted = hops, len(hops.one_body), filled is not None
        self.pairs = pairs = pairs_of(size)
        (p, q), self.importance = pairs.indices, pairs.entries(importance)
        filled = np.eye(2, dtype=bool)[:, [0] * size] if filled is None else filled
        # In the reference: each orbital's electrons less one, and each hop's mean and variance.
        self.charges = filled.sum(axis=0) - 1.0
        self.means = pairs.unit * self.charges[p]
        self.variances = (filled[:, p] != filled[:, q]).sum(axis=0) / 2
        # It reads off how much of a matrix is a multiple of the identity.
        weights = self.importance**2
        self.probe = pairs.unit * weights / (pairs.unit @ weights) * self._is_shifted
        self._integrals = pairs.entries(hops.two_body[p, q]) * np.outer(pairs.scales, pairs.scales)
        self.centred_integrals = self.centred(self.centred(self._integrals).T)
        self.sites = np.eye(size) if sites is None else sites
        self.site_densities = pairs.densities(self.sites)
        self.coulomb = self.site_densities @ self.centred_integrals @ self.site_densities.T
        self.singles = hops.one_body + self.charges.sum() * self._shift_of(self._integrals)
        self.spectrum, self._vectors = leading_squares(self.centred_integrals)

    def plain(self, rank: int) -> Squares:
        """The leading squares, one to a fragment, each shifted by its median eigenvalue."""
        values = self.spectrum[:rank, None]
        weights, bases = np.linalg.eigh(self.unpacked(self._vectors[:rank] * np.abs(values) ** 0.5))
        weights -= weights[:, len(weights.T) // 2, None] * self._is_shifted
        signs = np.where(values < 0, -1.0, 1.0)
        return Squares(0.0, self.singles, bases.mT, weights[:, None], 0 * signs, signs)

    def fragments(self, numbers: range, squares: int, seed: int) -> Squares:
        """Where a fit starts: weak, and near the orbitals of the leading squares so numbered."""
        plain, generator = self.plain(numbers.stop), np.random.default_rng([seed, numbers.start])
        vectors, size = plain.vectors[np.array(numbers) % len(plain.signs)], len(self.singles)
        vectors = vectors + generator.normal(scale=0.3 / size**0.5, size=vectors.shape)
        vectors /= np.linalg.norm(vectors, axis=2, keepdims=True)
        typical = np.abs(plain.weights[0]).mean() * (0.02 if numbers.start else 0.3)
        weights = generator.normal(size=(len(numbers), squares, size)) * typical
        weights, signs = weights / (numbers.stop * squares) ** 0.5, np.ones(weights.shape[:2])
        return replace(plain, vectors=vectors, weights=weights, offsets=0 * signs, signs=signs)

    def completed(self, squares: Squares) -> tuple[Squares, Hops]:
        """With the one-body part that fits its squares; and its excess over the Hamiltonian."""
        packed, signs = self.pairs.packed(squares.matrices), squares.signs.ravel()
        shift = self._shift_of(packed.T @ (signs[:, None] * packed) - self._integrals)
        electrons = round(self.charges.sum()) + len(shift)
        rest = self._hops.shifted(shift, 0.0, electrons)
        rest -= replace(squares, constant=0.0, one_body=0 * shift).hops
        levels, orbitals = np.linalg.eigh(rest.one_body)
        sizes = squares.sizes.ravel()
        height = self.height(packed, squares.offsets.ravel(), signs, sizes)
        level = best_level(levels, self.charges @ orbitals**2, height, float(sizes @ sizes) / 4)
        level *= self._is_shifted
        one, constant = rest.one_body + level * np.eye(len(shift)), -level * self.charges.sum()
        whole = replace(squares, constant=rest.constant + constant, one_body=one)
        return whole, Hops(0.0, 0 * one, -rest.two_body)

    def height(self, packed: Reals, offsets: Reals, signs: Reals, sizes: Reals) -> float:
        """How far the squares' energy in the reference lies above the least they could have."""
        variances = packed**2 @ self.variances.astype(packed.dtype)
        moments = (packed @ self.means + offsets) ** 2 + variances
        return float(signs @ moments + (signs < 0) @ sizes**2) / 2

    def centred(self, packed: np.ndarray) -> np.ndarray:
        """Without the part along the number of electrons."""
        along = (packed @ self.probe.astype(packed.dtype))[..., None]
        return np.asarray(packed - along * self.pairs.unit.astype(packed.dtype))

    def unpacked(self, packed: np.ndarray) -> np.ndarray:
        """The symmetric matrices."""
        return self.pairs.symmetric(packed / self.pairs.scales.astype(packed.dtype))

    def _shift_of(self, packed: Reals) -> Reals:
        """The shift that adds what ``centred`` takes from both sides of these integrals."""
        field = packed @ self.probe
        return self.unpacked(field - self.pairs.unit * (field @ self.probe) / 2)


def best_level(levels: Reals, charges: Reals, height: float, norm: float) -> float:
    """What to add to the one-body part's eigenvalues for the fewest steps. One becomes 0."""
    moved = levels - levels[:, None]
    norms = np.abs(moved).sum(axis=1)
    heights = height + norms + moved @ charges
    return float(-levels[np.argmin(heights * (2 * (norm + norms) - heights))])
