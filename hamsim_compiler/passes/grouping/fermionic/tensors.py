"""A Hamiltonian as tensors over hops, which is the form that can be factorised."""

import itertools
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from hamsim_compiler.exceptions import InputError
from hamsim_compiler.ir.bits import Flags
from hamsim_compiler.ir.factorisation import blocked_modes
from hamsim_compiler.ir.fermion import FermionSum, LadderTerms
from hamsim_compiler.ir.integrals import SPIN_PAIRS, Integrals
from hamsim_compiler.ir.orbitals import Molecule
from hamsim_compiler.limits import check_memory

_HOP, _PAIR = (True, False), (True, True, False, False)
_ROUNDING = 1e-14


@dataclass(frozen=True, eq=False)
class Tensors:
    """``constant + Σ one_body[p,q]·E_pq + Σ two_body[p,q,r,s]·E_pq·E_rs``.

    With two ``copies``, E_pq is the hop p†q summed over both spins. With one, p and q are modes in
    blocked order. ``two_body`` is symmetric in its two pairs, or None if it would be zero.
    """

    constant: float
    one_body: np.ndarray
    two_body: np.ndarray | None
    copies: int


def tensors_of(hamiltonian: Integrals | FermionSum) -> Tensors:
    """The tensors of a Hermitian operator that conserves the number of particles."""
    constant, one_body, integrals, copies = _form(hamiltonian)
    if integrals is None or not integrals.any():
        return Tensors(constant, _plain(one_body), None, copies)
    # (pq|rs)/2 multiplies p†r†sq, which is E_pq·E_rs - δ_qr·E_ps.
    one_body = one_body - np.einsum("pqqs->ps", integrals) / 2
    return Tensors(constant, _plain(one_body), _plain(integrals / 2), copies)


def molecule_of(hamiltonian: Integrals | FermionSum, reference: Flags | None) -> Molecule | None:
    """None unless both spins have the same real orbitals, and electrons interact in pairs."""
    if isinstance(hamiltonian, Integrals) and not hamiltonian.is_restricted:
        return None
    try:
        constant, one_body, two_body, copies = _form(hamiltonian)
    except InputError:
        return None
    if copies != 2 or two_body is None or not two_body.any():
        return None
    one_body, two_body = _plain(one_body), _plain(two_body)
    if np.iscomplexobj(one_body) or not is_of_real_orbitals(two_body):
        return None
    return Molecule(
        constant, one_body, two_body, None if reference is None else reference.reshape(-1, 2).T
    )


def is_of_real_orbitals(two_body: np.ndarray) -> bool:
    """Whether it is real and has the 8-fold symmetry."""
    lack = np.abs(two_body - two_body.swapaxes(0, 1)).max()
    return not np.iscomplexobj(two_body) and bool(lack <= 1e-10 * np.abs(two_body).max())


_Form = tuple[float, np.ndarray, np.ndarray | None, int]


def _form(hamiltonian: Integrals | FermionSum) -> _Form:
    if isinstance(hamiltonian, Integrals):
        return _from_integrals(hamiltonian)
    return _from_products(hamiltonian)


def _plain(tensor: np.ndarray) -> np.ndarray:
    return tensor if np.iscomplexobj(tensor) and tensor.imag.any() else tensor.real


def _room(num_modes: int, dtype: type) -> np.ndarray:
    check_memory(64 * num_modes**4, f"factorising an operator on {num_modes} modes")
    return np.zeros((num_modes,) * 4, dtype)


