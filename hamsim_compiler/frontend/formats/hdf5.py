"""HDF5 files: OpenFermion's ``MolecularData``, arrays of integrals, and HamLib's operators."""

import io
from pathlib import Path
from types import SimpleNamespace
from typing import Any

import numpy as np

from hamsim_compiler.exceptions import InputError, located, suggestion
from hamsim_compiler.frontend.formats.integral_arrays import has_integrals, read_integral_arrays
from hamsim_compiler.frontend.formats.operator_text import read_operator_text
from hamsim_compiler.frontend.openfermion import read_molecular_data
from hamsim_compiler.frontend.text import decode
from hamsim_compiler.ir.system import System
from hamsim_compiler.limits import check_memory, check_spin_orbitals
from hamsim_compiler.options import Reading

SIGNATURE = b"\x89HDF\r\n\x1a\n"

_MOLECULE = (
    "one_body_integrals",
    "two_body_integrals",
    "nuclear_repulsion",
    "n_electrons",
    "multiplicity",
)
# Other programs' files, by the entries that mark them.
_UNREAD = {
    ("mol", "scf"): "a PySCF checkpoint; pass pyscf.scf.chkfile.load_scf(path)[0], its Mole",
    ("mol", "mcscf"): "a PySCF checkpoint; pass the CASSCF object, or write an FCIDUMP file",
    ("metadata", "nucleus"): "a TREXIO file; convert it to FCIDUMP with trexio-tools",
    ("molecule", "model"): "QCSchema as HDF5; save it as JSON, or write an FCIDUMP file",
    ("Hamiltonian/hcore",): "a QMCPACK Hamiltonian; convert it to FCIDUMP",
    ("AO_OVERLAP_MATRIX",): "an OpenMolcas file; write an FCIDUMP file instead",
}


def read_hdf5(source: Path | bytes, name: str, options: Reading) -> System:
    """The integrals in a file, or what is under ``key``. Only what is needed is loaded."""
    import h5py

    key = options.key
    try:
        with h5py.File(io.BytesIO(source) if isinstance(source, bytes) else source, "r") as file:
            datasets: dict[str, Any] = {}
            # This walk follows no links, so nothing is read from other files.
            file.visititems(lambda path, item: datasets.update({path: item}))
            for marks, what in _UNREAD.items():
                if all(mark in datasets for mark in marks):
                    raise InputError(f"it is {what}")
            datasets = {
                path: item
                for path, item in datasets.items()
                if isinstance(item, h5py.Dataset)
                and item.shape is not None
                and not item.external
                and not item.is_virtual
            }
            if key is None and all(field in datasets for field in _MOLECULE):
                return _molecule(datasets, name)
            if (group := _group_of_integrals(datasets, key)) is not None:
                arrays = {
                    path.rpartition("/")[2]: item
                    for path, item in datasets.items()
                    if path.rpartition("/")[0] == group
                }
                # Small values may be attributes, and those of a group may stand at the top.
                top = {path: item for path, item in datasets.items() if "/" not in path}
                shared = {**file.attrs, **{p: d for p, d in top.items() if d.size <= 2}}
                return read_integral_arrays({**shared, **file[group or "/"].attrs, **arrays}, name)
            texts = {
                p: d
                for p, d in datasets.items()
                if d.size == 1 and h5py.check_string_dtype(d.dtype)
            }
            return _operator(texts, name, key)
    except (OSError, RuntimeError, KeyError) as failure:
        raise InputError(f"it is a damaged or cut-off HDF5 file: {failure}") from None


def _group_of_integrals(datasets: dict[str, Any], key: str | None) -> str | None:
    """The group that ``key`` names if it holds integrals, or else the only one that does."""
    places = (path.rpartition("/") for path, item in datasets.items() if item.dtype.kind in "iufc")
    groups = sorted({group for group, _, leaf in places if has_integrals([leaf])})
    if key is not None and key.strip("/") in groups:
        return key.strip("/")
    if not groups or (key is not None and key.removeprefix("./").strip("/") in datasets):
        return None
    if key is not None or len(groups) > 1:
        keys = ", ".join(group or "/" for group in groups)
        raise InputError(f"choose the integrals with key; the keys are {keys}")
    return groups[0]


def _molecule(datasets: dict[str, Any], name: str) -> System:
    for field in _MOLECULE:
        check_spin_orbitals(2 * max(datasets[field].shape or (), default=0))
        check_memory(2 * datasets[field].nbytes, f"reading {field}")
    # OpenFermion stores what has not been calculated as False.
    values = {f: None if datasets[f].dtype == bool else datasets[f][()] for f in _MOLECULE}
    return read_molecular_data(SimpleNamespace(name=name, **values))


def _operator(texts: dict[str, Any], name: str, key: str | None) -> System:
    if not texts:
        raise InputError(
            "this HDF5 file holds neither MolecularData, nor integrals named h1, eri and ecore, "
            "nor operators as HamLib stores them"
        )
    if key is None:
        raise InputError(f"choose an operator with key; the keys are {', '.join(texts)}")
    key = key.removeprefix("./").strip("/")
    if key not in texts:
        raise InputError(f"it has no key {key!r}; {suggestion(key, texts)}")
    check_memory(8 * texts[key].nbytes, f"reading {key!r}")
    size = texts[key].attrs.get("nqubits")
    with located(f"key {key!r}"):
        text = decode(bytes(np.asarray(texts[key][()]).item()))
        operator = read_operator_text(text, int(size) if isinstance(size, np.integer) else None)
    return System(f"{name}:{key}", operator)
