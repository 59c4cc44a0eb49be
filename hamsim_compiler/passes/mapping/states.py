"""An initial state over the modes, as it stands on the circuit's qubits."""

from __future__ import annotations

import numpy as np

from hamsim_compiler.exceptions import InputError
from hamsim_compiler.ir.bits import Flags, Indices, pack, parities, unpack
from hamsim_compiler.ir.program import CX, Block, H, S
from hamsim_compiler.ir.states import InitialState, Superposition
from hamsim_compiler.ir.states.circuit import CircuitState
from hamsim_compiler.passes.mapping.encoding import Encoding
from hamsim_compiler.passes.mapping.linear import jordan_wigner
from hamsim_compiler.passes.mapping.register import Register

# Less weight than this outside a tapered sector is a solver's noise.
_NOISE = 1e-16


def mapped_state(state: InitialState, register: Register) -> InitialState:
    """Map a state as the Hamiltonian was mapped.

    A circuit stays as it is, and is followed by the Clifford gates that change the mapping.

    Raises:
        InputError: Part of it lies outside the tapered sector.
    """
    encoding, tapering = register.encoding, register.tapering
    if tapering is None and (encoding is None or _is_plain(encoding)):
        return state
    if tapering is None and encoding is not None and isinstance(state, CircuitState):
        return _converted(state, encoding)
    own = state.listed("this mapping" if tapering is None else "taper")
    bits, amplitudes = own.occupations(), own.amplitudes
    if encoding is not None:
        powers, signs = _phases(encoding)
        crossings = ((bits @ signs.astype(np.float32)) * bits).sum(axis=1).astype(np.int64)
        amplitudes = amplitudes * np.array([1, 1j, -1, -1j])[(bits @ powers + 2 * crossings) % 4]
        bits = encoding.state(bits)
    if tapering is not None:
        checks = parities(pack(bits[:, tapering.kept])[:, None] & tapering.checks)
        is_inside = (bits[:, tapering.removed] == checks ^ tapering.signs).all(axis=1)
        if (outside := own.weights[~is_inside].sum()) > _NOISE:
            raise InputError(
                f"initial_state has a weight of {outside:.2g} outside the symmetry sector that "
                "taper keeps; leave out taper, or give states that all lie in one sector"
            )
        bits, amplitudes = bits[is_inside][:, tapering.kept], amplitudes[is_inside]
    return Superposition.of(bits.shape[1], pack(bits), amplitudes)


def _is_plain(encoding: Encoding) -> bool:
    plain = jordan_wigner(len(encoding.x))
    return all(np.array_equal(getattr(encoding, k), getattr(plain, k)) for k in ("x", "z", "power"))


def _phases(encoding: Encoding) -> tuple[Indices, Flags]:
    """A determinant's phase: a power of i for each filled mode, and a sign for some pairs.

    The highest mode is created first, so the Zs of each lower one see its flips.
    """
    signs = parities(encoding.z[:, 0, None] & encoding.x[:, 0])
    return encoding.power[:, 0] % 4, np.triu(signs, 1)


def _converted(state: CircuitState, encoding: Encoding) -> CircuitState:
    powers, signs = _phases(encoding)
    rows: list[tuple[int, int] | tuple[int, int, float]] = [
        (S, mode) for mode, power in enumerate(powers.tolist()) for _ in range(power)
    ]
    for first, second in np.argwhere(signs).tolist():
        rows += [(H, second), (CX, first, second), (H, second)]
    # Gauss-Jordan elimination leaves a permutation. That is free, since all qubits start in 0.
    matrix, places, undone = unpack(encoding.x[:, 0], state.size).T.copy(), [-1] * state.size, []
    is_free = np.ones(state.size, bool)
    for _ in range(state.size):
        mode = int(np.where(np.array(places) < 0, matrix.sum(axis=0), np.inf).argmin())
        pivot = places[mode] = int(np.argmax(matrix[:, mode] & is_free))
        is_free[pivot] = False
        for qubit in np.setdiff1d(np.flatnonzero(matrix[:, mode]), pivot).tolist():
            matrix[qubit] ^= matrix[pivot]
            undone.append((CX, pivot, qubit))
    moved = Block.joined([state.block, Block.of(rows)]).on(places)
    return CircuitState(state.size, Block.joined([moved, Block.of(undone[::-1])]), state.phase)
