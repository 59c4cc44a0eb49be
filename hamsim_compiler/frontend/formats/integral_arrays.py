"""Integrals over spatial orbitals as named arrays, from an HDF5 or ``.npz`` file."""

import math
import re
from collections.abc import Iterable, Mapping
from typing import Any

import numpy as np

from hamsim_compiler.exceptions import InputError
from hamsim_compiler.frontend.chemistry.geometry import warn_unused
from hamsim_compiler.frontend.chemistry.reference import find_reference, split_by_spin
from hamsim_compiler.frontend.formats.fcidump.permutations import (
    has_conjugate_orbitals,
    pair_numbers,
)
from hamsim_compiler.frontend.numbers import LARGEST_INTEGRAL, real
from hamsim_compiler.frontend.text import warn
from hamsim_compiler.ir.bits import Reals
from hamsim_compiler.ir.integrals import Integrals
from hamsim_compiler.ir.system import System
from hamsim_compiler.limits import check_memory, check_spin_orbitals

# The usual names, in lower case and without punctuation.
_ONE_BODY = r"(h0|h1e?|h1eff|hcore|h|oei|int1e|one(body|electron)(integrals|tensor)?)(mo)?"
_TWO_BODY = r"(eris?|h2e?|h2eff|g2e|g|tei|int2e|two(body|electron)(integrals|tensor)?)(mo)?"
_CHOLESKY = r"chol(esky)?(vec(tor)?s)?|lxmn"
_SPIN = r"a{1,4}|b{1,4}|ab|ba|aabb|bbaa|alpha|beta|up|dn|down"
_CORE = r"ecore|coreenergy|energycore|e0|h0|const(ant)?"
_NUCLEAR = r"enuc|energynuc|nuc(lear)?(rep(ulsion)?)?(energy)?"
_ELECTRONS = r"n(um)?elec(trons?|as|s)?"
_FFSIM = ("core_energy", "one_body_integrals", "two_body_integrals", "nelec")
# The axes that bring each order of indices to the chemists' (pq|rs).
_ORDERS = {"chemist": (0, 1, 2, 3), "physicist": (0, 2, 1, 3), "openfermion": (0, 3, 1, 2)}
# Single precision stays below this share of the largest integral.
_ROUNDING = 1e-6


def has_integrals(names: Iterable[str]) -> bool:
    """Whether one of the names is that of two-electron integrals."""
    return any(re.fullmatch(f"{_TWO_BODY}|({_CHOLESKY})(up)?", _plain(name)) for name in names)


def is_integral_json(text: str) -> bool:
    """Whether lists have the names of one- and of two-electron integrals."""
    names = re.findall(r'"(\w{1,40})"\s*:\s*\[', text)
    return has_integrals(names) and any(re.fullmatch(_ONE_BODY, _plain(name)) for name in names)


def read_integral_json(document: Any, name: str) -> System:
    """The same arrays as nested lists, as in ffsim's ``MolecularData``."""
    if not isinstance(document, dict):
        raise InputError("it is a list of documents with integrals; give one only")
    arrays = {
        key: value
        for key, value in document.items()
        if value is not None or re.fullmatch(_CORE, _plain(key))  # A null constant is not 0.
    }
    if {"hf_energy", "active_space"} <= set(document):
        # The rest of ffsim's file tells where the integrals came from, and what solvers found.
        arrays = {key: arrays[key] for key in _FFSIM if key in arrays} | {"order": "chemist"}
    return read_integral_arrays(arrays, name)


