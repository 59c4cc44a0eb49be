"""Matrices: SciPy's and NumPy's, and their files. Nothing is unpickled."""

import io
import re
import zipfile
from typing import Any

import numpy as np
import scipy

from hamsim_compiler.exceptions import InputError
from hamsim_compiler.frontend.formats.integral_arrays import has_integrals, read_integral_arrays
from hamsim_compiler.frontend.text import COMMENT, Line
from hamsim_compiler.ir.pauli import distinct_rows
from hamsim_compiler.ir.sparse import MOST_MATRIX_QUBITS, SparseMatrix
from hamsim_compiler.ir.system import System
from hamsim_compiler.limits import check_memory

NUMPY, ZIP = b"\x93NUMPY", b"PK\x03\x04"
MARKET = re.compile(r"^\s*%%MatrixMarket", re.IGNORECASE | re.MULTILINE)
# A difference between the triangles this small beside the largest entry is rounding.
_ASYMMETRY = 1e-10


def read_matrix(matrix: Any, name: str = "matrix") -> System:
    """A two-dimensional array, dense or sparse."""
    if len(matrix.shape) != 2 or matrix.shape[0] != matrix.shape[1] or not matrix.shape[0]:
        raise InputError(f"the matrix must be square, not of shape {tuple(matrix.shape)}")
    if scipy.sparse.issparse(matrix):
        listed = matrix.tocoo()
        rows, columns, values = listed.row, listed.col, listed.data
    else:
        if matrix.dtype.kind not in "biufc":
            raise InputError(f"the matrix must hold numbers, not {matrix.dtype}")
        rows, columns = np.nonzero(matrix := np.asarray(matrix))
        values = matrix[rows, columns]
    return System(name, hermitian_entries(matrix.shape[0], rows, columns, values))


def hermitian_entries(size: int, rows: Any, columns: Any, values: Any) -> SparseMatrix:
    """From the entries of both triangles. Those at one place add up."""
    if size > 1 << MOST_MATRIX_QUBITS:
        raise InputError(f"a matrix is limited to {MOST_MATRIX_QUBITS} qubits")
    rows, columns = np.asarray(rows, np.int64), np.asarray(columns, np.int64)
    values = np.asarray(values, complex)
    if not (is_fine := np.abs(values) < 1e290).all():
        k = int(is_fine.argmin())
        raise InputError(f"entry ({rows[k]}, {columns[k]}) is {values[k]:.6g}, which is not finite")
    low, high = np.minimum(rows, columns), np.maximum(rows, columns)
    first, place = distinct_rows(*(each.view(np.uint64)[:, None] for each in (low, high)))
    above, below = np.zeros((2, len(first)), complex)
    np.add.at(above, place, values * (rows <= columns))
    np.add.at(below, place, values * (rows >= columns))
    low, high, off = low[first], high[first], np.abs(above - below.conj())
    if off.max(initial=0.0) > _ASYMMETRY * np.abs(values).max(initial=0.0):
        k = int(off.argmax())
        first_value, second = (f"{v if v.imag else v.real:.6g}" for v in (above[k], below[k]))
        other = "is not real" if low[k] == high[k] else f"entry ({high[k]}, {low[k]}) is {second}"
        raise InputError(
            f"the matrix is not Hermitian: entry ({low[k]}, {high[k]}) is {first_value}, "
            f"{'which' if low[k] == high[k] else 'but'} {other} (counting from 0)"
        )
    entries = SparseMatrix(size, low, high, (above + below.conj()) / 2)
    order = np.lexsort((high, low))
    return entries.take(order[entries.values[order] != 0])


def read_numpy(data: bytes, name: str) -> System:
    """A ``.npy`` file, or a ``.npz`` file with one array, a sparse matrix of SciPy or integrals."""
    matrix = numpy_content(data)
    return (read_integral_arrays if type(matrix) is dict else read_matrix)(matrix, name)


def numpy_content(data: bytes) -> Any:
    """The array, the sparse matrix, or the integrals by name. Pickles are refused."""
    try:
        return _archived(data) if data.startswith(ZIP) else np.load(io.BytesIO(data))
    except InputError:
        raise
    except Exception as failure:  # NumPy, SciPy and zipfile share no narrower class.
        if "pickle" in str(failure):
            raise InputError("it holds Python objects, which can run code when loaded") from None
        raise InputError(
            f"not a valid NumPy file: {' '.join(str(failure).split())[:200]}"
        ) from None


def _archived(data: bytes) -> Any:
    if not zipfile.is_zipfile(io.BytesIO(data)):
        raise InputError("it is a zip archive or a .npz file that is damaged or cut off")
    members = zipfile.ZipFile(io.BytesIO(data)).infolist()
    names = [member.filename.removesuffix(".npy") for member in members]
    if not members or not all(member.filename.endswith(".npy") for member in members):
        raise InputError("it is a zip archive; unpack it first")
    check_memory(3 * sum(member.file_size for member in members), "unpacking this file")
    if "format" in names and "shape" in names:
        matrix = scipy.sparse.load_npz(io.BytesIO(data))
        if hasattr(matrix, "check_format"):
            matrix.check_format(full_check=True)
        return matrix
    if len(names) > 1 and has_integrals(names):
        return dict(np.load(io.BytesIO(data)))
    if len(names) > 1:
        raise InputError(
            f"it holds several arrays, {', '.join(names):.100}; save the matrix alone, "
            "or name integrals h1, eri and ecore"
        )
    return np.load(io.BytesIO(data))[names[0]]


def read_market(text: str, name: str) -> System:
    """Matrix Market, in either layout and with any symmetry."""
    banner = MARKET.search(text)
    assert banner is not None
    head, _, body = text[banner.end() :].partition("\n")
    body = COMMENT.sub("", body)
    # SciPy would stop reading a number at a character that it does not know.
    if odd := re.search(r"[^-+.0-9eE\s]", body):
        place = body.count("\n", 0, odd.start())
        line = Line(text.count("\n", 0, banner.end()) + 2 + place, body.split("\n")[place])
        raise line.error("Matrix Market has plain numbers, parted by spaces")
    rows = [fields for row in body.split("\n") if (fields := row.split())]
    words = head.lower().split()
    width = 2 * ("coordinate" in words) + 1 + ("complex" in words) - ("pattern" in words)
    if wrong := next((fields for fields in rows[1:] if len(fields) != width), None):
        raise InputError(f"each entry needs {width} numbers, not {' '.join(wrong)!r:.80}")
    plain = "\n".join([f"%%MatrixMarket {' '.join(words)}", *map(" ".join, rows), ""])
    try:
        [float(field) for fields in rows for field in fields]
        if "integer" in words and re.search(r"[.eE]", body):
            raise ValueError("its header says integer, but not all entries are")
        matrix = scipy.io.mmread(io.BytesIO(plain.encode()))
    except (ValueError, OverflowError, RuntimeError, MemoryError) as failure:
        raise InputError(f"not a valid Matrix Market file: {str(failure)[:200]}") from None
    if scipy.sparse.issparse(matrix):
        places, counts = np.unique(np.column_stack(matrix.coords), axis=0, return_counts=True)
        if counts.max(initial=0) > 1:
            row, column = places[counts.argmax()] + 1
            raise InputError(f"the entry in row {row} and column {column} is given twice")
    return read_matrix(matrix, name)
