"""Readers: one module for each kind of input."""

import os
import re
from collections.abc import Callable
from pathlib import Path
from typing import Any

import numpy as np

from hamsim_compiler.exceptions import InputError, located, suggestion
from hamsim_compiler.frontend.chemistry.active_space import with_electrons_and_active_space
from hamsim_compiler.frontend.chemistry.geometry import Geometry
from hamsim_compiler.frontend.chemistry.molecules import MOLECULES
from hamsim_compiler.frontend.chemistry.pyscf_objects import read_geometry, read_pyscf
from hamsim_compiler.frontend.chemistry.reference import with_chosen_reference
from hamsim_compiler.frontend.drives.source import (
    Sampling,
    Unsampled,
    read_list,
    read_parameterised,
)
from hamsim_compiler.frontend.files import STANDARD_INPUT, Content
from hamsim_compiler.frontend.formats.driven_text import is_driven_text
from hamsim_compiler.frontend.formats.inline import INLINE_ATOMS, is_inline_data, read_inline_atoms
from hamsim_compiler.frontend.formats.matrix import read_matrix
from hamsim_compiler.frontend.formats.table import read_content, read_file
from hamsim_compiler.frontend.models import find_model
from hamsim_compiler.frontend.models.driven import expressions_in, read_model
from hamsim_compiler.frontend.models.graphs import (
    DeviceGraph,
    GraphContent,
    is_on_graph,
    read_on_graph,
)
from hamsim_compiler.frontend.models.hamiltonians import MODELS
from hamsim_compiler.frontend.numbers import is_a
from hamsim_compiler.frontend.openfermion import OPENFERMION_READERS
from hamsim_compiler.frontend.qiskit import QISKIT_READERS
from hamsim_compiler.ir.system import System
from hamsim_compiler.options import Reading

_OBJECT_READERS: dict[str, dict[str, Callable[[Any], System]]] = {
    "openfermion": OPENFERMION_READERS,
    "qiskit.quantum_info": QISKIT_READERS,
}


_STATIC = Sampling(static_for="an observable")


def load(
    source: Any,
    options: Reading | None = None,
    device: DeviceGraph | None = None,
    sampling: Sampling = _STATIC,
) -> System:
    """Read a name, a path, inline atoms, or an OpenFermion, Qiskit or PySCF object.

    One that changes with time is refused, unless the ``sampling`` says when it is needed.
    """
    options = options or Reading.parse({})
    bare = options.changed(initial_state=None)

    def part(own: Any, is_first: bool) -> System:
        return load(
            own, bare if is_first else None, device, Sampling(static_for="each part of a list")
        )

    if isinstance(source, list | tuple):
        return with_chosen_reference(read_list(source, part).sampled(sampling), options)
    if isinstance(source, str) and expressions_in(source) and not names_file(source):
        found = read_model(source, lambda name: load(name, bare, device))
        found = found.sampled(sampling) if isinstance(found, Unsampled) else found
        return with_chosen_reference(found, options)
    source = read_parameterised(source) or source
    if isinstance(source, os.PathLike):
        source = read_file(Path(source), options)
    elif isinstance(source, GraphContent) or (
        isinstance(source, str) and is_on_graph(source) and not names_file(source)
    ):
        source = read_on_graph(source, options, device)
    elif isinstance(source, Content) or (isinstance(source, str) and names_file(source)):
        source = read_file(source, options)
    else:
        _refuse_options(options, ("key",), "HDF5 files")
        if not isinstance(source, str) or source.lower() in MOLECULES or find_model(source):
            _refuse_options(options, ("input_format",), "files and text")
        source = _from_text(source, options) if isinstance(source, str) else source
    if isinstance(source, Geometry):
        return with_chosen_reference(read_geometry(source, options), options)
    _refuse_options(options, ("basis", "charge", "unit"), "geometries")
    if isinstance(source, Unsampled):
        source = source.sampled(sampling)
    if system := read_pyscf(source, options):
        return with_chosen_reference(system, options)
    return with_electrons_and_active_space(read_object(source), options)


def read_object(source: Any) -> System:
    """Read an OpenFermion or Qiskit object, or a matrix."""
    if isinstance(source, System):
        return source
    if isinstance(source, np.ndarray) or any(
        is_a(source, "scipy.sparse", k) for k in ("sparray", "spmatrix")
    ):
        return read_matrix(source)
    for module, readers in _OBJECT_READERS.items():
        for kind, read in readers.items():
            if is_a(source, module, kind):
                return read(source)
    if callable(source):
        raise InputError("a function needs its size: pass BlackBox(function, qubits, sparsity)")
    kinds = ", ".join(kind for readers in _OBJECT_READERS.values() for kind in readers)
    raise InputError(
        f"cannot read a {type(source).__name__}; hamsim reads {kinds}, Mole, SCF, CASCI, "
        "CISD and arrays"
    )


def names_file(text: str) -> bool:
    """A built-in molecule goes before a file of its name, and a file before anything else."""
    if text.lower() in MOLECULES:
        return False
    if text == STANDARD_INPUT or (os.path.exists(text) and not os.path.isdir(text)):
        return True
    if expressions_in(text) or is_driven_text(text):
        return False
    is_name = re.fullmatch(r"[\w-]+(?:[:,][^/\\]*)?", text) or is_on_graph(text)
    return not (is_name or INLINE_ATOMS.match(text) or is_inline_data(text) or "\n" in text)


def _from_text(text: str, options: Reading) -> System | Geometry:
    if found := MOLECULES.get(text.lower()) or find_model(text):
        return found
    is_data = (
        is_inline_data(text)
        or is_driven_text(text)
        or options.input_format not in (None, "xyz", "zmatrix")
    )
    if INLINE_ATOMS.match(text) and not is_data:
        return read_inline_atoms(text)
    if is_data or "\n" in text:
        with located("inline text"):
            return read_content(text.encode(errors="replace"), "inline text", options)
    size = re.search(r"(?<=[-_:])[0-9][0-9x]*", text)
    names = [*MOLECULES, *(f"{model}-{size[0] if size else '4x4'}" for model in MODELS)]
    raise InputError(f"no molecule, model or file is named {text!r}; {suggestion(text, names)}")


def _refuse_options(options: Reading, names: tuple[str, ...], inputs: str) -> None:
    for name in names:
        if getattr(options, name) is not None:
            hint = "; set electrons instead" if name == "charge" else ""
            raise InputError(f"{name} applies to {inputs} only{hint}")
