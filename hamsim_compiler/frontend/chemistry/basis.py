"""Basis sets, and the core potentials without which a valence basis is wrong."""

import contextlib
import os
import re
import warnings
from typing import Any

import numpy as np

from hamsim_compiler.exceptions import InputError
from hamsim_compiler.frontend.chemistry.geometry import GHOST
from hamsim_compiler.frontend.chemistry.mean_field import import_pyscf
from hamsim_compiler.frontend.text import warn

_NAME = re.compile(r"[A-Za-z0-9][-\w+*(), ]*")
_GTH = "gth-pade"
# Where PySCF keeps the potentials of each family, by a basis's name without punctuation.
_FAMILIES = {
    r"(ccecp(?:he|reg|28|36)?)(?:aug)?ccpv.z": r"\1",
    r"bfdv.z": "bfd",
    r"(?:aug)?ccp(?:wc)?v.zpp": "cc-pvdz-pp",
    r"(?:ma)?def2.*": "def2-svp",
    r"qavgvszps": "ecp-q-vszp",
    r"gth.*|.*gth": _GTH,
}
# These have no element whose basis was made for all its electrons.
_ALWAYS_VALENCE = re.compile(r"ccecp|bfd|gth|v.zpp")
_RELATIVISTIC = re.compile(r"dk[h23]*$|^ano(rcc)?$|^dyall")


def core_potentials(basis: str, symbols: set[str]) -> dict[str, dict[str, str]]:
    """Check a basis, and give the ``ecp`` or ``pseudo`` of a ``Mole`` that goes with it."""
    pyscf = import_pyscf("a basis set")
    # PySCF would evaluate the content of a file or of a longer text as Python.
    if not _NAME.fullmatch(basis) or os.path.isfile(basis):
        raise InputError(f"basis must be a name such as cc-pvdz, and not a file's, not {basis!r}")
    potentials = {}
    for symbol in sorted(symbols):
        try:
            with warnings.catch_warnings(action="ignore"):
                shells = pyscf.gto.basis.load(basis, symbol.removeprefix(GHOST))
        except (RuntimeError, KeyError, OSError, ValueError):
            shells = []
        if not shells:
            raise InputError(f"PySCF has no basis {basis!r} for {symbol}; set basis to another")
        if symbol.startswith(GHOST):
            continue
        if potential := _potential(basis, symbol):
            potentials[symbol] = potential
        elif _lacks_core(shells, symbol) or _ALWAYS_VALENCE.search(_plain(basis)):
            raise InputError(
                f"{basis!r} has no core functions for {symbol}, and PySCF no potential of "
                "that name; pass a PySCF Mole that has one"
            )
    if _RELATIVISTIC.search(_plain(basis)):
        warn(f"{basis!r} is made for a relativistic Hamiltonian, which is not used here")
    if _GTH in potentials.values():
        warn(f"{basis!r} is used with the pseudopotential {_GTH}; a Mole can name another")
        return {"pseudo": potentials}
    return {"ecp": potentials}


def with_core_potentials(molecule: Any) -> Any:
    """A user's ``Mole``, or a copy with the potentials that its basis needs, if it names none."""
    added = {s: p for s, p in _missing_potentials(molecule).items() if p}
    if added and not molecule.has_ecp():
        warn(
            f"this Mole has a valence basis and no core potential, "
            f"so {', '.join(sorted(set(added.values())))} is used with it"
        )
        molecule = molecule.copy()
        molecule.ecp = {symbol: name for symbol, name in added.items() if name != _GTH}
        molecule.pseudo = {symbol: name for symbol, name in added.items() if name == _GTH} or None
        molecule.build(dump_input=False, parse_arg=False)
    warn_of_potentials(molecule)
    return molecule


def warn_of_potentials(molecule: Any) -> None:
    """Say which potentials, or which parts of them, the Hamiltonian will lack."""
    if missing := _missing_potentials(molecule):
        warn(
            f"the basis of {', '.join(missing)} is made for a core potential, but none is used; "
            "set the Mole's ecp or pseudo"
        )
    if molecule.has_ecp_soc():
        warn("the spin-orbit part of the core potential is not used")


def _missing_potentials(molecule: Any) -> dict[str, str | None]:
    """The atoms that have a valence basis and all their electrons, each with its potential."""
    missing: dict[str, str | None] = {}
    for atom in range(molecule.natm):
        label, symbol = molecule.atom_symbol(atom), molecule.atom_pure_symbol(atom)
        shells = molecule._basis.get(label) or molecule._basis.get(symbol)
        has_own = {label, symbol} & {*molecule._ecp, *molecule._pseudo}
        if has_own or not shells or not molecule.atom_charge(atom):
            continue
        basis = molecule.basis
        if isinstance(basis, dict):
            names = {str(key).lower(): value for key, value in basis.items()}
            basis = names.get(label.lower(), names.get(symbol.lower(), names.get("default")))
        is_name = isinstance(basis, str) and not os.path.isfile(basis)
        name = re.sub(r"(?i)^unc-?|@.*", "", basis) if is_name else ""
        potential = _potential(name, symbol) if _NAME.fullmatch(name) else None
        if potential or _lacks_core(shells, symbol):
            missing[label] = potential
    # Hydrogen and helium have no core, so a user may well give potentials to the others alone.
    is_light = all(re.fullmatch(r"He?[^a-z]*", label) for label in missing)
    return {} if is_light and molecule.has_ecp() else missing


def _plain(basis: str) -> str:
    return re.sub(r"[-_ ]", "", basis.lower())


def _potential(basis: str, symbol: str) -> str | None:
    """The name of the potential for which an element's basis was made, if PySCF has it."""
    library = import_pyscf("a basis set").gto.basis
    matches = ((re.fullmatch(family, _plain(basis)), name) for family, name in _FAMILIES.items())
    names = [*(match.expand(name) for match, name in matches if match), basis]
    for name in names:
        if os.path.isfile(name):
            raise InputError(f"the file {name!r} here hides PySCF's data of that name; rename it")
        load = library.load_pseudo if name == _GTH else library.load_ecp
        with (
            warnings.catch_warnings(action="ignore"),
            contextlib.suppress(RuntimeError, OSError, TypeError),
        ):
            if load(name, symbol):
                return name
    return None


def _lacks_core(shells: list[Any], symbol: str) -> bool:
    """The 1s shell needs exponents near the nuclear charge squared, and each pair an orbital."""
    tightest = max(row[0] for shell in shells for row in shell if np.ndim(row))
    charge = import_pyscf("a basis set").gto.charge(symbol)
    orbitals = sum((2 * shell[0] + 1) * (len(shell[-1]) - 1) for shell in shells)
    return bool(charge > 2 and (tightest < charge**2 / 2 or 2 * orbitals < charge))
