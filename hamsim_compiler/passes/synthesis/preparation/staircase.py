"""A matrix-product state as a staircase of isometries on neighbouring qubits (Schön et al. 2005).

A bond of χ = 2^k lies on k qubits. Cosine-sine decompositions turn a site's isometry into χ
multiplexed gates of χ - 1 CNOTs each, and a unitary on the next bond that the next site takes in.
"""

import heapq
from collections.abc import Sequence

import numpy as np
import scipy.linalg

from hamsim_compiler.ir.bits import Flags, Reals
from hamsim_compiler.ir.program import Block
from hamsim_compiler.passes.synthesis.fault_tolerant.reversible.unary import width_of
from hamsim_compiler.passes.synthesis.preparation.dense import multiplexed
from hamsim_compiler.passes.synthesis.preparation.remainder import (
    EXACT,
    distance_after,
    real_if_possible,
    weight_within,
)

Tensors = list[np.ndarray]

_NO_WEIGHT = (EXACT / 100) ** 2
# Listed amplitudes are given up at a decomposition that takes more products than this.
_MOST_WORK = 3e8


def cnots_of(tensors: Tensors) -> int:
    """About what ``staircase`` takes, and no fewer."""
    total = 0
    for tensor in tensors:
        rows, columns = 2 << width_of(len(tensor)), 1 << width_of(tensor.shape[2])
        total += _cnots(rows, columns)
    return total


def _cnots(rows: int, columns: int) -> int:
    halvings = range(width_of(columns), width_of(rows))
    return sum(columns * ((1 << k) - 1) for k in halvings)


def chain_of(
    bits: Flags, amplitudes: np.ndarray, distance: float, bound: float
) -> tuple[Tensors, float] | None:
    """Right-canonical tensors from the last qubit to the first, and their distance from the state.

    None if their staircase would take more CNOTs than the ``bound``.
    """
    order = np.lexsort(bits)
    bits, rest = bits[:, order], amplitudes[None, order]
    # Basis states that agree from some qubit on are neighbours in this order.
    highest = len(bits) - 1 - (bits[::-1, 1:] != bits[::-1, :-1]).argmax(axis=0)
    highest, rows = np.append(len(bits), highest), np.arange(len(order))
    tensors, lost = [], 0.0
    for site, values in enumerate(bits):
        is_first = highest[rows] > site
        columns = np.cumsum(is_first) - 1
        shape = 2 * len(rest), int(columns[-1]) + 1
        if shape[0] * shape[1] * min(shape) > _MOST_WORK:
            return None
        matrix = np.zeros((len(rest), 2, shape[1]), rest.dtype)
        matrix[:, values[rows].astype(int), columns] = rest
        matrix, rows = matrix.reshape(shape), rows[is_first]
        left, tails = _schmidt(np.transpose(np.linalg.qr(matrix.T, mode="r")))
        share = (weight_within(distance) - lost) / (len(bits) - site)
        kept = max(1, int(np.argmax(tails <= max(share, _NO_WEIGHT))))
        tensors.append(left[:, :kept].reshape(-1, 2, kept))
        rest, lost = left[:, :kept].conj().T @ matrix, lost + tails[kept]
        if (bound := bound - cnots_of(tensors[-1:])) < 0:
            return None
    tensors[-1] = tensors[-1] * np.sign(rest)
    return [tensor.T for tensor in tensors[::-1]], distance_after(lost)


def truncated(tensors: Sequence[np.ndarray], distance: float) -> tuple[Tensors, float]:
    """Left-canonical tensors within this distance of right-canonical ones, and their distance.

    Only halving a bond saves gates. Those are halved first that lose least for each CNOT saved.
    """
    own = [real_if_possible(tensor) for tensor in tensors]
    exact, tails, lost = _swept(own, [tensor.shape[2] for tensor in own])
    bonds, room = [tensor.shape[2] for tensor in exact], weight_within(distance) - lost

    def halving(site: int) -> tuple[float, float, int]:
        half = 1 << width_of(bonds[site]) - 1
        loss = float(tails[site][half] - tails[site][bonds[site]])
        return loss / half**2, loss, site

    queue = sorted(halving(site) for site, bond in enumerate(bonds) if bond > 1)
    while queue:
        _, loss, site = heapq.heappop(queue)
        if loss <= room:
            room, bonds[site] = room - loss, 1 << width_of(bonds[site]) - 1
            if bonds[site] > 1:
                heapq.heappush(queue, halving(site))
    found, _, lost = _swept(own, bonds)
    return found, distance_after(lost)


