"""The table of formats, and how a file's content chooses among them."""

import os
from collections.abc import Callable
from pathlib import Path

from hamsim_compiler.exceptions import InputError, located
from hamsim_compiler.frontend.chemistry.geometry import Geometry, is_atom, read_xyz
from hamsim_compiler.frontend.files import STANDARD_INPUT, Content, read_bytes
from hamsim_compiler.frontend.formats import (
    chemistry,
    hdf5,
    json_text,
    library_json,
    operator_text,
    printed,
)
from hamsim_compiler.frontend.formats.dense_text import is_dense, read_dense
from hamsim_compiler.frontend.formats.driven_text import is_driven_text, read_driven_text
from hamsim_compiler.frontend.formats.edge_list import is_edge_list, read_edge_list
from hamsim_compiler.frontend.formats.edge_list.table import names_vertices
from hamsim_compiler.frontend.formats.fcidump import header, read_fcidump
from hamsim_compiler.frontend.formats.file_format import Document, Format, from_text, marked_by
from hamsim_compiler.frontend.formats.foreign import foreign_bytes, foreign_text, unknown_form
from hamsim_compiler.frontend.formats.integral_arrays import is_integral_json, read_integral_json
from hamsim_compiler.frontend.formats.matrix import MARKET, NUMPY, ZIP, read_market, read_numpy
from hamsim_compiler.frontend.formats.pauli_json import read_pauli_json
from hamsim_compiler.frontend.formats.pauli_text import is_pauli_text, read_pauli_text
from hamsim_compiler.frontend.formats.readings import read_one_of
from hamsim_compiler.frontend.formats.titles import is_title
from hamsim_compiler.frontend.text import fields_of
from hamsim_compiler.ir.fermion import FermionSum
from hamsim_compiler.ir.pauli import PauliTerms
from hamsim_compiler.ir.system import System
from hamsim_compiler.options import Reading

_HEAVIEST = 118


def _operator(
    read: Callable[[str], PauliTerms | FermionSum],
) -> Callable[[Document, Reading], System]:
    return lambda document, _: System(document.name, read(document.bare))


def _is_json(document: Document) -> bool:
    lines = document.head[:6]
    is_rows = len(lines) > 1 and all(s.startswith('["') and s.count("[") == 1 for s in lines)
    return any(map(json_text.OPENING.match, lines)) and not is_rows


def _read_json(document: Document, _: Reading) -> System:
    text, name = document.bare, document.name
    if library_json.MARK.search(text):
        return System(name, library_json.read_library_json(json_text.parse_json(text, is_title)))
    if is_integral_json(text):
        return read_integral_json(json_text.parse_json(text, is_title), name)
    return System(name, read_pauli_json(text))


def _is_openfermion(document: Document) -> bool:
    return any(map(operator_text.OPENING.match, document.head[:6]))


def _is_pauli_table(document: Document) -> bool:
    """A table's brackets mean nothing, so it must not take the formats in which they do."""
    is_cudaq = any(map(printed.OLD_CUDAQ.search, document.head))
    is_other = is_cudaq or _is_json(document) or _is_openfermion(document)
    return not is_other and is_pauli_text(document.head)


def _has_atoms(document: Document) -> bool:
    """Rows of numbers are atoms only if there are four in each, and the first is an element's."""
    atoms = [fields_of(line) for line in document.top if is_atom(line)]
    numbered = [fields for fields in atoms if fields[0].isdigit()]
    are_elements = all(len(f) == 4 and 0 < int(f[0]) <= _HEAVIEST for f in numbered)
    return bool(atoms) and are_elements and not names_vertices(document.head)


