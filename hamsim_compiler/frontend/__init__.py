"""Readers: one module for each kind of input."""

from __future__ import annotations

import os
import re
import sys
from collections.abc import Callable
from pathlib import Path
from typing import Any

import numpy as np

from hamsim_compiler.exceptions import InputError, located, suggestion
from hamsim_compiler.frontend.active_space import restrict
from hamsim_compiler.frontend.files import STANDARD_INPUT, Content
from hamsim_compiler.frontend.formats import read_content, read_file
from hamsim_compiler.frontend.geometry import Geometry, read_inline
from hamsim_compiler.frontend.inline import is_inline_data
from hamsim_compiler.frontend.matrix import read_matrix
from hamsim_compiler.frontend.mean_field import read_mean_field
from hamsim_compiler.frontend.models import MODELS, find_model
from hamsim_compiler.frontend.molecules import MOLECULES
from hamsim_compiler.frontend.openfermion import OPENFERMION_READERS
from hamsim_compiler.frontend.qiskit import QISKIT_READERS
from hamsim_compiler.frontend.reference import with_chosen_reference
from hamsim_compiler.frontend.scf import build_molecule, converged, hartree_fock
from hamsim_compiler.frontend.text import decode
from hamsim_compiler.ir.system import System
from hamsim_compiler.options import Options

_OBJECT_READERS: dict[str, dict[str, Callable[[Any], System]]] = {
    "openfermion": OPENFERMION_READERS,
    "qiskit.quantum_info": QISKIT_READERS,
}
_INLINE_ATOMS = re.compile(
    r"\s*\w{1,6}[\s,;]+[-+.0-9\N{MINUS SIGN}]+[eE0-9+-]*[\s,;]+[-+.0-9\N{MINUS SIGN}]"
)


def load(source: Any, options: Options | None = None) -> System:
    """Read a name, a path, inline atoms, or an OpenFermion, Qiskit or PySCF object."""
    options = options or Options.parse({})
    if isinstance(source, os.PathLike):
        source = read_file(Path(source), options)
    elif isinstance(source, Content) or (isinstance(source, str) and names_file(source)):
        source = read_file(source, options)
    else:
        _refuse_options(options, ("key",), "HDF5 files")
        if not isinstance(source, str) or source.lower() in MOLECULES or find_model(source):
            _refuse_options(options, ("input_format",), "files and text")
        source = _from_text(source, options) if isinstance(source, str) else source
    if isinstance(source, Geometry):
        with located(repr(source.name)):
            field = hartree_fock(build_molecule(source, options), options)
            system = read_mean_field(field, source.name, options)
    else:
        _refuse_options(options, ("basis", "charge", "unit"), "geometries")
        system = _from_pyscf(source, options) or restrict(read_object(source), options)
    return with_chosen_reference(system, options)


def read_object(source: Any) -> System:
    """Read an OpenFermion or Qiskit object, or a matrix."""
    if isinstance(source, System):
        return source
    if isinstance(source, np.ndarray) or any(
        _is_a(source, "scipy.sparse", k) for k in ("sparray", "spmatrix")
    ):
        return read_matrix(source)
    for module, readers in _OBJECT_READERS.items():
        for kind, read in readers.items():
            if _is_a(source, module, kind):
                return read(source)
    if callable(source):
        raise InputError("a function needs its size: pass BlackBox(function, qubits, sparsity)")
    kinds = ", ".join(kind for readers in _OBJECT_READERS.values() for kind in readers)
    raise InputError(
        f"cannot read a {type(source).__name__}; hamsim reads {kinds}, Mole, SCF and arrays"
    )


def _is_a(source: Any, module: str, kind: str) -> bool:
    # These libraries are slow to import, and whoever holds their objects has done it.
    return isinstance(source, getattr(sys.modules.get(module), kind, ()))


def names_file(text: str) -> bool:
    """A built-in molecule goes before a file of its name, and a file before anything else."""
    if text.lower() in MOLECULES:
        return False
    if text == STANDARD_INPUT or (os.path.exists(text) and not os.path.isdir(text)):
        return True
    is_name = re.fullmatch(r"[\w-]+(?:[:,][^/\\]*)?", text)
    return not (is_name or _INLINE_ATOMS.match(text) or is_inline_data(text) or "\n" in text)


def _from_text(text: str, options: Options) -> System | Geometry:
    if found := MOLECULES.get(text.lower()) or find_model(text):
        return found
    is_data = is_inline_data(text) or options.input_format not in (None, "xyz")
    if _INLINE_ATOMS.match(text) and not is_data:
        with located("inline atoms"):
            return read_inline(decode(text.encode(errors="replace")))
    if is_data or "\n" in text:
        with located("inline text"):
            return read_content(text.encode(errors="replace"), "inline text", options)
    size = re.search(r"(?<=[-_:])[0-9][0-9x]*", text)
    names = [*MOLECULES, *(f"{model}-{size[0] if size else '4x4'}" for model in MODELS)]
    raise InputError(f"no molecule, model or file is named {text!r}; {suggestion(text, names)}")


def _from_pyscf(source: Any, options: Options) -> System | None:
    if _is_a(source, "pyscf.pbc.gto", "Cell") or _is_a(source, "pyscf.pbc.scf.hf", "SCF"):
        raise InputError("periodic PySCF calculations are not read")
    if _is_a(source, "pyscf.gto", "Mole"):
        if not source.natm:
            raise InputError("this Mole has no atoms; call its build() first")
        return read_mean_field(hartree_fock(source, options), "Mole", options)
    if _is_a(source, "pyscf.scf.hf", "RHF") or _is_a(source, "pyscf.scf.uhf", "UHF"):
        return read_mean_field(converged(source), type(source).__name__, options)
    if _is_a(source, "pyscf.scf.hf", "SCF"):
        raise InputError(
            f"a {type(source).__name__} has general spin orbitals; use RHF, ROHF or UHF"
        )
    return None


def _refuse_options(options: Options, names: tuple[str, ...], inputs: str) -> None:
    for name in names:
        if getattr(options, name) is not None:
            hint = "; set electrons instead" if name == "charge" else ""
            raise InputError(f"{name} applies to {inputs} only{hint}")