def read_integral_arrays(arrays: Mapping[str, Any], name: str) -> System:
    """The integrals, with a reference if the arrays say how many electrons there are."""
    unread = dict(arrays)
    by_spin = f"({_ONE_BODY}|{_TWO_BODY}|{_CHOLESKY})({_SPIN})"
    for key in arrays:
        if re.fullmatch(by_spin, _plain(key)) and np.size(_loaded(arrays[key], key)) > 1:
            raise InputError(f"{key} is for one spin; unrestricted integrals are read from FCIDUMP")
    _read_dice_header(unread)
    one_body = _take(unread, _ONE_BODY, is_scalar=False)
    if one_body is not None and one_body.shape == (math.isqrt(one_body.size) ** 2,):
        one_body = one_body.reshape((math.isqrt(one_body.size),) * 2)
    if one_body is None or one_body.ndim != 2 or not 0 < len(one_body) == one_body.shape[1]:
        raise InputError(
            f"among {', '.join(arrays):.100}, no square matrix is named h1, h0 or hcore; "
            "unrestricted integrals are read from FCIDUMP files"
        )
    one_body, size = real(one_body, "an integral"), len(one_body)
    check_spin_orbitals(2 * size)
    check_memory(40 * size**4, "its tensor of integrals")
    overlap = _take(unread, r"s|s1e|ovlp|overlap", is_scalar=False)
    if overlap is not None and not _agree(real(overlap, "the overlap"), np.eye(size)):
        raise InputError("its overlap is not the identity; save integrals over molecular orbitals")
    if (tensor := _take(unread, _TWO_BODY, is_scalar=False)) is None:
        two_body = _from_cholesky(_take(unread, _CHOLESKY, is_scalar=False), size)
    else:
        order = _take(unread, r"(index)?(order|notation|convention)")
        two_body = _in_chemists_order(_unpacked(tensor, size), order)
    _check_not_spin_orbitals(one_body, two_body)
    constant = _take(unread, _CORE, is_scalar=True)
    if constant is None and (constant := _take(unread, _NUCLEAR, is_scalar=True)) is None:
        for key in unread:
            if re.search(r"core$|nuc|const|shift|offset", _plain(key)) and _plain(key) != "ncore":
                raise InputError(f"{key} may be the constant; name that ecore, and give 0 for none")
        warn(f"{name!r} has no ecore, so the constant is 0")
    energy = 0.0 if constant is None else real(constant, "ecore").item()
    integrals, electrons = checked_integrals(energy, one_body, two_body), _electrons(unread)
    _take(unread, r"n(um)?(orbs?|orbitals|mo)")
    warn_unused(name, unread)
    return System(name, integrals, electrons and find_reference(integrals, electrons))


def checked_integrals(constant: float, one_body: Reals, two_body: Reals) -> Integrals:
    """Restricted integrals in chemists' order, if they are Hermitian, and then exactly so."""
    if max(abs(constant), np.abs(one_body).max(), np.abs(two_body).max()) > LARGEST_INTEGRAL:
        raise InputError("an integral is too large to be meant")
    # Which electron is called the first has no effect on the operator.
    two_body = (two_body + two_body.transpose(2, 3, 0, 1)) / 2
    adjoint = two_body.transpose(1, 0, 3, 2)
    if not _agree(one_body, one_body.T) or not _agree(two_body, adjoint):
        raise InputError("the integrals are not Hermitian, or only a part of them is listed")
    two_body = (two_body + adjoint) / 2
    if _agree(two_body, swapped := two_body.transpose(1, 0, 2, 3)):
        two_body = (two_body + swapped) / 2
    return Integrals.restricted(constant, (one_body + one_body.T) / 2, two_body)


def _plain(name: str) -> str:
    return re.sub(r"[-_ ]", "", name.lower())


def _agree(first: Reals, second: Reals) -> bool:
    return first.shape == second.shape and bool(
        np.abs(first - second).max() <= _ROUNDING * np.abs(first).max()
    )


def _take(unread: dict[str, Any], names: str, is_scalar: bool | None = None) -> np.ndarray | None:
    """Remove and load the one array that has one of the names."""
    found = [key for key in unread if re.fullmatch(names, _plain(key))]
    if is_scalar is not None:
        # h0 is the constant to some programs, and the one-electron matrix to others.
        found = [
            k for k in found if _plain(k) != "h0" or (_loaded(unread[k], k).ndim < 2) == is_scalar
        ]
    if len(found) > 1:
        raise InputError(f"{' and '.join(found)} name the same thing; keep one of them")
    if not found:
        return None
    array = _loaded(unread.pop(found[0]), found[0])
    if is_scalar is not None and array.dtype.kind not in "iufc":
        raise InputError(f"{found[0]} must hold numbers")
    if is_scalar and array.size != 1:
        raise InputError(f"{found[0]} must be one number")
    return array


def _loaded(stored: Any, key: str) -> np.ndarray:
    check_memory(4 * getattr(stored, "nbytes", 0), f"reading {key}")
    try:
        return np.asarray(stored)
    except ValueError:
        raise InputError(f"the rows of {key} differ in length") from None


def _read_dice_header(unread: dict[str, Any]) -> None:
    """Dice's ``header`` has the electrons, the orbitals, the spin and the number of vectors."""
    if {"header", "chol"} <= set(unread):
        header = real(_loaded(unread.pop("header"), "header"), "the header").ravel()
        if len(header) != 4 or np.size(unread["chol"]) != header[3] * header[1] ** 2:
            raise InputError("its header does not count the orbitals and the vectors of chol")
        unread.pop("hcore_mod", None)  # It follows from hcore and chol.
        unread.update(nelec=header[0], ms2=header[2])


