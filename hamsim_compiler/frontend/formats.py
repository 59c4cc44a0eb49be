"""Files, recognised by their content."""

from __future__ import annotations

import os
from pathlib import Path

from hamsim_compiler.exceptions import InputError, located
from hamsim_compiler.frontend import chemistry, hdf5, json_text, operator_text, pauli_json
from hamsim_compiler.frontend.edge_list import is_edge_list, read_edge_list
from hamsim_compiler.frontend.fcidump import header, read_fcidump
from hamsim_compiler.frontend.file_format import Document
from hamsim_compiler.frontend.files import STANDARD_INPUT, Content, read_bytes
from hamsim_compiler.frontend.geometry import Geometry, is_atom, read_xyz
from hamsim_compiler.frontend.matrix import MARKET, NUMPY, ZIP, read_market, read_numpy
from hamsim_compiler.frontend.pauli_text import read_pauli_text
from hamsim_compiler.ir.system import System
from hamsim_compiler.options import Options

_UNSAFE = "which can run code when it is loaded; save the operator as plain text instead"
_REFUSED = {
    tuple(bytes([0x80, protocol]) for protocol in range(2, 6)): f"a Python pickle, {_UNSAFE}",
    (b"\xa9\x02", b")\x02", b"(\x02\0\0\0", b"\xa8\x02\0\0\0"): (
        "in OpenFermion's binary (marshal) format, which is not safe to load; "
        "save it with plain_text=True"
    ),
    (
        b"BZh9",
        b"\xfd7zXZ",
        b"\x28\xb5\x2f\xfd",
    ): "compressed with something other than gzip; unpack it first",
}


def read_file(path: Path | str | Content, options: Options) -> System | Geometry:
    """Read a path, ``-`` for standard input, or a file's content."""
    source: Path | bytes
    if isinstance(path, Content):
        name, source = path.name, path.data
        if path.failure is not None:
            raise InputError(path.failure)
    else:
        name = "standard input" if path == STANDARD_INPUT else Path(path).name
        # A collection can be far larger than the one operator that is wanted from it.
        source = Path(path) if _is_hdf5_file(path) else read_bytes(path)
    with located(repr(name)):
        if isinstance(source, Path) or source.startswith(hdf5.SIGNATURE):
            return hdf5.read_hdf5(source, name, options)
        if options.key is not None:
            raise InputError("key applies to HDF5 files only")
        return read_content(source, name, options)


def read_content(data: bytes, name: str, options: Options) -> System | Geometry:
    """Read any format but HDF5."""
    if data.startswith((NUMPY, ZIP)):
        return read_numpy(data, name)
    for signatures, what in _REFUSED.items():
        if data.startswith(signatures):
            raise InputError(f"it is {what}")
    document = Document(name, data)
    text, start, top = document.text, document.start, document.top
    if MARKET.search(start):
        return read_market(text, name)
    if header.OPENING.search(start):
        return read_fcidump(text, name)
    if not text.strip():
        raise InputError("it is empty")
    has_atoms = any(map(is_atom, top))
    for each in chemistry.FORMATS:
        if each.matches(document):
            return each.read(document, options)
    if what := chemistry.unread_format(document):
        raise InputError(what)
    if any("NORB" in line.upper() and "=" in line for line in top):
        raise InputError("it looks like an FCIDUMP file, but its header does not begin with &FCI")
    if any(json_text.OPENING.match(line) for line in top) and not _is_row_of_pairs(top):
        return System(name, pauli_json.read_pauli_json(text))
    if any(map(operator_text.OPENING.match, top)):
        return System(name, operator_text.read_operator_text(text))
    if has_atoms:
        return read_xyz(text, name)
    if is_edge_list(top):
        # Its line of sizes would pass for an edge, and its rows count from 1.
        if name.lower().endswith(".mtx") or "matrixmarket" in start.lower():
            raise InputError("it looks like Matrix Market, but no line begins with %%MatrixMarket")
        return read_edge_list(text, name)
    return System(name, read_pauli_text(text))


def _is_row_of_pairs(lines: list[str]) -> bool:
    """Several lines such as ``["XZ", 0.5]`` with no list around them."""
    return len(lines) > 1 and all(line.startswith('["') and line.count("[") == 1 for line in lines)


def _is_hdf5_file(path: Path | str) -> bool:
    if path == STANDARD_INPUT or not os.path.isfile(path) or not os.access(path, os.R_OK):
        return False
    with Path(path).open("rb") as stream:
        return stream.read(len(hdf5.SIGNATURE)) == hdf5.SIGNATURE