# A signature or a header settles these.
_MARKED = (
    Format(
        "numpy",
        "a NumPy file",
        lambda d: d.data.startswith((NUMPY, ZIP)),
        lambda d, _: read_numpy(d.data, d.name),
    ),
    Format("matrix-market", "a Matrix Market file", marked_by(MARKET), from_text(read_market)),
    Format("fcidump", "an FCIDUMP file", marked_by(header.OPENING), from_text(read_fcidump)),
)
# These overlap, and agree where they do. The quick ones come first, and the general one last.
_OPERATORS = (
    Format("json", "JSON", _is_json, _read_json),
    Format("paulis", "a table of Pauli terms", _is_pauli_table, _operator(read_pauli_text)),
    Format(
        "openfermion",
        "an operator as OpenFermion prints it",
        _is_openfermion,
        _operator(operator_text.read_operator_text),
    ),
    Format(
        "printed",
        "a printed operator",
        lambda d: printed.is_printed(d.head, d.bare),
        lambda d, options: System(d.name, printed.read_printed(d.bare, options)),
    ),
)
_MATRIX = Format(
    "matrix",
    "a dense matrix",
    lambda d: not names_vertices(d.head) and is_dense(d.bare, d.head),
    lambda d, _: read_dense(d.bare, d.name),
)
_EDGES = Format("edges", "an edge list", is_edge_list, read_edge_list)
# The same rows of numbers can be any of these, with different meanings.
_RIVALS = (
    _MATRIX,
    _EDGES,
    Format("xyz", "a list of atoms", _has_atoms, from_text(read_xyz)),
)
FORMATS = (
    *_MARKED,
    *chemistry.FORMATS,
    *_OPERATORS,
    *_RIVALS,
    Format("counted-edges", "an edge list below its counts", is_edge_list, read_edge_list),
    Format("plain-edges", "an edge list without counts", is_edge_list, read_edge_list),
)


def read_file(path: Path | str | Content, options: Reading) -> System | Geometry:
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
            if options.input_format not in (None, "hdf5"):
                raise InputError(f"it is an HDF5 file, but input_format is {options.input_format}")
            return hdf5.read_hdf5(source, name, options)
        if options.key is not None:
            raise InputError("key applies to HDF5 files only")
        return read_content(source, name, options)


def read_content(data: bytes, name: str, options: Reading) -> System | Geometry:
    """Read the format that ``input_format`` names, or else the one that the content shows."""
    if what := foreign_bytes(data):
        raise InputError(what)
    document, asked = Document(name, data), options.input_format
    if marked := next((each for each in _MARKED if each.matches(document)), None):
        if asked not in (None, marked.name):
            raise InputError(f"it is {marked.description}, but input_format is {asked}")
        return marked.read(document, options)
    if not document.text.strip():
        raise InputError("it is empty")
    if asked in (None, "paulis") and is_driven_text(document.text):
        return read_driven_text(document.bare, name)
    if asked is None:
        return _recognised(document, options)
    row = next((each for each in FORMATS if each.name == asked), None)
    if row is None or row in _MARKED:
        raise InputError(f"input_format is {asked}, but it lacks that format's header")
    if row in chemistry.FORMATS:
        return row.read(document, options)
    return read_one_of(document, options, [row], [])


def _recognised(document: Document, options: Reading) -> System | Geometry:
    # Python's literals would take these for theirs, and blame another cause if one is damaged.
    start = document.start
    if _is_json(document) and (library_json.MARK.search(start) or is_integral_json(start)):
        return _read_json(document, options)
    rivals = [each for each in _RIVALS if each.matches(document)]
    for each in chemistry.FORMATS:
        # Atoms given by their numbers have no mark that a matrix or edges could not have.
        is_contested = each.name == "xyz" and (_MATRIX in rivals or _EDGES in rivals)
        if each.matches(document) and not (is_contested and _is_even(document)):
            return each.read(document, options)
    if what := chemistry.unread_format(document):
        raise InputError(what)
    # Its line of sizes would pass for an edge, and its rows count from 1.
    if rivals and (
        document.name.lower().endswith(".mtx") or "matrixmarket" in document.start.lower()
    ):
        raise InputError("it looks like Matrix Market, but no line begins with %%MatrixMarket")
    operators = [each for each in _OPERATORS if each.matches(document)]
    if not operators and not rivals:
        nothing = "it holds no FCIDUMP header, atoms or operator terms, and no matrix or edges"
        raise InputError(foreign_text(document) or unknown_form(nothing))
    return read_one_of(document, options, operators, rivals)


def _is_even(document: Document) -> bool:
    """Whether no line is a lone count, such as an XYZ file begins with."""
    return all(len(fields_of(line)) > 1 or is_title(line) for line in document.top)


def _is_hdf5_file(path: Path | str) -> bool:
    if path == STANDARD_INPUT or not os.path.isfile(path) or not os.access(path, os.R_OK):
        return False
    with Path(path).open("rb") as stream:
        return stream.read(len(hdf5.SIGNATURE)) == hdf5.SIGNATURE
