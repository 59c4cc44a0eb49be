"""Shots of a circuit with Pauli faults, each from a state vector of its own.

A qubit is measured as soon as its gates are done, and its place in the vector is used again
(DeCross et al., arXiv:2210.08039). So the cost follows the light cones' width, not the circuit's.
"""

from __future__ import annotations

import functools
from dataclasses import dataclass
from typing import Any

import numpy as np
from llvmlite import ir
from numba import types

from hamsim_compiler.ir.bits import Amplitudes, Flags, Indices, Reals
from hamsim_compiler.ir.kernels import aligned_zeros, instruction, kernel, subroutine
from hamsim_compiler.ir.pauli import PAIR_MATRICES

# So many shots are simulated side by side, as one SIMD vector.
LANES = 16
_SWAPPED = [0, 2, 1, 3]
# The faults and the bits that are drawn at once.
_AT_ONCE = 200_000


@dataclass(frozen=True, eq=False)
class Runs:
    """Gates on ``pairs``, in runs that each keep to one pair. Gate g belongs to ``owners[g]``."""

    pairs: Indices
    owners: Indices
    ends: Indices

    @classmethod
    def of(cls, pairs: Indices) -> Runs:
        """The longest runs, in the order of their first gates. ``ends`` has each one's qubits."""
        latest, ends, owners = dict[int, int](), list[tuple[int, int]](), []
        for a, b in pairs.tolist():
            if latest.get(a, -1) != latest.get(b, -2):
                latest[a] = latest[b] = len(ends)
                ends.append((a, b))
            owners.append(latest[a])
        return cls(pairs, np.array(owners, np.int64), np.array(ends, np.int64).reshape(-1, 2))

    @functools.cached_property
    def is_reversed(self) -> Flags:
        """Whether each gate has its qubits in another order than its run."""
        return np.asarray(self.pairs[:, 0] != self.ends[self.owners, 0])

    def products(self, matrices: Amplitudes) -> tuple[Amplitudes, Amplitudes]:
        """Each run's matrix, and for each gate that of the rest of its run. Gates count first."""
        own = matrices.copy()
        own[self.is_reversed] = own[self.is_reversed][..., _SWAPPED, :][..., _SWAPPED]
        whole = np.zeros((len(self.ends), *own.shape[1:]), own.dtype) + np.eye(4, dtype=own.dtype)
        for gate, run in reversed(list(enumerate(self.owners.tolist()))):
            whole[run], own[gate] = whole[run] @ own[gate], whole[run]
        return whole, own


