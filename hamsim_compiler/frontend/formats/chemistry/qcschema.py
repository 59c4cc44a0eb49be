"""MolSSI's QCSchema: a molecule, or the input or output of a calculation on one."""

import re
from typing import Any

import numpy as np

from hamsim_compiler.exceptions import InputError
from hamsim_compiler.frontend.chemistry.geometry import GHOST, Atom, Geometry, Stated, warn_unused
from hamsim_compiler.frontend.formats.chemistry.atoms import element_of, without_dummies
from hamsim_compiler.frontend.formats.file_format import Document
from hamsim_compiler.frontend.formats.json_text import parse_json
from hamsim_compiler.options import Reading

_MOLECULES = ("final_molecule", "molecule", "initial_molecule")
# Where inputs, outputs and optimisations of versions 1 and 2 keep their model.
_SPECIFICATIONS = ("input_data", "input_specification", "specification")


def is_qcschema(document: Document) -> bool:
    """Whether it is JSON with the schema's name, or with the two keys that a molecule must have."""
    start = document.start
    has_keys = all(re.search(rf'"{key}"\s*:\s*\[', start) for key in ("symbols", "geometry"))
    return has_keys or re.search(r'"schema_name"\s*:\s*"qc_?schema', start) is not None


def read_qcschema(document: Document, options: Reading) -> Geometry:
    """The molecule, in bohr, with its model's basis. Of an optimisation, the final one."""
    root = parse_json(document.text)
    root = root[0] if isinstance(root, list) and len(root) == 1 else root
    if not isinstance(root, dict):
        raise InputError("it is a list of QCSchema documents; give one only")
    molecule = _table(root, *_MOLECULES) or root
    job = root
    while "model" not in job and (inner := _table(job, *_SPECIFICATIONS)):
        job = inner
    model, keywords = _table(job, "model"), _table(job, "keywords")
    basis = model.get("basis") or None
    if not isinstance(basis, str | None):
        if options.basis is None:
            raise InputError("a basis that is written out is not read; set basis to its name")
        basis = "basis written out"
    method = str(model.get("method") or "hf")
    unused = [f"the keyword {key}" for key in keywords]
    unused += [f"the method {method}"] * (method.lower() not in ("hf", "rhf", "rohf", "scf"))
    warn_unused(document.name, unused + ["the wavefunction"] * bool(root.get("wavefunction")))
    charges = _whole(molecule, "molecular_charge") or _whole(molecule, "fragment_charges")
    states = _whole(molecule, "molecular_multiplicity") or _whole(
        molecule, "fragment_multiplicities"
    )
    if min(states, default=1) < 1:
        raise InputError("a multiplicity must be 1 or more")
    unit = "angstrom" if str(molecule.get("units")).lower().startswith("ang") else "bohr"
    charge, spin = sum(charges) if charges else None, sum(states) - len(states) if states else None
    return Geometry(document.name, _atoms(molecule), stated=Stated(charge, spin, basis, unit))


def _table(node: dict[str, Any], *keys: str) -> dict[str, Any]:
    """The first object under one of the keys, or an empty one."""
    return next((node[key] for key in keys if isinstance(node.get(key), dict)), {})


def _atoms(molecule: dict[str, Any]) -> tuple[Atom, ...]:
    symbols, coordinates = molecule.get("symbols"), _numbers(molecule, "geometry")
    if not isinstance(symbols, list) or len(coordinates) != 3 * len(symbols):
        raise InputError(
            "a QCSchema molecule needs symbols, and three numbers in geometry for each"
        )
    are_real = _whole(molecule, "real") or [1] * len(symbols)
    if len(are_real) != len(symbols):
        raise InputError("real must have true or false for each symbol")
    elements = (
        GHOST * (not is_real) + (element_of(str(symbol)) or str(symbol)[:40])
        for symbol, is_real in zip(symbols, are_real, strict=True)
    )
    positions = map(tuple, coordinates.reshape(-1, 3).tolist())
    return without_dummies(zip(elements, positions, strict=True))


def _numbers(molecule: dict[str, Any], key: str) -> np.ndarray:
    try:
        values = np.array([] if molecule.get(key) is None else molecule[key], float).ravel()
    except (TypeError, ValueError, OverflowError):
        values = np.array([np.nan])
    if not np.isfinite(values).all():
        raise InputError(f"{key} must hold finite numbers")
    return values


def _whole(molecule: dict[str, Any], key: str) -> list[int]:
    values = _numbers(molecule, key)
    if (values % 1).any():
        raise InputError(f"{key} must be a whole number")
    return [int(value) for value in values]
