"""Readers: one module for each kind of input."""

from __future__ import annotations

import os
import sys
from collections.abc import Callable
from pathlib import Path
from typing import Any

from hamsim_compiler.exceptions import InputError, suggestion
from hamsim_compiler.frontend.fcidump import read_fcidump
from hamsim_compiler.frontend.molecules import MOLECULES, build_molecule
from hamsim_compiler.frontend.openfermion import OPENFERMION_READERS
from hamsim_compiler.frontend.qiskit import read_sparse_pauli_op
from hamsim_compiler.frontend.text import read_text
from hamsim_compiler.ir.system import System

_OBJECT_READERS: dict[str, dict[str, Callable[[Any], System]]] = {
    "openfermion": OPENFERMION_READERS,
    "qiskit.quantum_info": {"SparsePauliOp": read_sparse_pauli_op},
}


def load(source: Any) -> System:
    """Read a built-in molecule's name, a path, or an OpenFermion or Qiskit object."""
    if isinstance(source, str) and source.lower() in MOLECULES:
        return build_molecule(source.lower())
    if isinstance(source, str | os.PathLike):
        path = Path(source)
        if (
            isinstance(source, str)
            and source.replace("_", "").isalnum()
            and not os.path.exists(path)
        ):
            raise InputError(
                f"no molecule or file is named {source!r}; {suggestion(source, MOLECULES)}"
            )
        return read_fcidump(read_text(path), path.name)
    for module, readers in _OBJECT_READERS.items():
        # These libraries are slow to import, and whoever holds their objects has done it.
        for kind, read in readers.items():
            if isinstance(source, getattr(sys.modules.get(module), kind, ())):
                return read(source)
    kinds = ", ".join(kind for readers in _OBJECT_READERS.values() for kind in readers)
    raise InputError(
        f"cannot read a {type(source).__name__}; give a molecule's name, a path, or one of {kinds}"
    )
