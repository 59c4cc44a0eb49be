"""The fermionic partitionings of Mehendale et al. 2025, App. A.1."""

from dataclasses import replace

import numpy as np

from hamsim_compiler.exceptions import InputError
from hamsim_compiler.ir.factorisation import Factorisation, OrbitalFragment
from hamsim_compiler.ir.fermion import FermionSum
from hamsim_compiler.ir.integrals import Integrals
from hamsim_compiler.ir.kernels import serial_algebra
from hamsim_compiler.ir.pauli import PauliTerms
from hamsim_compiler.ir.sparse import SparseMatrix
from hamsim_compiler.ir.system import System
from hamsim_compiler.passes.grouping.fermionic.compressed import compressed_fragments
from hamsim_compiler.passes.grouping.fermionic.full_rank import full_rank
from hamsim_compiler.passes.grouping.fermionic.low_rank import eigenbasis, low_rank
from hamsim_compiler.passes.grouping.fermionic.tensors import Tensors, tensors_of


@serial_algebra()
def factorise(
    system: System,
    *,
    grouping: str,
    tolerance: float,
    seed: int,
    rank: int | None = None,
    is_strict: bool = False,
) -> Factorisation:
    """The fragments in time order: the one-body part, unless it is fitted too, and the others.

    ``rank`` and ``is_strict`` are those of ``compressed_fragments``.
    """
    if isinstance(system.hamiltonian, PauliTerms | SparseMatrix):
        raise InputError(f"grouping {grouping!r} needs fermions, and {system.name!r} is on qubits")
    tensors = tensors_of(system.hamiltonian)
    one_body = tensors.one_body
    if tensors.two_body is None:
        found = Factorisation((), 0.0)
    elif grouping in ("lr", "lr-lcu"):
        found = low_rank(tensors.two_body, tensors.copies, tolerance=tolerance)
    elif grouping == "cdf":
        found = compressed_fragments(
            tensors.two_body,
            tensors.copies,
            rank=rank,
            tolerance=tolerance,
            seed=seed,
            is_strict=is_strict,
        )
    elif grouping == "sd-gfro" and not np.iscomplexobj(one_body):
        found, one_body = _fitted(tensors, True, tolerance, seed), 0 * one_body
    else:
        found = _fitted(tensors, False, tolerance, seed)
    found = _completed(found, one_body, tensors.copies, tensors.constant)
    return without_one_body_parts(found) if grouping.endswith(("-lcu", "cdf")) else found


def without_one_body_parts(factorisation: Factorisation) -> Factorisation:
    """The LCU form (Lee et al. 2021): n - 1/2 for each n of a two-body fragment.

    What that takes out joins the one-body fragment.
    """
    before = factorisation.fragments
    after = tuple(_centred(fragment) for fragment in before if fragment.pairs.any())
    one_body = np.sum([f.matrix(f.singles) for f in before], axis=0)
    one_body = one_body - np.sum([f.matrix(f.singles) for f in after], axis=0)
    constant = sum(f.constant for f in before) - sum(f.constant for f in after)
    return _completed(replace(factorisation, fragments=after), one_body, before[0].copies, constant)


def is_one_body(system: System) -> bool:
    """Whether the Hamiltonian has nothing but hops."""
    operator = system.hamiltonian
    if isinstance(operator, FermionSum):
        used = [terms.daggers for terms in operator.products if terms.coefficients.any()]
        return all(sorted(daggers) in ([], [False, True]) for daggers in used)
    return isinstance(operator, Integrals) and not any(each.any() for each in operator.two_body)


def _completed(
    two_body: Factorisation, one_body: np.ndarray, copies: int, constant: float
) -> Factorisation:
    fragments = list(two_body.fragments)
    if one_body.any() or not fragments:
        energies, basis = eigenbasis(one_body)
        singles = np.tile(energies, copies)
        fragments.insert(0, OrbitalFragment(basis, singles, np.zeros((len(singles),) * 2)))
    fragments[0] = replace(fragments[0], constant=fragments[0].constant + constant)
    return replace(two_body, fragments=tuple(fragments))


def _fitted(tensors: Tensors, with_singles: bool, tolerance: float, seed: int) -> Factorisation:
    """GFRO on real orbitals. Whatever needs complex ones follows as squares."""
    assert tensors.two_body is not None
    real = (tensors.two_body + tensors.two_body.transpose(1, 0, 2, 3)).real / 2
    real = (real + real.transpose(0, 1, 3, 2)) / 2
    squares = low_rank(tensors.two_body - real, tensors.copies, tolerance=tolerance / 2)
    channels = [real]
    if with_singles:  # n = n² for each mode, so the one-body part joins the same-spin tensor.
        energies, u = eigenbasis(tensors.one_body)
        same_spin = real + np.einsum("k,pk,qk,rk,sk->pqrs", energies, u, u, u, u)
        channels = [same_spin, real][: tensors.copies]
    allowed = max(tolerance - squares.leftover, tolerance / 2)
    fit = full_rank(np.array(channels), tensors.copies, tolerance=allowed, seed=seed)
    return Factorisation(fit.fragments + squares.fragments, fit.leftover + squares.leftover)


def _centred(fragment: OrbitalFragment) -> OrbitalFragment:
    root = fragment.root
    return replace(
        fragment,
        singles=-fragment.pairs.sum(axis=1),
        constant=float(fragment.pairs.sum()) / 4,
        root=None if root is None else np.append(root[:-1], -root[:-1].sum() / 2),
    )
