"""The Clifford frame of a circuit, with signs."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from hamsim_compiler.ir.bits import Indices, Reals, Words, count, int64, pack, popcount
from hamsim_compiler.ir.kernels import inlined, kernel, subroutine
from hamsim_compiler.ir.program import CX, PAULI_X, PAULI_Z, RX, RY, RZ, SDG, Gates, H, S


@dataclass(frozen=True, eq=False)
class Tableau:
    """For a Clifford circuit U, row ``2q`` is U†·X_q·U and row ``2q+1`` is U†·Z_q·U.

    A row is ``i**power · X**x · Z**z``. The last row is scratch space.
    """

    x: Words
    z: Words
    power: Indices

    @classmethod
    def identity(cls, num_qubits: int) -> Tableau:
        """The frame of the empty circuit."""
        units = pack(np.eye(num_qubits, dtype=bool))
        x, z = np.zeros((2, 2 * num_qubits + 1, units.shape[1]), np.uint64)
        x[0:-1:2] = z[1::2] = units
        return cls(x, z, np.zeros(len(x), np.int64))

    def copy(self) -> Tableau:
        """A frame that can be advanced apart from this one."""
        return Tableau(self.x.copy(), self.z.copy(), self.power.copy())

    def advance(self, gates: Gates) -> tuple[Words, Words, Reals]:
        """Append gates. Returns x, z and the sign of the string that each rotation turns about."""
        rotations = int((gates[:, 0] > CX).sum())
        x, z = np.empty((2, rotations, self.x.shape[1]), np.uint64)
        power = np.empty(rotations, np.int64)
        _advance(self.x, self.z, self.power, gates, x, z, power)
        return x, z, 1.0 - ((power - count(x & z)) & 2)


@inlined
def _multiply(x: Words, z: Words, power: Indices, row: int, other: int) -> None:
    power[row] += power[other]
    for word in range(x.shape[1]):
        power[row] += 2 * popcount(z[row, word] & x[other, word])
        x[row, word] ^= x[other, word]
        z[row, word] ^= z[other, word]
    power[row] &= 3


@subroutine
def append_clifford(x: Words, z: Words, power: Indices, kind: int, qubit: int, target: int) -> None:
    """In a kernel: append one Clifford gate to a tableau."""
    row = 2 * qubit
    if kind == H:
        power[row], power[row + 1] = power[row + 1], power[row]
        for word in range(x.shape[1]):
            x[row, word], x[row + 1, word] = x[row + 1, word], x[row, word]
            z[row, word], z[row + 1, word] = z[row + 1, word], z[row, word]
    elif kind <= SDG:
        power[row] += 3 if kind == S else 1
        _multiply(x, z, power, row, row + 1)
    elif kind == CX:
        _multiply(x, z, power, row, 2 * target)
        _multiply(x, z, power, 2 * target + 1, row + 1)
    else:
        power[row] ^= 2 * (kind != PAULI_X)
        power[row + 1] ^= 2 * (kind != PAULI_Z)


@kernel
def _advance(
    x: Words, z: Words, power: Indices, gates: Gates, out_x: Words, out_z: Words, out_power: Indices
) -> None:
    scratch = len(x) - 1
    found = 0
    for k in range(len(gates)):
        kind, qubit = int64(gates[k, 0]), int64(gates[k, 1])
        if kind <= CX:
            append_clifford(x, z, power, kind, qubit, int64(gates[k, 2]))
            continue
        power[scratch] = kind == RY  # Y = iXZ
        if kind != RZ:
            _multiply(x, z, power, scratch, 2 * qubit)
        if kind != RX:
            _multiply(x, z, power, scratch, 2 * qubit + 1)
        out_power[found] = power[scratch]
        for word in range(x.shape[1]):
            out_x[found, word], out_z[found, word] = x[scratch, word], z[scratch, word]
            x[scratch, word] = z[scratch, word] = 0
        found += 1
