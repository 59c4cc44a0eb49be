"""Initial states as users give them, turned into the texts that the option holds."""

import math
import numbers
import os
import re
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import numpy as np

from hamsim_compiler.exceptions import InputError, located
from hamsim_compiler.frontend.files import read_bytes
from hamsim_compiler.frontend.formats.json_text import Pairs
from hamsim_compiler.frontend.numbers import finite, is_a
from hamsim_compiler.frontend.states.files import content_of, is_numbers
from hamsim_compiler.frontend.states.text import is_state_text, pairs_text, vector_text
from hamsim_compiler.frontend.text import number, warn, warning_about
from hamsim_compiler.ir.states import MOST_DENSE_QUBITS
from hamsim_compiler.options import STATE_WORDS

_FORMS = (
    f"a string of 0s and 1s, a label over 0 1 + - r l, {', '.join(STATE_WORDS)}, amplitudes, "
    "a circuit or a file"
)


def state_texts(given: Any, folder: Path = Path()) -> str | tuple[str, ...]:
    """The text of one state, or those of several. They need no file and no object.

    Args:
        given: Any value of ``initial_state``.
        folder: Where the files that it names are found.

    Raises:
        InputError: It is no state. Its size and its norm are checked later, by ``read_state``.
    """
    with located("initial_state"):
        texts = _texts(given, folder)
    return texts[0] if len(texts) == 1 else tuple(texts)


def _texts(given: Any, folder: Path | None) -> list[str]:
    """Within a file there is no folder, since it may name no other."""
    if isinstance(given, str):
        if is_state_text(text := given.lower() if given.lower() in STATE_WORDS else str(given)):
            return [text]
        if folder is None:
            raise InputError(f"{given!r:.60} is no state")
        if not os.path.exists(folder / given):
            if "\n" in given or re.match(r"[{[]|[-+.0-9ej]+,", given):
                return _texts(content_of(given.encode(errors="replace")), None)
            if not re.search(r"[./\\]", given):
                raise InputError(f"it must be {_FORMS}, not {given!r:.60}")
    if isinstance(given, str | os.PathLike) and folder is not None:
        data = read_bytes(path := folder / given, "the initial state")
        with located(repr(path.name)), warning_about(path.name):
            return _texts(content_of(data), None)
    if isinstance(given, Mapping | Pairs):
        pairs = given.items() if isinstance(given, Mapping) else given
        values = [value for _, value in pairs]
        if (
            len(values) > 1
            and all(type(each) is int and each > 0 for each in values)
            and sum(values) >= 100
        ):
            warn("initial_state's numbers are taken as amplitudes; for counts, give their roots")
        return [pairs_text((bits, _amplitude(bits, value)) for bits, value in pairs)]
    if is_a(given, "qiskit.circuit", "QuantumCircuit") or type(given).__name__ == "StoredCircuit":
        from hamsim_compiler.frontend.states.circuit import circuit_text

        return [circuit_text(given)]
    if isinstance(given, list | tuple) and not is_numbers(given):
        return [text for each in given for text in _texts(each, folder)]
    if is_a(given, "scipy.sparse", "sparray") or is_a(given, "scipy.sparse", "spmatrix"):
        given = given.toarray() if math.prod(given.shape) <= 1 << MOST_DENSE_QUBITS else given
    if isinstance(given, list | tuple | np.ndarray):
        return [vector_text(np.asarray(given))]
    if is_a(given, "qiskit.quantum_info", "Statevector"):
        return [vector_text(given.data)]
    if hasattr(given, "ci"):
        raise InputError("give a CI calculation as the input itself, and it brings its vector")
    raise InputError(f"it must be {_FORMS}, not a value of type {type(given).__name__}")


def _amplitude(bits: Any, value: Any) -> complex:
    """TOML and JSON spell a complex number as a text, or as its two parts."""
    what = f"the amplitude of {bits!r:.60}"
    if isinstance(value, str):
        with located(what):
            return number(value.replace(" ", "").strip("()"))
    if isinstance(value, list | tuple) and len(value) == 2 and is_numbers(value):
        return complex(finite(value, what) @ [1, 1j])
    if not isinstance(value, numbers.Number):
        raise InputError(f"{what} is not a number")
    return complex(finite(value, what))
