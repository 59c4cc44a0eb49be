"""Pauli strings as text: dense (``XZI``, qubit 0 last) or sparse (``X2 Z1``)."""

import re

import numpy as np

from hamsim_compiler.exceptions import InputError
from hamsim_compiler.frontend.terms import PauliString, pauli_terms
from hamsim_compiler.frontend.text import warn
from hamsim_compiler.ir.bits import pack
from hamsim_compiler.ir.pauli import PauliTerms
from hamsim_compiler.limits import check_qubits

_DENSE = re.compile(r"[IXYZ]+")
_SPARSE = re.compile(r"(?: *[IXYZ]_?[0-9]{1,18})* *")
_FACTOR = re.compile(r"([IXYZ])_?([0-9]+)")
# The names of entries that may hold a part of the operator, or say how to read it.
_BEARING = re.compile(
    r"(?i)nuclear|repulsion|e_?nuc|e_?core|core_?e|shift|offset|const|scale|prefactor"
    r"|endian|(qubit|bit)[-_ ]?order|^(sign|phase|factor)s?$"
)


def leave_out(kind: str, name: str) -> None:
    """Pass over a key or a column beside the terms, unless it may change the operator."""
    if _BEARING.search(str(name)):
        raise InputError(
            f"the {kind} {name!r:.40} may change the operator, and is not read; "
            "work it into the terms if it does, and delete it"
        )
    warn(f"the {kind} {name!r} is not read")


def is_label(text: str) -> bool:
    """Whether the text is a dense or a sparse string. An empty one is the sparse identity."""
    return bool(_DENSE.fullmatch(text.upper()) or _SPARSE.fullmatch(text.upper()))


class LabelledTerms:
    """Collects terms. They must be all dense and equally long, or all sparse."""

    def __init__(self) -> None:
        self._dense: list[str] = []
        self._sparse: list[PauliString] = []
        self._coefficients: list[complex] = []
        self._constant = 0j

    @property
    def is_dense(self) -> bool:
        """Whether there has been a dense string."""
        return bool(self._dense)

    def add(self, label: str, coefficient: complex) -> None:
        """Add a term. ``I`` and the empty string are the identity in either style."""
        label = label.strip().upper()
        if not is_label(label):
            raise InputError(f"{label[:40]!r} is not a Pauli string such as XZI or X2 Z1")
        if label in ("", "I") and not (label == "I" and self._dense):
            self._constant += coefficient
            return
        if _DENSE.fullmatch(label):
            check_qubits(len(label))
            if self._dense and len(label) != len(self._dense[0]):
                raise InputError(
                    f"this string has length {len(label)}, and the first {len(self._dense[0])}"
                )
            self._dense.append(label)
        else:
            factors = [(int(qubit), letter) for letter, qubit in _FACTOR.findall(label)]
            check_qubits(1 + max(qubit for qubit, _ in factors))
            if len(dict(factors)) < len(factors):
                raise InputError("a qubit is named twice in one term")
            self._sparse.append(factors)
        if self._dense and self._sparse:
            raise InputError("dense strings such as XZI and sparse ones such as X2 Z1 are mixed")
        self._coefficients.append(coefficient)

    def terms(self, size: int | None = None) -> PauliTerms:
        """The terms, on ``size`` qubits if the file states that."""
        coefficients = np.array([*self._coefficients, self._constant], complex)
        if self._dense:
            width = len(self._dense[0])
            text = "".join(self._dense) + "I" * width
            letters = np.frombuffer(text.encode(), np.uint8).reshape(-1, width)[:, ::-1]
            is_y = letters == ord("Y")
            x, z = (pack((letters == ord(letter)) | is_y) for letter in "XZ")
            terms = PauliTerms(width, x, z, coefficients)
        else:
            terms = pauli_terms([*self._sparse, ()], coefficients, size or 1)
        if size is not None and size != terms.num_qubits:
            raise InputError(
                f"the terms act on {terms.num_qubits} qubits, but the file states {size}"
            )
        return terms