def _from_cholesky(stored: np.ndarray | None, size: int) -> Reals:
    """(pq|rs) = Σ L[x,p,q] L[x,r,s]. That each L[x] is symmetric tells where x stands."""
    values = real([] if stored is None else stored, "a Cholesky vector")
    if values.size and not values.size % size**2:
        for vectors in (values.reshape(-1, size, size), values.reshape(size, size, -1).T):
            if _agree(vectors, vectors.transpose(0, 2, 1)):
                return np.tensordot(vectors, vectors, (0, 0))
    raise InputError(
        f"its Cholesky vectors, of the shape {values.shape}, are not symmetric matrices "
        f"over {size} orbitals"
    )


def _unpacked(stored: np.ndarray, size: int) -> Reals:
    """Four indices, from the full tensor or from one that is packed by symmetry as in PySCF."""
    values, pairs = real(stored, "an integral"), size * (size + 1) // 2
    if values.shape in ((size,) * 4, (size**2,) * 2, (size**4,)):
        return values.reshape((size,) * 4)
    if values.shape == (pairs * (pairs + 1) // 2,):
        values = values[pair_numbers(pairs)]
    if values.shape != (pairs, pairs):
        raise InputError(
            f"two-electron integrals of the shape {values.shape} do not fit {size} orbitals"
        )
    return np.asarray(values[pair_numbers(size)][:, :, pair_numbers(size)])


def _in_chemists_order(tensor: Reals, stated: np.ndarray | None) -> Reals:
    """Real orbitals show the order by (pq|rs) = (qp|rs), and complex ones by equal densities."""
    readings = {order: tensor.transpose(axes) for order, axes in _ORDERS.items()}
    remedy = f"add an entry named order that says {', '.join(_ORDERS)}"
    fitting: list[str] = []
    for order, reading in readings.items():
        fits = _agree(reading, reading.transpose(1, 0, 2, 3)) or has_conjugate_orbitals(reading)
        if fits and not any(_agree(reading, readings[other]) for other in fitting):
            fitting.append(order)
    if stated is not None:
        named = [order for order in _ORDERS if order[:4] in str(stated).lower()]
        if len(named) != 1:
            raise InputError(f"the order {str(stated)[:40]!r} is not known; {remedy}")
        if fitting and not any(_agree(readings[named[0]], readings[order]) for order in fitting):
            warn(f"the order is {named[0]}, but the integrals look like {fitting[0]}")
        return readings[named[0]]
    if len(fitting) != 1:
        raise InputError(f"the symmetry of its integrals does not tell their order; {remedy}")
    if fitting[0] != "chemist" or not _agree(tensor, tensor.transpose(1, 0, 2, 3)):
        warn(
            f"the two-electron integrals are taken to be in {fitting[0]} order, "
            "which alone fits them"
        )
    return readings[fitting[0]]


def _check_not_spin_orbitals(one_body: Reals, two_body: Reals) -> None:
    """No integral turns a spin, and the two spins of an orbital repel as it repels itself."""
    modes, half = np.arange(len(one_body)), len(one_body) // 2
    coulomb = np.abs(np.einsum("ppqq->pq", two_body))
    for is_down in (modes % 2 == 1, modes >= half) if 2 * half == len(modes) else ():
        turns, own = np.ix_(~is_down, is_down), coulomb.diagonal()[~is_down]
        is_paired = (coulomb[turns].diagonal() > 0.8 * own).any()
        if is_paired and not one_body[turns].any() and not two_body[turns].any():
            raise InputError(
                "its integrals are over spin orbitals; save those over spatial orbitals, "
                "or pass an InteractionOperator"
            )


def _electrons(unread: dict[str, Any]) -> tuple[int, int] | None:
    def counts(names: str) -> list[int]:
        stored = _take(unread, names)
        values = real([] if stored is None else stored, "a number of electrons").ravel()
        if len(values) > 2 or (values % 1).any():
            raise InputError("its electrons and its spin must be whole numbers")
        return [int(value) for value in values]

    total = counts(_ELECTRONS)
    both = counts(r"(active)?n(um)?(alpha|up|a)") + counts(r"(active)?n(um)?(beta|down|b)")
    if len(both := total if len(total) == 2 else both) == 2 and min(both) >= 0:
        return both[0], both[1]
    if not total:
        return None
    spins = counts(r"ms2|spin|twos") + [value - 1 for value in counts(r"mult(iplicity)?")]
    return split_by_spin(total[0], spins[0] if spins else None)
