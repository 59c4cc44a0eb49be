"""Which of the integrals that a file leaves out follow from those that it lists.

Real integrals always have (pq|rs) = (rs|pq) = (qp|sr). Only over real orbitals is (pq|rs) = (qp|rs)
too. So each integral has a *straight* form, with p > q and r > s, and a *crossed* one, with p < q.
"""

from dataclasses import dataclass

import numpy as np

from hamsim_compiler.exceptions import InputError
from hamsim_compiler.frontend.text import warn
from hamsim_compiler.ir.bits import Indices, Reals

# Two lines for one integral may differ by this much, from the digits that were printed.
AGREEMENT = 1e-6


def pair_numbers(size: int) -> Indices:
    """One number for the orbitals p and q, in either order, as PySCF packs them."""
    high, low = np.tril_indices(size)
    pair = np.empty((size, size), np.int64)
    pair[low, high] = pair[high, low] = np.arange(len(low))
    return pair


@dataclass(frozen=True, eq=False)
class Listed:
    """Both forms as matrices over ``pair_numbers``, with NaN for what the file leaves out."""

    size: int
    straight: Reals
    crossed: Reals

    def literal(self) -> Reals:
        """The tensor in which what is left out is zero."""
        return self._tensor(self.straight, self.crossed)

    def filled(self) -> Reals:
        """The tensor in which both forms are the one that is listed, as over real orbitals."""
        return self._tensor(*[np.where(np.isnan(self.straight), self.crossed, self.straight)] * 2)

    def _tensor(self, straight: Reals, crossed: Reals) -> Reals:
        pair, orbitals = pair_numbers(self.size), np.arange(self.size)
        sense = np.sign(orbitals[:, None] - orbitals).astype(np.int8)
        forms = (np.nan_to_num(form)[pair][:, :, pair] for form in (crossed, straight))
        return np.where(np.multiply.outer(sense, sense) < 0, *forms)


def conserving(listed: Listed, first: Indices, second: Indices) -> Reals:
    """The tensor over orbitals with these angular momenta, for the first and second electron."""
    change = np.add.outer(np.subtract.outer(first, first), np.subtract.outer(second, second))
    literal = listed.literal()
    if np.abs(literal[change != 0]).max(initial=0.0) > AGREEMENT:
        raise InputError(
            "its integrals do not conserve the angular momenta of SYMLZ; "
            "if the orbitals are real, or the momenta wrap round, delete SYMLZ from the header"
        )
    return np.where(change == 0, np.where(literal != 0, literal, listed.filled()), 0.0)


def are_orbitals_complex(blocks: list[Listed]) -> bool:
    """For a header that does not say. The first block is that of two electrons with spin up."""
    is_complex = any(
        (np.abs(block.straight - block.crossed) > AGREEMENT).any() for block in blocks
    ) or _leaves_out_zeros(blocks[0])
    if is_complex:
        warn("the integrals are those of complex orbitals, so (qp|rs) is not taken from (pq|rs)")
    return is_complex


def _leaves_out_zeros(listed: Listed) -> bool:
    literal = listed.literal()
    if np.abs(literal - listed.filled()).max() <= AGREEMENT:
        return False
    has_conjugates = has_conjugate_orbitals(literal)
    # A program that lists both forms of one integral would not leave another to symmetry.
    has_both_forms = (np.abs(listed.straight + listed.crossed) > AGREEMENT).any()
    if (has_conjugates or has_both_forms) and _is_semidefinite(literal):
        return True
    if has_conjugates:
        raise InputError(
            "its orbitals come in complex pairs, so it is open which integrals are left to "
            "symmetry; give SYMLZ for angular momenta, or else list every integral"
        )
    return False


def has_conjugate_orbitals(tensor: Reals) -> bool:
    """No two real orbitals overlap and have one density, as an orbital and its conjugate do."""
    coulomb, exchange = np.einsum("ppqq->pq", tensor), np.einsum("pqqp->pq", tensor)
    distance = np.abs(coulomb.diagonal()[:, None] + coulomb.diagonal() - 2 * coulomb)
    return bool(np.triu((distance < 4 * AGREEMENT) & (np.abs(exchange) > 1e-4), 1).any())


def _is_semidefinite(tensor: Reals) -> bool:
    """As the repulsion between pair densities is, unless integrals are missing."""
    matrix = tensor.transpose(1, 0, 2, 3).reshape(len(tensor) ** 2, -1)
    slack = 10 * len(tensor) * AGREEMENT * np.eye(len(matrix))
    try:
        np.linalg.cholesky(matrix * np.sign(matrix.trace()) + slack)
    except np.linalg.LinAlgError:
        return False
    return True
