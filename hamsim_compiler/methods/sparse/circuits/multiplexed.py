"""A 1-sparse fragment without ancillas: bring each pair onto one qubit, and turn it by a table."""

import math

import numpy as np
import scipy

from hamsim_compiler.ir.bits import Amplitudes, Flags, Indices, Reals
from hamsim_compiler.ir.program import CX, RY, RZ, Block, H
from hamsim_compiler.ir.sparse import SparseMatrix
from hamsim_compiler.methods.sparse.circuits.conditions import conditional_rz
from hamsim_compiler.passes.synthesis.multiplexor import multiplexor

_MOST_CNOTS = 30_000_000


def multiplexed(fragment: SparseMatrix) -> tuple[Block, float] | None:
    """The block and the constant that it leaves out; None if it would be too large."""
    size = fragment.num_qubits
    if fragment.is_diagonal.all():
        is_small = min(1 << size, 12 * size**2 * len(fragment)) <= _MOST_CNOTS
        qubits = list(range(size))
        return phased(qubits, fragment.rows, fragment.values.real, size) if is_small else None
    classes, permuting = len(fragment.flips), (size + 0.5) * 2**size
    fanning = min(classes << size - 1, 24 * size * len(fragment))
    found = []
    if fanning <= min(4 * permuting, _MOST_CNOTS):
        pieces = fragment.split(fragment.rows ^ fragment.columns)
        found.append(Block.joined([_fanned_out(piece) for piece in pieces]))
    if permuting <= min([_MOST_CNOTS, *(block.tally[CX] for block in found)]):
        found.append(_permuted(fragment))
    return (min(found, key=lambda block: block.tally[CX]), 0.0) if found else None


def turned(
    target: int, controls: list[int], keys: Indices, values: Amplitudes, width: int
) -> Block:
    """The evolution of [[0, w], [w*, 0]] on the target, with w chosen by the controls."""
    phases = np.angle(np.where(values.real < 0, -values, values))
    sizes = np.where(values.real < 0, -1, 1) * np.abs(values)
    if (phases == phases[0]).all():
        basis = Block.of([(RZ, target, phases[0])] if phases[0] else [])
    else:
        basis = conditional_rz(target, controls, keys, phases, width=width, is_fixed=True)
    basis = Block.joined([basis, Block.of([(H, target)])])
    rotation = conditional_rz(target, controls, keys, 2 * sizes, width=width, is_fixed=False)
    return Block.joined([basis, rotation, basis.mirrored()])


def phased(qubits: list[int], keys: Indices, values: Reals, width: int) -> tuple[Block, float]:
    """The evolution of a diagonal on rising qubits, less its mean; and that mean."""
    blocks = [Block.of([])]
    for place, qubit in enumerate(qubits):
        signs = 1 - 2 * (keys >> qubit & 1)
        keys, pair = np.unique(keys & ~(1 << qubit), return_inverse=True)
        differences = np.bincount(pair, signs * values).astype(float)
        values = np.bincount(pair, values) / 2
        higher = qubits[place + 1 :]
        blocks.append(conditional_rz(qubit, higher, keys, differences, width=width, is_fixed=False))
    return Block.joined(blocks), float(values.sum())


def _fanned_out(pairs: SparseMatrix) -> Block:
    """Pairs that all differ in the same bits. CNOTs from the highest leave only that difference."""
    size, flips = pairs.num_qubits, int(pairs.flips[0])
    pivot = flips.bit_length() - 1
    fan = Block.of([(CX, pivot, qubit) for qubit in range(pivot) if flips >> qubit & 1])
    others = [qubit for qubit in range(size) if qubit != pivot]
    return Block.joined([fan, turned(pivot, others, pairs.rows, pairs.values, size), fan])


def _permuted(fragment: SparseMatrix) -> Block:
    """Any pairs, by half of a Beneš network: one table of flips for each qubit.

    The first makes partners differ on qubit 0, and each other one makes them agree on its own.
    """
    size = fragment.num_qubits
    states = np.arange(1 << size)
    first, second = np.setdiff1d(states, [fragment.rows, fragment.columns]).reshape(-1, 2).T
    first, second = np.append(fragment.rows, first), np.append(fragment.columns, second)
    signs, stages = np.ones(len(first)), []
    for qubit in range(size):
        flipped = _sides(states, qubit, first, second) != (states >> qubit & 1)
        others = [other for other in range(size) if other != qubit]
        stages.append(multiplexor(RY, qubit, others, math.pi * flipped[states >> qubit & 1 == 0]))
        for ends in (first, second):  # A half turn about Y takes 1 to minus 0.
            signs *= 1 - 2 * (flipped[ends] & (ends >> qubit & 1))
            ends ^= flipped[ends].astype(np.int64) << qubit
    first, values = first[: len(fragment)], signs[: len(fragment)] * fragment.values
    values = np.where(first & 1, values.conj(), values)
    there = Block.joined(stages)
    turn = turned(0, list(range(1, size)), first & ~1, values, size)
    return Block.joined([there, turn, there.mirrored()])


def _sides(states: Indices, qubit: int, first: Indices, second: Indices) -> Flags:
    """A new bit for each state: unlike its neighbour's, and like its partner's but on qubit 0."""
    count = len(states)
    starts = np.append(states, first)
    ends = np.append((states ^ 1 << qubit) + count, second + count * (qubit == 0))
    # Node s + count stands for state s with the other bit.
    links = np.append(starts, starts + count), np.append(ends, ends ^ count)
    graph = scipy.sparse.coo_array((np.ones(len(links[0]), bool), links), (2 * count,) * 2)
    _, labels = scipy.sparse.csgraph.connected_components(graph, directed=False)
    return np.asarray(labels[:count] > labels[count:])
