"""The reference determinant of a set of integrals."""

from __future__ import annotations

import numpy as np

from hamsim_compiler.exceptions import InputError
from hamsim_compiler.ir.bits import Flags, Indices, Reals
from hamsim_compiler.ir.system import Integrals

_GAIN = 1e-9  # A smaller one is rounding between degenerate orbitals.


def find_reference(integrals: Integrals, electrons: int, spin: int) -> Flags:
    """The occupation of each mode in a low restricted determinant; ``spin`` is up minus down.

    Many programs sort orbitals by symmetry, so the first ones need not be the occupied ones.
    Orbitals exchange their occupations for as long as that lowers the energy.
    """
    size = len(integrals.one_body)
    pairs, odd = divmod(electrons - abs(spin), 2)
    if odd or pairs < 0 or pairs + abs(spin) > size:
        raise InputError(f"{size} orbitals cannot hold {electrons} electrons with 2·Sz = {spin}")
    filling = np.repeat([2, 1, 0], [pairs, abs(spin), size - pairs - abs(spin)])
    by_core_energy = filling[np.argsort(np.argsort(integrals.one_body.diagonal(), kind="stable"))]
    first, second = (_descend(integrals, start) for start in (filling, by_core_energy))
    gain = _energies(integrals, first) - _energies(integrals, second)
    best = second if gain > _GAIN else first
    return np.column_stack([best > (spin < 0), best > (spin >= 0)]).ravel()


def _descend(integrals: Integrals, filling: Indices) -> Indices:
    while True:
        fuller, emptier = np.nonzero(filling[:, None] > filling)
        trials, rows = np.tile(filling, (len(fuller), 1)), np.arange(len(fuller))
        trials[rows, fuller], trials[rows, emptier] = filling[emptier], filling[fuller]
        gains = _energies(integrals, filling) - _energies(integrals, trials)
        if not (gains > _GAIN).any():
            return filling
        filling = trials[np.argmax(gains > gains.max() - _GAIN / 2)]


def _energies(integrals: Integrals, fillings: Indices) -> Reals:
    coulomb = np.einsum("ppqq->pq", integrals.two_body)
    exchange = np.einsum("pqqp->pq", integrals.two_body)
    energies = (
        fillings @ integrals.one_body.diagonal() + (fillings @ coulomb * fillings).sum(-1) / 2
    )
    for same_spin in (fillings > 0, fillings > 1):
        energies -= (same_spin @ exchange * same_spin).sum(-1) / 2
    return np.asarray(energies)
