"""A long list of terms in chunks, which are synthesised side by side and then joined.

Each chunk starts in the first frame. That costs it a few thousand moves, so chunks are long.
"""

import functools
from collections.abc import Callable, Sequence

import numpy as np

from hamsim_compiler.ir.bits import Indices, unpack
from hamsim_compiler.ir.kernels import in_parallel
from hamsim_compiler.ir.pauli import PauliSum
from hamsim_compiler.passes.synthesis.pauli.frame import frame_after
from hamsim_compiler.passes.synthesis.pauli.moves import Network, renumbered
from hamsim_compiler.passes.synthesis.pauli.synthesised_step import Closing

LONGEST_CHUNK = 60_000


def in_chunks(
    hamiltonian: PauliSum,
    groups: Sequence[Indices],
    synthesise: Callable[[PauliSum, Sequence[Indices]], Network],
    close: Closing,
) -> Network:
    """The groups in order. The number of chunks is even, whatever the cores."""
    size, terms = hamiltonian.num_qubits, np.concatenate(groups)
    labels = np.repeat(np.arange(len(groups)), list(map(len, groups)))
    places = np.array_split(np.arange(len(terms)), 2 * -(-len(terms) // (2 * LONGEST_CHUNK)))

    def chunk(own: Indices) -> Network:
        pieces = np.split(np.arange(len(own)), np.flatnonzero(np.diff(labels[own])) + 1)
        found = renumbered(synthesise(hamiltonian.take(terms[own]), pieces), terms[own])
        return found if own is places[-1] else close(size, found)

    axes, joined = np.arange(4 * size, dtype=np.int32), []
    for steps in in_parallel(functools.partial(chunk, own) for own in places):
        joined.append(np.where(steps < 0, steps, axes[np.maximum(steps, 0)]))
        axes = _turned(size, joined[-1])[axes] if len(joined) < len(places) else axes
    return np.concatenate(joined)


def _turned(size: int, loop: Network) -> Network:
    """Where the one-qubit Cliffords that a loop leaves take each axis."""
    frame, qubits = frame_after(size, loop), np.arange(size)
    half = frame.shape[1] // 2
    of_x, of_z = (
        unpack(words[0::2], size)[qubits, qubits] + 2 * unpack(words[1::2], size)[qubits, qubits]
        for words in (frame[:, :half], frame[:, half:-1])
    )
    letters = np.column_stack([0 * of_x, of_x, of_z, of_x ^ of_z])
    return np.asarray(4 * qubits[:, None] + letters, np.int32).ravel()