def _from_integrals(integrals: Integrals) -> _Form:
    if integrals.is_restricted:
        return integrals.constant, integrals.one_body[0], integrals.two_body[0], 2
    size = integrals.num_modes
    spins = (slice(0, size // 2), slice(size // 2, size))
    one_body, two_body = np.zeros((size, size)), _room(size, float)
    for spin, matrix in zip(spins, integrals.one_body, strict=True):
        one_body[spin, spin] = matrix
    for (first, second), tensor in zip(SPIN_PAIRS, integrals.two_body, strict=True):
        a, b = spins[first], spins[second]
        two_body[a, a, b, b], two_body[b, b, a, a] = tensor, tensor.transpose(2, 3, 0, 1)
    return integrals.constant, one_body, two_body, 1


def _from_products(operator: FermionSum) -> _Form:
    size, constant = operator.num_modes, 0.0
    place = np.argsort(blocked_modes(size))
    one_body, two_body = np.zeros((size, size), complex), None
    for terms in itertools.chain.from_iterable(map(_normal_ordered, operator.products)):
        modes = place[terms.modes].T
        if not terms.daggers:
            constant += float(terms.coefficients.real.sum())
        elif terms.daggers == _HOP:
            np.add.at(one_body, tuple(modes), terms.coefficients)
        elif terms.daggers == _PAIR:
            two_body = _room(size, complex) if two_body is None else two_body
            np.add.at(two_body, tuple(modes[[0, 3, 1, 2]]), terms.coefficients)
        else:
            kind = "acts on three or more particles"
            if 2 * sum(terms.daggers) != len(terms.daggers):
                kind = "changes the number of particles"
            raise InputError(f"a term that {kind} cannot be factorised; use a qubit grouping")
    if two_body is not None:
        two_body = two_body + two_body.transpose(2, 3, 0, 1)
        two_body = _antisymmetrised(two_body)
    return (constant, *(_spin_free(one_body, two_body) or _general(one_body, two_body)))


def _normal_ordered(terms: LadderTerms) -> Iterator[LadderTerms]:
    """The same products with all daggers on the left, by p·q† = δ_pq - q†·p."""
    daggers, is_used = terms.daggers, terms.coefficients != 0
    modes, values = terms.modes[is_used], terms.coefficients[is_used]
    if not len(values):
        return
    k = next((k for k in range(len(daggers) - 1) if daggers[k] < daggers[k + 1]), None)
    if k is None:
        yield LadderTerms(daggers, modes, values)
        return
    swapped, same = modes.copy(), modes[:, k] == modes[:, k + 1]
    swapped[:, [k, k + 1]] = modes[:, [k + 1, k]]
    before, after = daggers[:k], daggers[k + 2 :]
    yield from _normal_ordered(LadderTerms((*before, *_HOP, *after), swapped, -values))
    contracted = np.delete(modes[same], [k, k + 1], axis=1)
    yield from _normal_ordered(LadderTerms(before + after, contracted, values[same]))


def _antisymmetrised(integrals: np.ndarray) -> np.ndarray:
    """(pq|rs) - (ps|rq), which alone is fixed by the operator."""
    return np.asarray(integrals - integrals.transpose(0, 3, 2, 1))


def _spin_free(
    one_body: np.ndarray, antisymmetric: np.ndarray | None
) -> tuple[np.ndarray, np.ndarray | None, int] | None:
    """The tensors over spatial orbitals, if both spins have the same."""
    half, odd = divmod(len(one_body), 2)
    if odd or not _is_close(np.kron(np.eye(2), one_body[:half, :half]), one_body):
        return None
    if antisymmetric is None:
        return one_body[:half, :half], None, 2
    spatial = antisymmetric[:half, :half, half:, half:]
    spatial = (spatial + spatial.transpose(2, 3, 0, 1)) / 2
    both_spins = np.kron(np.multiply.outer(np.eye(2), np.eye(2)), spatial)
    if not _is_close(_antisymmetrised(both_spins), antisymmetric):
        return None
    return one_body[:half, :half], spatial, 2


def _general(
    one_body: np.ndarray, antisymmetric: np.ndarray | None
) -> tuple[np.ndarray, np.ndarray | None, int]:
    """Share each term between its two pairings into hops, preferring densities and then spin."""
    if antisymmetric is None:
        return one_body, None, 1
    spins = blocked_modes(len(one_body)) % 2
    merit = np.eye(len(spins), dtype=np.int8) + 4 * (spins[:, None] == spins).astype(np.int8)
    share = (1 + np.sign(_antisymmetrised(np.add.outer(merit, merit)))) / 2
    return one_body, antisymmetric * share, 1


def _is_close(first: np.ndarray, second: np.ndarray) -> bool:
    return bool(np.abs(first - second).max() <= _ROUNDING * np.abs(second).max())
