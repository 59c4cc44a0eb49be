"""The ways in which programs put spin into an FCIDUMP file."""

from dataclasses import dataclass, replace

import numpy as np
import scipy

from hamsim_compiler.exceptions import InputError
from hamsim_compiler.frontend.formats.fcidump.header import Header
from hamsim_compiler.frontend.formats.fcidump.rows import Rows
from hamsim_compiler.ir.bits import Indices, Reals
from hamsim_compiler.ir.integrals import Integrals

# The spins of the two electrons in each block that lines of zeros end, and its indices in use.
_BLOCKS = np.array([(0, 0, 4), (1, 1, 4), (0, 1, 4), (0, 0, 2), (1, 1, 2), (0, 0, 0)])
# A program that works with spinors leaves this much in integrals that flip a spin.
_ROUNDING = 1e-10


@dataclass(frozen=True, eq=False)
class Spatial:
    """Each row's spatial orbitals, from 0, and each of its electrons' spins unless restricted."""

    size: int
    orbitals: Indices
    spins: Indices | None
    has_spinors: bool = False

    def by_spin(self, labels: tuple[int, ...], key: str) -> Indices:
        """A header's label for each orbital, as a row for each spin; zeros if there are none."""
        if not any(labels):
            return np.zeros((2, self.size), np.int64)
        if len(labels) == self.size:
            return np.array([labels, labels])
        if len(labels) == 2 * self.size and self.spins is not None:
            return np.reshape(labels, (-1, 2)).T
        raise InputError(f"{key} has {len(labels)} entries for {self.size} orbitals")


def spatial_orbitals(header: Header, rows: Rows) -> Spatial:
    """Tell the dialect from the header and the rows, and bring the indices to one form."""
    size, indices, rank = header.orbitals, rows.indices - 1, rows.rank
    if "TREL" in header.flags:
        raise InputError("it holds relativistic integrals over spinors, which are not read")
    if _beta_follows_alpha(header, rows):  # Qiskit Nature
        rows.refuse(indices.max(axis=1) >= 2 * size, f"an index is above twice NORB={size}")
        return _by_index(rows, size, indices % size, indices // size)
    rows.refuse(indices.max(axis=1) >= size, f"an index is above NORB={size}")
    separators = (rank == 0) & (rows.values == 0)
    if "IUHF" in header.flags and (rank == 2).any() and not separators[:-1].any():
        return _by_spinor(rows, size)  # DIRAC
    if "IUHF" in header.flags or separators[:-1].sum() >= len(_BLOCKS) - 1:
        return _by_block(rows, size)  # Molpro and block2
    if "UHF" in header.flags:  # Psi4: NORB counts spin orbitals, and they alternate.
        if size % 2:
            raise InputError(f"with UHF=.TRUE., NORB counts spin orbitals and cannot be {size}")
        return _by_index(rows, size // 2, indices // 2, indices % 2)
    return Spatial(size, indices, None)


def check_not_spin_orbitals(integrals: Integrals) -> None:
    """Refuse spin orbitals that the header does not declare."""
    tensor = integrals.two_body[0]
    if len(tensor) % 2 == 0 and (_has_paired_levels(tensor) or _has_two_spins(tensor)):
        raise InputError(
            "its integrals are the same for two spins, so NORB counts spin orbitals (UHF or GHF); "
            "if up and down alternate, set UHF=.TRUE."
        )


def _has_paired_levels(tensor: Reals) -> bool:
    """The potential of any charge has each level twice, however the orbitals mix the spins."""
    charge = np.random.default_rng(0).uniform(1, 2, tensor.shape[:2])
    levels = np.linalg.eigvalsh(np.tensordot(tensor, charge + charge.T))
    gaps, rounding = np.diff(levels), 1e-6 * len(levels) * np.abs(levels).max()
    is_split = len(levels) == 2 or np.median(gaps[1::2]) > 10 * rounding
    return bool(is_split and gaps[0::2].max() < rounding)


def _has_two_spins(tensor: Reals) -> bool:
    """Two halves in one region of space, with no exchange between them."""
    coulomb, exchange = np.einsum("ppqq->pq", tensor), np.einsum("pqqp->pq", tensor)
    count, half = scipy.sparse.csgraph.connected_components(np.abs(exchange) > 1e-10)
    if count != 2 or not 1 < half.sum() == len(half) / 2:
        return False
    sign = 1 - 2 * half
    return bool(abs(sign @ coulomb @ sign) < 0.02 * coulomb.sum())


def _beta_follows_alpha(header: Header, rows: Rows) -> bool:
    """Whether indices above NORB are a whole second spin, and not a fault."""
    is_beta = rows.indices > header.orbitals
    if not is_beta.any() or "IGENERAL" in header.flags:
        return False
    has_both_kinds = all((is_beta.sum(axis=1)[rows.rank == k] == k).any() for k in (2, 4))
    return has_both_kinds and bool((is_beta[:, 0::2] == is_beta[:, 1::2])[rows.rank > 1].all())


def _by_index(rows: Rows, size: int, orbitals: Indices, spins: Indices) -> Spatial:
    flips = (spins[:, 0::2] != spins[:, 1::2]) & (rows.indices[:, 1::2] > 0)
    rows.refuse(
        flips.any(axis=1) & (rows.values != 0),
        "this integral flips a spin, so the orbitals are general (GHF) or the header is wrong",
    )
    # Such a row holds zero, and must not be taken for the integral of its spatial orbitals.
    return Spatial(size, orbitals, np.where(flips.any(axis=1, keepdims=True), -1, spins[:, 0::2]))


def _by_spinor(rows: Rows, size: int) -> Spatial:
    """NORB counts spinors, in any order. Those that an integral joins have the same spin."""
    indices = rows.indices - 1
    pairs = indices[(rows.rank > 1) & (np.abs(rows.values) > _ROUNDING)].reshape(-1, 2)
    pairs = pairs[pairs[:, 1] >= 0]
    spins = np.arange(size) % 2
    if np.diff(spins[pairs]).any():
        graph = scipy.sparse.coo_array((np.ones(len(pairs)), pairs.T), (size, size))
        _, spins = scipy.sparse.csgraph.connected_components(graph, directed=False)
    if np.bincount(spins).tolist() != [size / 2] * 2:
        raise InputError(
            "with IUHF=1 and no lines of zeros between blocks, NORB counts spinors, but these do "
            "not fall into two spins; spin-orbit coupling is not read, and a restricted file "
            "needs IUHF=0"
        )
    places = np.where(spins, np.cumsum(spins), np.cumsum(1 - spins)) - 1
    exact = replace(rows, values=rows.values * (np.abs(rows.values) > _ROUNDING))
    found = _by_index(exact, size // 2, places[indices], spins[indices].astype(np.int64))
    return replace(found, has_spinors=True)


def _by_block(rows: Rows, size: int) -> Spatial:
    rank, ends = rows.rank, rows.rank == 0
    block = np.cumsum(ends) - ends
    rows.refuse(
        (block >= len(_BLOCKS)) & (rank != 1), "the six blocks of an unrestricted file have ended"
    )
    expected = _BLOCKS[np.minimum(block, len(_BLOCKS) - 1)]
    rows.refuse(
        (rank > 1) & (rank != expected[:, 2]),
        "this is out of the order aa, bb, ab, a, b of an unrestricted file",
    )
    if ends.sum() < len(_BLOCKS):
        raise rows.line(len(rank) - 1).error(
            "the unrestricted file is cut off before its sixth block ends"
        )
    return Spatial(size, rows.indices - 1, expected[:, :2])
