"""Operators as Cirq, pytket and IBM's client write them in JSON. Nothing is imported or run."""

import base64
import io
import re
import zlib
from typing import Any

import numpy as np

from hamsim_compiler.exceptions import InputError
from hamsim_compiler.frontend.formats.pauli_labels import LabelledTerms
from hamsim_compiler.frontend.formats.printed.assembly import qubit_numbers
from hamsim_compiler.frontend.formats.printed.meaning import NamedSite, grid_qubit, named_qubit
from hamsim_compiler.frontend.numbers import finite
from hamsim_compiler.ir.pauli import PauliTerms

MARK = re.compile(r'"(?:cirq_type|__type__)"\s*:|"string"\s*:\s*\[')

# Each qubit with its letter, and the coefficient.
_Term = tuple[list[tuple[int | NamedSite, str]], Any]


def read_library_json(document: Any) -> PauliTerms:
    """From a parsed document that has the ``MARK``."""
    match document:
        case {"cirq_type": "PauliSum", "items": list(items)}:
            return _summed([_cirq_term(item) for item in items])
        case {"cirq_type": "PauliString", "qubit_pauli_map": factors, "coefficient": value}:
            return _summed([_cirq_term([factors, value])])
        case {"cirq_type": "SingleQubitPauliStringGateOperation", "qubit": qubit, "pauli": gate}:
            return _summed([_cirq_term([[[qubit, gate]], 1])])
        case {"cirq_type": kind}:
            raise InputError(f"it is Cirq's {kind!s:.40}, and only a PauliSum is read")
        case {"__class__": "SparsePauliOp", "__value__": {"data": paulis, "coeffs": values}}:
            return _runtime_terms(paulis, values)
        case [{"string": list()}, *_]:
            return _summed([_tket_term(item) for item in document])
    raise InputError(
        "it is JSON of another library, but not one PauliSum of Cirq, SparsePauliOp of "
        "IBM's RuntimeEncoder or QubitPauliOperator.to_list() of pytket"
    )


def _summed(terms: list[_Term]) -> PauliTerms:
    numbers = qubit_numbers(list(dict.fromkeys(q for factors, _ in terms for q, _ in factors)))
    labelled = LabelledTerms()
    for factors, value in terms:
        label = " ".join(f"{letter}{numbers[qubit]}" for qubit, letter in factors)
        labelled.add(label, _coefficient(value))
    return labelled.terms()


def _coefficient(value: Any) -> complex:
    match value:
        case {"real": real, "imag": imag} | {"__value__": [real, imag]} | [real, imag]:
            parts = [real, imag]
        case _:
            parts = [value, 0]
    if not all(type(part) in (int, float, complex) for part in parts):
        raise InputError("a coefficient is not a number; give each parameter a value first")
    return complex(finite(parts, "a coefficient") @ [1, 1j])


def _cirq_term(item: Any) -> _Term:
    match item:
        case [list(factors), value]:
            return [_cirq_factor(factor) for factor in factors], value
    raise InputError(f"{item!r:.60} is not a term of a PauliSum")


def _cirq_factor(factor: Any) -> tuple[int | NamedSite, str]:
    match factor:
        case [qubit, {"cirq_type": "_PauliX" | "_PauliY" | "_PauliZ" as gate}]:
            match qubit:
                case {"cirq_type": "LineQubit", "x": int(place)}:
                    return place, gate[-1]
                case {"cirq_type": "GridQubit", "row": int(row), "col": int(column)}:
                    return grid_qubit(row, column), gate[-1]
                case {"cirq_type": "NamedQubit", "name": str(name)}:
                    return named_qubit(name), gate[-1]
    raise InputError(f"{factor!r:.60} is not X, Y or Z on a line, grid or named qubit")


def _tket_term(item: Any) -> _Term:
    match item:
        case {"string": list(factors), "coefficient": value}:
            return [_tket_factor(factor) for factor in factors], value
    raise InputError(f"{item!r:.60} is not a term with a string and a coefficient")


def _tket_factor(factor: Any) -> tuple[int | NamedSite, str]:
    """The default register keeps its numbers. Others sort by name and then index, as in pytket."""
    match factor:
        case [["q", [int(place)]], "I" | "X" | "Y" | "Z" as letter]:
            return place, letter
        case [[str(name), list(places)], "I" | "X" | "Y" | "Z" as letter]:
            if all(type(place) is int for place in places):
                return NamedSite(f"{name}{places}", (2 * (name >= "q"), name, *places)), letter
    raise InputError(f"{factor!r:.60} is not a Pauli letter on a qubit")


def _runtime_terms(paulis: Any, values: Any) -> PauliTerms:
    """The labels are Qiskit's, with qubit 0 last."""
    match paulis, values:
        case {"__value__": {"data": list(labels)}}, {"__value__": list() | str() as stored}:
            numbers = stored if isinstance(stored, list) else _unpacked(stored, len(labels))
        case _:
            raise InputError("this SparsePauliOp lacks its labels or its coefficients")
    if len(numbers) != len(labels):
        raise InputError("there must be as many coefficients as Pauli strings")
    terms = LabelledTerms()
    for label, value in zip(labels, numbers, strict=True):
        sign, imaginary, letters = re.split(r"^\+?(-?)(i?)", str(label))[1:]
        terms.add(letters, _coefficient(value) * (-1) ** len(sign) * 1j ** len(imaginary))
    return terms.terms()


def _unpacked(text: str, count: int) -> list[Any]:
    """Base64 of a compressed ``.npy`` file, which is unpacked only as far as it may be long."""
    try:
        data = zlib.decompressobj().decompress(base64.b64decode(text), 1024 + 32 * count)
        return list(np.load(io.BytesIO(data), allow_pickle=False).ravel().tolist())
    except Exception:  # NumPy, zlib and base64 share no narrower class.
        raise InputError("the coefficients of this SparsePauliOp are damaged") from None
