"""A state as one line of text, which is how options and recipes hold it, to the last bit.

It is a word, a label, pairs such as ``01:0.6 10:-0.8j``, a packed vector, or OpenQASM.
"""

from __future__ import annotations

import base64
import re
import zlib
from collections.abc import Iterable

import numpy as np

from hamsim_compiler.exceptions import InputError, located
from hamsim_compiler.frontend.numbers import finite
from hamsim_compiler.frontend.text import number
from hamsim_compiler.ir.bits import Amplitudes, pack
from hamsim_compiler.ir.program import PAULI_X, SDG, Block, H, S
from hamsim_compiler.ir.sparse import SparseMatrix
from hamsim_compiler.ir.states import MOST_DENSE_QUBITS, InitialState, Superposition
from hamsim_compiler.ir.states.circuit import CircuitState
from hamsim_compiler.ir.system import System
from hamsim_compiler.options import STATE_WORDS

LABEL = re.compile("[-+01rl]*")
_PAIRS = re.compile(r"[01]+:[^\s,]")
_PACKED, _QASM = "vector:", "OPENQASM "
_GATES = {"0": [], "1": [PAULI_X], "+": [H], "-": [PAULI_X, H], "r": [H, S], "l": [H, SDG]}
# A vector with more amplitudes is packed, since nobody would read them.
_MOST_WRITTEN = 64


def is_state_text(text: str) -> bool:
    """Whether it is in one of these forms, though it may be damaged."""
    is_long = _PAIRS.match(text) or text.startswith((_PACKED, _QASM))
    return bool(text in STATE_WORDS or LABEL.fullmatch(text) or (is_long and "\n" not in text))


def pairs_text(pairs: Iterable[tuple[str, complex]]) -> str:
    """From bit strings with their amplitudes."""
    found = _checked(pairs)
    return " ".join(f"{bits}:{own if own.imag else own.real}" for bits, own in found.items())


def vector_text(vector: np.ndarray) -> str:
    """From all amplitudes, as a row or a column."""
    if vector.size != max(vector.shape, default=0):
        raise InputError(
            f"an array of shape {vector.shape} is no vector; give several states as a list, "
            "and for a CI vector give its calculation as the input"
        )
    if not 2 <= vector.size <= 1 << MOST_DENSE_QUBITS:
        raise InputError(
            f"a vector must have from 2 to 2^{MOST_DENSE_QUBITS} amplitudes, not {vector.size:,}"
        )
    vector = finite(vector, "an amplitude").ravel().astype("<c16")
    size, places = (len(vector) - 1).bit_length(), np.flatnonzero(vector)
    if len(vector) == 1 << size and 0 < len(places) <= _MOST_WRITTEN:
        return pairs_text((f"{place:0{size}b}", complex(vector[place])) for place in places)
    return _PACKED + base64.b64encode(zlib.compress(vector.tobytes(), 1)).decode()


def read_state(text: str, system: System) -> InitialState:
    """The normalised state over the system's modes. A basis state loses its phase.

    Raises:
        InputError: The text is damaged, or the state has the wrong size or norm zero.
    """
    size, state = system.num_modes, _state(text, system)
    if state.size != size:
        if LABEL.fullmatch(text):
            unit = "letters" if text.strip("01") else "bits"
            raise InputError(
                f"initial_state must have {size} {unit} for {system.name!r}, not {state.size}"
            )
        unit = "spin orbitals" if system.is_fermionic else "qubits"
        raise InputError(
            f"initial_state has the wrong size: {system.name!r} has {size} {unit}, "
            f"and the state is for {state.size}"
            + "; numbers are amplitudes, so give occupations as a string"
            * (2**state.size == size)
        )
    return state if len(state.flips) else Superposition.basis(state.leading)


def _state(text: str, system: System) -> InitialState:
    if LABEL.fullmatch(text):
        gates = ((kind, qubit) for qubit, own in enumerate(text[::-1]) for kind in _GATES[own])
        return CircuitState(len(text), Block.of(gates), label=text)
    if text.startswith(_QASM):
        from hamsim_compiler.frontend.states.circuit import circuit_state

        with located("initial_state"):
            return circuit_state(text)
    if text.startswith(_PACKED):
        return Superposition.of_vector(_padded(_unpacked(text), system))
    with located("initial_state"):
        words = (word.partition(":") for word in re.split(r",?\s+|,(?=[01]+:)", text.strip()))
        pairs = _checked(
            (bits, number(value[1:-1] if value[:1] == "(" else value)) for bits, _, value in words
        )
    digits = np.frombuffer("".join(pairs).encode(), np.uint8).reshape(len(pairs), -1)
    rows = pack(digits[:, ::-1] == ord("1"))
    return Superposition.of(digits.shape[1], rows, np.array(list(pairs.values())))


def _checked(pairs: Iterable[tuple[str, complex]]) -> dict[str, complex]:
    """In the order of a vector, so that every form of a state gives the same circuit."""
    found: dict[str, complex] = {}
    for bits, amplitude in pairs:
        if not isinstance(bits, str) or not bits or bits.strip("01"):
            raise InputError(f"a basis state must be a string of 0s and 1s, not {bits!r:.60}")
        if bits in found:
            raise InputError(f"the basis state {bits!r:.60} is given twice")
        if len(bits) != len(first := next(iter(found), bits)):
            raise InputError(
                f"{first!r:.60} and {bits!r:.60} differ in size; keep the zeros in front"
            )
        found[str(bits)] = amplitude
    if not found:
        raise InputError("it has no amplitude, and so norm zero")
    return dict(sorted(found.items()))


def _unpacked(text: str) -> Amplitudes:
    try:
        data = base64.b64decode(text.removeprefix(_PACKED), validate=True)
        data = (stream := zlib.decompressobj()).decompress(data, (16 << MOST_DENSE_QUBITS) + 1)
        if stream.eof:
            return np.frombuffer(data, "<c16")
    except (ValueError, zlib.error):
        pass
    raise InputError("initial_state is a packed vector that is damaged or cut off")


def _padded(vector: Amplitudes, system: System) -> Amplitudes:
    """A vector for a matrix gains zeros as the matrix does."""
    size, own = system.num_modes, system.hamiltonian
    rows = own.size if isinstance(own, SparseMatrix) else None
    if len(vector) not in (1 << size, rows):
        raise InputError(
            f"initial_state has the wrong size: a vector for {system.name!r} must have "
            f"{rows or f'2^{size}'} amplitudes, not {len(vector):,}"
        )
    return np.pad(vector, (0, (1 << size) - len(vector)))
