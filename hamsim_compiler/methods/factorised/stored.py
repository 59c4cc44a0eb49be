"""A fit as text for a recipe. Fitting is chaotic, so another machine would not repeat it.

The text is Base64 of little-endian singles. They are the format, the orbitals, the hops, the price
and the integrals' fingerprint; the fragments' bases; the lower triangles of their couplings and of
the groups' shifts; and for any hops their basis, their orbitals and their strengths.
"""

import base64
import binascii

import numpy as np

from hamsim_compiler.exceptions import InputError
from hamsim_compiler.ir.bits import Reals
from hamsim_compiler.ir.orbitals import Molecule, transformed
from hamsim_compiler.methods.factorised.formula import Remainder, Splitting
from hamsim_compiler.passes.grouping.fermionic.compressed.fit import Fit, even_groups
from hamsim_compiler.passes.grouping.fermionic.pairs import pairs_of

_FORMAT, _PROBES, _SAME = 1, 4, 1e-4


def to_text(splitting: Splitting) -> str:
    """``from_text`` gives what is delivered, since this rounds."""
    fit, size, remainder = splitting.fit, len(splitting.molecule), splitting.remainder
    header = [_FORMAT, size, len(remainder.hops) if remainder else 0, splitting.price]
    symmetric = pairs_of(size).entries(np.vstack([fit.couplings, fit.shifts]))
    arrays = [np.array(header), _fingerprint(splitting.molecule), fit.bases, symmetric]
    numbers = np.concatenate([each.ravel() for each in (*arrays, *(remainder or ()))])
    return base64.b64encode(numbers.astype("<f4").tobytes()).decode()


def from_text(text: str, molecule: Molecule, rank: int, rates: tuple[int, ...]) -> Splitting | None:
    """None if it was fitted to other integrals, or to the same in other orbitals."""
    damaged = InputError(
        "fragments is damaged, or is not for this rank and these rates; leave it out to fit anew"
    )
    try:
        numbers = np.frombuffer(base64.b64decode(text, validate=True), "<f4").astype(float)
    except (binascii.Error, ValueError):
        raise damaged from None
    if len(numbers) < 4 + _PROBES or not np.abs(numbers).max() < 1e15 or numbers[0] != _FORMAT:
        raise damaged
    size, count, own = int(numbers[1]), int(numbers[2]), _fingerprint(molecule)
    mismatch = np.abs(numbers[4 : 4 + _PROBES] - own).max()
    if size != len(molecule) or mismatch > _SAME * np.abs(own).max():
        return None
    pairs = pairs_of(size)
    entries = (rank + len(rates)) * len(pairs.unit)
    sizes = [4 + _PROBES, rank * size**2, entries, size**2 * (count > 0), 4 * count]
    if len(numbers) != sum(sizes) + count or min(count, numbers[3]) < 0:
        raise damaged
    _, bases, triangles, basis, hops, strengths = np.split(numbers, np.cumsum(sizes))
    orbitals = hops.astype(np.int64).reshape(-1, 4)
    if ((orbitals < 0) | (orbitals >= size)).any() or (orbitals[:, ::2] == orbitals[:, 1::2]).any():
        raise damaged
    symmetric = pairs.symmetric(triangles.reshape(rank + len(rates), -1))
    groups = even_groups(rank, len(rates))
    fit = Fit(_orthogonal(bases, size), symmetric[:rank], groups, symmetric[rank:])
    remainder = Remainder(_orthogonal(basis, size)[0], orbitals, strengths) if count else None
    return Splitting(molecule, fit, rates, remainder, float(numbers[3]))


def _orthogonal(entries: Reals, size: int) -> Reals:
    left, _, right = np.linalg.svd(entries.reshape(-1, size, size))
    return np.asarray(left @ right)


def _fingerprint(molecule: Molecule) -> Reals:
    """(vv|vv) for a few fixed orbitals v."""
    probes = np.sin(np.outer(np.arange(1, len(molecule) + 1) ** 2, np.arange(1, _PROBES + 1)))
    return np.asarray(np.einsum("kkkk->k", transformed(molecule.two_body, [probes] * 4)))