def _schmidt(matrix: np.ndarray) -> tuple[np.ndarray, Reals]:
    """The left singular vectors, and the weight that is lost by keeping each number of them."""
    left, values, _ = scipy.linalg.svd(matrix, full_matrices=False, lapack_driver="gesvd")
    return left, np.append(np.cumsum(values[::-1] ** 2)[::-1], 0.0)


def _swept(tensors: Tensors, bonds: list[int]) -> tuple[Tensors, list[Reals], float]:
    """The projections are nested, so the weights that they lose add up exactly."""
    rest, found, spectra, lost = np.ones((1, 1)), [], [], 0.0
    for tensor, bond in zip(tensors, bonds, strict=True):
        matrix = np.tensordot(rest, tensor, 1).reshape(-1, tensor.shape[2])
        left, tails = _schmidt(matrix)
        kept = max(1, min(bond, int(np.argmax(tails <= _NO_WEIGHT))))
        found.append(left[:, :kept].reshape(-1, 2, kept))
        spectra.append(tails)
        rest, lost = left[:, :kept].conj().T @ matrix, lost + tails[kept]
    found[-1] = found[-1] * np.sign(rest)
    return found, spectra, lost


def staircase(tensors: Tensors, qubits: Sequence[int]) -> tuple[list[Block], complex]:
    """The gates that undo left-canonical tensors, and the amplitude that they leave."""
    blocks, gauge = list[Block](), np.ones((1, 1))
    for site, tensor in enumerate(tensors):
        bond = tensor.shape[2]
        matrix = np.tensordot(gauge[:, : len(tensor)], tensor, 1).reshape(-1, bond)
        others = np.linalg.qr(matrix, mode="complete")[0][:, bond : 1 << width_of(bond)]
        step = _Isometry(qubits[site::-1][: width_of(len(matrix))], matrix.dtype)
        square = step.cleared(np.hstack([matrix, others])[None])[0]
        gauge = step.diagonal.conj()[:, None] * square
        blocks += step.blocks
    return blocks, complex(gauge[0, 0])


class _Isometry:
    """Undoes stacks of matrices. The lowest qubits hold their rows, and the others choose one.

    The ``blocks`` and then the ``diagonal`` do what has been asked so far.
    """

    def __init__(self, qubits: Sequence[int], kind: np.dtype) -> None:
        self._qubits, self.blocks = list(qubits), list[Block]()
        self.diagonal = np.ones(1 << len(qubits), kind)

    def cleared(self, stack: np.ndarray) -> np.ndarray:
        """Clear the qubits that these isometries add. Returns the unitaries that are left."""
        _, rows, columns = stack.shape
        if rows == columns:
            return stack
        bases, squares = np.linalg.qr(stack.reshape(-1, rows // 2, columns))
        squares = squares.reshape(-1, 2 * columns, columns)
        rest = np.linalg.qr(squares, mode="complete")[0][:, :, columns:]
        left, angles, right = _cosine_sine(np.concatenate([squares, rest], axis=2))
        self._undo(self.cleared(bases @ left))
        self._turn(angles, place := width_of(columns))
        self.diagonal = self.diagonal.reshape(-1, 2, columns)[:, 0].ravel()
        del self._qubits[place]
        return right[::2]

    def _undo(self, stack: np.ndarray) -> None:
        size = stack.shape[1]
        if size == 1:
            self.diagonal = self.diagonal * stack.ravel().conj()
        elif size == 2:
            self._apply(stack.conj().transpose(0, 2, 1), 0)
        else:
            left, angles, right = _cosine_sine(stack)
            self._undo(left)
            self._turn(angles, width_of(size) - 1)
            self._undo(right)

    def _turn(self, angles: Reals, place: int) -> None:
        cos, sin = np.cos(angles), np.sin(angles)
        self._apply(np.stack([cos, sin, -sin, cos], axis=1).reshape(-1, 2, 2), place)

    def _apply(self, matrices: np.ndarray, place: int) -> None:
        before = self.diagonal.reshape(-1, 2, 1 << place).transpose(0, 2, 1).reshape(-1, 1, 2)
        controls = self._qubits[:place] + self._qubits[place + 1 :]
        blocks, after = multiplexed(self._qubits[place], controls, matrices * before)
        self.blocks += blocks
        self.diagonal = after.reshape(-1, 1 << place, 2).transpose(0, 2, 1).ravel()


def _cosine_sine(stack: np.ndarray) -> tuple[np.ndarray, Reals, np.ndarray]:
    """Each unitary as two blocks, rotations between the halves, and two blocks."""
    half = stack.shape[1] // 2
    found = [scipy.linalg.cossin(each, half, half, separate=True) for each in stack]
    left, angles, right = (np.concatenate(part) for part in zip(*found, strict=True))
    return left, angles, right