class Trajectories:
    """The order in which gates on these pairs are applied, and all qubits measured.

    Attributes:
        width: The most qubits that the vector holds at once.
        work: The amplitudes that one shot updates.
    """

    def __init__(self, pairs: Indices, size: int) -> None:
        self._runs, self._size = Runs.of(pairs), size
        ends, rows, slots = self._runs.ends.tolist(), [], dict[int, int]()
        left = np.bincount(self._runs.ends.ravel(), minlength=size).tolist()
        for run in _by_light_cones(ends, size):
            for qubit in (qubit for qubit in ends[run] if qubit not in slots):
                slots[qubit] = min(set(range(len(slots) + 1)) - set(slots.values()))
            rows.append((run, *(slots[qubit] for qubit in ends[run]), max(slots.values()) + 1))
            for qubit in sorted(ends[run], key=lambda each: -slots[each]):
                left[qubit] -= 1
                if not left[qubit]:
                    rows.append((-1, slots[qubit], qubit, max(slots.values()) + 1))
                    del slots[qubit]
        # A run with its two places, or -1 with a place and the qubit to read; then the width.
        self._steps = np.array(rows, np.int64).reshape(-1, 4)
        self.width = int(self._steps[:, 3].max(initial=0))
        self.work = float(np.exp2(np.minimum(self._steps[:, 3], 200)).sum())

    def sample(
        self, matrices: Amplitudes, faults: Reals, shots: int, generator: np.random.Generator
    ) -> Flags:
        """A row of bits for each shot. A qubit without gates reads 0.

        Args:
            matrices: For each gate, its matrix in each variant of the circuit. The variants take
                equal shares of the shots, one after another.
            faults: For each gate, the odds of each of ``PAIR_MATRICES`` after it.
            shots: In all.
            generator: Draws the faults and the outcomes.
        """
        runs, bits = self._runs, np.zeros((-(-shots // LANES) * LANES, self._size), bool)
        whole, rests = runs.products(matrices.astype(np.complex64))
        variants = np.minimum(np.arange(len(bits)) * matrices.shape[1] // shots, whole.shape[1] - 1)
        places = np.argsort(self._steps[:, 0], kind="stable")[len(self._steps) - len(whole) :]
        state = aligned_zeros((1 << self.width, 2, LANES), np.float32)
        spare = aligned_zeros((4, 4, 2, LANES), np.float32), aligned_zeros((4, LANES), np.float32)
        stride = LANES * max(1, int(_AT_ONCE / LANES / (faults[:, 1:].sum() + self._size)))
        for first in range(0, len(bits), stride):
            rows, own = bits[first : first + stride], variants[first : first + stride]
            gates, hit, strings = _drawn(faults, len(rows), generator)
            strings = np.where(runs.is_reversed[gates], strings >> 2 | (strings & 3) << 2, strings)
            rest = rests[gates, own[hit]]
            kicks = rest @ PAIR_MATRICES[strings].astype(np.complex64) @ rest.conj().mT
            keys = hit // LANES * len(self._steps) + places[runs.owners[gates]]
            order = np.lexsort((gates, keys))
            listed = np.append(keys[order], -1), hit[order] % LANES, kicks[order]
            _shoot(
                self._steps, whole, own, *listed, generator.random(rows.shape), rows, state, *spare
            )
        return bits[:shots]


def _by_light_cones(ends: list[list[int]], size: int) -> list[int]:
    """The runs, so that each next qubit is finished with the fewest new ones."""
    pasts, cones = [0] * size, [1 << qubit for qubit in range(size)]
    for run, (a, b) in enumerate(ends):
        pasts[a] = pasts[b] = pasts[a] | pasts[b] | 1 << run
        cones[a] = cones[b] = cones[a] | cones[b]
    order, done, begun = list[int](), 0, 0
    while waiting := [qubit for qubit in range(size) if pasts[qubit] & ~done]:
        # A cone that does not touch the begun qubits would open a second front.
        best = min(
            waiting,
            key=lambda q: (
                not cones[q] & begun,
                (cones[q] & ~begun).bit_count(),
                (pasts[q] & ~done).bit_count(),
            ),
        )
        order += [run for run, bit in enumerate(f"{pasts[best] & ~done:b}"[::-1]) if bit == "1"]
        done, begun = done | pasts[best], begun | cones[best]
    return order


def _drawn(faults: Reals, shots: int, generator: np.random.Generator) -> tuple[Indices, ...]:
    """The gate, the shot and the string of each fault. Each string comes by a Poisson process."""
    odds = faults[:, 1:].sum(axis=1, keepdims=True)
    # Two faults may cancel, so the rates are higher than the odds. This is exact if all are equal.
    boost = -np.log1p(-np.minimum(odds * 16 / 15, 1 - 1e-6)) * 15 / 16 / np.maximum(odds, 1e-300)
    counts = generator.poisson(faults[:, 1:] * boost * shots).ravel()
    gates, strings = np.divmod(np.repeat(np.arange(len(counts)), counts), 15)
    return gates, generator.integers(shots, size=len(gates)), strings + 1


@instruction(types.void, None, None, types.int64, types.int64, types.int64)
def _mix(builder: Any, state: Any, matrix: Any, base: Any, low: Any, high: Any) -> Any:
    """In each lane, multiply four amplitudes by that lane's matrix."""
    vector, whole = ir.VectorType(ir.FloatType(), LANES), ir.IntType(64)
    state, matrix = (builder.bitcast(each, vector.as_pointer()) for each in (state, matrix))
    rows = [base, builder.add(base, low), builder.add(base, high)]
    rows.append(builder.add(rows[1], high))
    places = [
        [builder.gep(state, [builder.add(builder.add(row, row), whole(k))]) for k in (0, 1)]
        for row in rows
    ]
    old, flags = [[builder.load(each, align=4) for each in pair] for pair in places], ["contract"]
    for row, pair in enumerate(places):
        sums = [vector([-0.0] * LANES)] * 2
        for column, values in enumerate(old):
            for k, j in ((0, 0), (0, 1), (1, 0), (1, 1)):
                entry = builder.load(
                    builder.gep(matrix, [whole(8 * row + 2 * column + k)]), align=4
                )
                join = builder.fsub if k and j else builder.fadd
                sums[k ^ j] = join(
                    sums[k ^ j], builder.fmul(entry, values[j], flags=flags), flags=flags
                )
        for value, place in zip(sums, pair, strict=True):
            builder.store(value, place, align=4)


@kernel
def _shoot(
    steps: Indices,
    whole: Amplitudes,
    variants: Indices,
    keys: Indices,
    lanes: Indices,
    kicks: Amplitudes,
    chances: Reals,
    bits: Flags,
    state: Reals,
    matrix: Reals,
    spare: Reals,
) -> None:
    fault = 0
    for first in range(0, len(bits), LANES):
        for lane in range(LANES):  # The last measurement has cleared the rest.
            state[0, 0, lane], state[0, 1, lane] = 1, 0
        for step in range(len(steps)):
            run, a, b, size = steps[step, 0], steps[step, 1], steps[step, 2], 1 << steps[step, 3]
            if run < 0:
                _measure(state, size, 1 << a, chances[first:, b], bits[first:, b], spare)
                continue
            for lane in range(LANES):
                own = whole[run, variants[first + lane]]
                for i in range(4):
                    for j in range(4):
                        matrix[i, j, 0, lane], matrix[i, j, 1, lane] = (
                            own[i, j].real,
                            own[i, j].imag,
                        )
            while keys[fault] == first // LANES * len(steps) + step:
                _kick(matrix, lanes[fault], kicks[fault], spare)
                fault += 1
            mask, base = 1 << a | 1 << b, 0
            while base < size:
                _mix(state, matrix, base, 1 << a, 1 << b)
                base = ((base | mask) + 1) & ~mask


@subroutine
def _kick(matrix: Reals, lane: int, kick: Amplitudes, spare: Reals) -> None:
    for j in range(4):
        for i in range(4):
            total = 0j
            for k in range(4):
                total += kick[i, k] * complex(matrix[k, j, 0, lane], matrix[k, j, 1, lane])
            spare[i, 0], spare[i, 1] = total.real, total.imag
        for i in range(4):
            matrix[i, j, 0, lane], matrix[i, j, 1, lane] = spare[i, 0], spare[i, 1]


@subroutine
def _measure(state: Reals, size: int, bit: int, chances: Reals, read: Flags, spare: Reals) -> None:
    """Read one place in each lane, and leave 0 there."""
    for lane in range(LANES):
        spare[0, lane] = spare[1, lane] = 0
    for row in range(size):
        side = 1 if row & bit else 0
        for lane in range(LANES):
            spare[side, lane] += state[row, 0, lane] ** 2 + state[row, 1, lane] ** 2
    for lane in range(LANES):
        read[lane] = chances[lane] * (spare[0, lane] + spare[1, lane]) < spare[1, lane]
        side = 1 if read[lane] else 0
        spare[side, lane], spare[1 - side, lane] = 1 / np.sqrt(spare[side, lane]), 0
    row = 0
    while row < size:
        for part in range(2):
            zero, one = state[row, part], state[row | bit, part]
            for lane in range(LANES):
                zero[lane], one[lane] = zero[lane] * spare[0, lane] + one[lane] * spare[1, lane], 0
        row = ((row | bit) + 1) & ~bit
