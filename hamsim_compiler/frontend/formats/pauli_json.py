"""Pauli terms as JSON."""

import re
from collections.abc import Iterator
from typing import Any

from hamsim_compiler.exceptions import InputError, located
from hamsim_compiler.frontend.formats.foreign import unknown_form
from hamsim_compiler.frontend.formats.json_text import Pairs, parse_json
from hamsim_compiler.frontend.formats.pauli_labels import LabelledTerms, is_label, leave_out
from hamsim_compiler.frontend.formats.titles import is_title
from hamsim_compiler.frontend.text import index, is_number, number
from hamsim_compiler.ir.pauli import PauliTerms

_LABEL_KEYS = {"label", "pauli", "string", "pauli_string", "term", "op", "operator"}
_VALUE_KEYS = {"coeff", "coef", "coefficient", "weight", "value"}
_LIST_KEYS = {"terms", "hamiltonian", "operator", *(f"{key}s" for key in _LABEL_KEYS)}
_SIZE_KEYS = {"num_qubits", "n_qubits", "nqubits", "qubits"}
_CONSTANT_KEYS = {"constant", "identity", "offset", "energy_offset"}
_VALUES_KEYS = {f"{key}s" for key in _VALUE_KEYS}
_QUBITS_KEYS = {"qubits", "indices", "sites", "wires", "targets"}
_PART_KEYS = {"real", "re", "imag", "im"}
_HAS_LABEL = re.compile(r'"[-+ ]*[IXYZ]')


def read_pauli_json(text: str) -> PauliTerms:
    """An object from label to coefficient, or a list of terms, perhaps under a key like "terms"."""
    try:
        return read_document(parse_json(text, may_skip=is_title, object_pairs_hook=Pairs))
    except InputError as failure:
        is_whole = sum(map(text.count, "[{")) == sum(map(text.count, "]}"))
        if is_whole and not _HAS_LABEL.search(text):
            raise InputError(unknown_form("it has no Pauli string in double quotes")) from failure
        raise


def has_named_parts(document: Any) -> bool:
    """Whether Python's literals have keys such as "terms" or "coeff", as JSON would."""
    if isinstance(document, Pairs):
        return len(document.others(_LIST_KEYS)) < len(document)
    return isinstance(document, list) and any(isinstance(item, Pairs) for item in document)


def read_document(document: Any) -> PauliTerms:
    """The same, from parsed JSON or from Python's literals."""
    terms, size = LabelledTerms(), None
    while isinstance(document, Pairs) and isinstance(inner := document.find(_LIST_KEYS), list):
        size = document.find(_SIZE_KEYS) or size
        if (constant := document.find(_CONSTANT_KEYS)) is not None:
            terms.add("", _coefficient(constant))
        values = document.find(_VALUES_KEYS)
        for key in document.others(_LIST_KEYS | _SIZE_KEYS | _CONSTANT_KEYS | _VALUES_KEYS):
            leave_out("key", key)
        if values is not None and (type(values) is not list or len(values) != len(inner)):
            raise InputError("there must be as many coefficients as Pauli strings")
        document = inner if values is None else list(zip(inner, values, strict=True))
    if size is not None and (type(size) is not int or size < 1):
        raise InputError(f"the number of qubits must be a whole number, not {size!r:.40}")
    for place, item in enumerate(document, 1):
        with located(f"term {place}"):
            terms.add(*_term(item))
    return terms.terms(size)


def _term(item: Any) -> tuple[str, complex]:
    if isinstance(item, Pairs):
        label, value = item.find(_LABEL_KEYS), item.find(_VALUE_KEYS)
        qubits = item.find(_QUBITS_KEYS)
        if unknown := item.others(
            _LABEL_KEYS | _QUBITS_KEYS | (_PART_KEYS if value is None else _VALUE_KEYS)
        ):
            raise InputError(f"the key {unknown[0]!r:.40} is not understood here")
        if value is None:
            value = Pairs(pair for pair in item if pair[0].lower() in _PART_KEYS)
    elif isinstance(item, list | tuple) and len(item) in (2, 3):
        label, value = item[0], item[-1]
        qubits = item[1] if len(item) == 3 else None
        if isinstance(value, str) and is_label(value):
            label, value = value, label
    else:
        raise InputError(f"a term is a Pauli string with a coefficient, not {item!r:.40}")
    if not isinstance(label, str):
        raise InputError(f"{label!r:.40} is not a Pauli string")
    return label if qubits is None else " ".join(_factors(label, qubits)), _coefficient(value)


def _factors(letters: str, qubits: Any) -> Iterator[str]:
    """Qiskit's sparse form, in which the letters come with a list of their qubits."""
    if type(qubits) is not list or len(qubits) != len(letters):
        raise InputError(f"{letters[:40]!r} needs a list with one qubit for each letter")
    for letter, qubit in zip(letters, qubits, strict=True):
        if index(str(qubit)) is None or not letter.isalpha():
            raise InputError(f"{letter}{qubit!s:.40} is not a letter on a qubit")
        yield f"{letter}{qubit}"


def _coefficient(value: Any) -> complex:
    parts = value
    if isinstance(value, Pairs):
        parts = [value.find({"real", "re"}), value.find({"imag", "im"})]
        if value and len(value) == sum(part is not None for part in parts):
            parts = [0 if part is None else part for part in parts]
    elif not isinstance(value, list):
        parts = [value, 0]
    texts = [
        str(part).strip("() ") if type(part) in (int, float, complex, str) else "" for part in parts
    ]
    if len(texts) != 2 or not all(map(is_number, texts)):
        raise InputError(f"{value!r:.40} is not a coefficient")
    return number(texts[0]) + 1j * number(texts[1])
