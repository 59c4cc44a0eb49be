"""A Coulomb chain on a matrix-product state whose bonds carry the charge to their left.

By Gauss's law that charge is the electric field, so all the ZZ terms together are one phase on
each tensor. They need no cut, whatever their range.
"""

from collections.abc import Sequence

import numpy as np

from hamsim_compiler.ir.bits import Amplitudes, Flags, Indices, Reals
from hamsim_compiler.ir.coulomb import CoulombChain
from hamsim_compiler.ir.kernels import serial_algebra
from hamsim_compiler.progress import tracked
from hamsim_compiler.simulation.mps.state import LEAST_CUTOFF, MOST_BOND, MatrixProductState
from hamsim_compiler.simulation.protocol import OutOfReachError

_Z = np.array([1, -1])


@serial_algebra()
def evolve_charged(
    bits: Flags, sweeps: Sequence[tuple[CoulombChain, float]], cutoff: float, most_work: float
) -> MatrixProductState:
    """Run layers on a basis state, each for its time. A layer is diagonal, or of separate hops.

    A cut discards up to the ``cutoff``. The limit, and the form of the tensors, are ``evolve``'s.
    """
    sums = np.append(0, (1 - 2 * bits.astype(np.int64)).cumsum())
    tensors = list(np.eye(2, dtype=complex)[bits.astype(int), None, :, None])
    charges, schmidt = list(sums[:, None]), [np.ones(1)] * len(sums)
    cuts = left = sum(int(np.count_nonzero(own.hops)) for own, _ in sweeps)
    work, largest, cutoff = 0.0, 1, max(cutoff, LEAST_CUTOFF)
    for own, time in tracked(sweeps, "evolving a matrix-product state"):
        # The offset stands for the calls into NumPy, and the divisor for the blocks of charges.
        each = float(np.mean([(len(values) + 70) ** 3 for values in schmidt])) / 20
        if largest > MOST_BOND or work + each * left > most_work:
            raise OutOfReachError(f"the evolution is too long or entangles to a bond of {largest}")
        if len(bonds := np.flatnonzero(own.hops)) == 0:
            for k, before in enumerate(charges[:-1]):
                phases = np.exp(-1j * time * own.energies(k, before, sums[-1]))
                tensors[k] = tensors[k] * phases[:, :, None]
        for k in bonds.tolist():
            _hop(2 * time * own.hops[k], tensors, schmidt, charges, k, cutoff)
        work, left = work + each * len(bonds), left - len(bonds)
        largest = max(largest, *map(len, schmidt))
    return MatrixProductState(tensors, largest, float(cutoff * cuts), cutoff, float(work))


def _hop(
    angle: float,
    tensors: list[Amplitudes],
    schmidt: list[Reals],
    charges: list[Indices],
    k: int,
    cutoff: float,
) -> None:
    """Turn 01 and 10 on sites k and k + 1 into each other, and cut their bond charge by charge."""
    left, right = len(charges[k]), len(charges[k + 2])
    both = tensors[k].reshape(2 * left, -1) @ tensors[k + 1].reshape(-1, 2 * right)
    pair = both.reshape(left, 4, right)[:, 1:3]
    pair[:] = np.cos(angle) * pair - 1j * np.sin(angle) * pair[:, ::-1]
    weighted = np.repeat(schmidt[k], 2)[:, None] * both
    gram, labels = weighted.conj().T @ weighted, (charges[k + 2] - _Z[:, None]).ravel()
    weights, vectors = np.empty(2 * right), np.zeros_like(gram)
    for charge in set(labels.tolist()):
        own = np.flatnonzero(labels == charge)
        weights[own], vectors[own[:, None], own] = np.linalg.eigh(gram[own[:, None], own])
    order = np.argsort(weights, kind="stable")
    kept = order[np.maximum(weights[order], 0).cumsum() >= cutoff]
    kept = kept[weights[kept] >= LEAST_CUTOFF]
    tensors[k] = (both @ vectors[:, kept]).reshape(left, 2, -1)
    tensors[k + 1] = vectors[:, kept].conj().T.reshape(-1, 2, right)
    schmidt[k + 1], charges[k + 1] = np.sqrt(weights[kept]), labels[kept]
