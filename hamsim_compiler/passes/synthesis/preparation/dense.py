"""Any state of n qubits in 2^n - n - 1 CNOTs (Bergholm et al. 2005).

A one-qubit gate that depends on k controls takes 2^k - 1 CNOTs, if a diagonal may be left over.
"""

from collections.abc import Sequence

import numpy as np

from hamsim_compiler.ir.bits import Amplitudes, Reals
from hamsim_compiler.ir.kernels import kernel
from hamsim_compiler.ir.program import CX, RX, RY, RZ, Block, H
from hamsim_compiler.passes.synthesis.preparation.expansions import complete
from hamsim_compiler.passes.synthesis.preparation.remainder import Remainder, numbers


def dense(state: Remainder) -> Remainder:
    """Undone one qubit after another."""
    vector, qubits, blocks = state.vector(), state.qubits.tolist(), []
    for k, target in enumerate(qubits):
        low, high = vector.reshape(-1, 2).T
        if np.isrealobj(vector):
            angles = tilts(low, high)
            blocks += complete(angles).turn_back(target, qubits[k + 1 :])
            vector = low * np.cos(angles / 2) + high * np.sin(angles / 2)
            continue
        norms = np.hypot(np.abs(low), np.abs(high))
        low, high = np.array([low + (norms == 0), high]) / (norms + (norms == 0))
        matrices = np.stack([low.conj(), high.conj(), -high, low], axis=1).reshape(-1, 2, 2)
        gates, diagonal = multiplexed(target, qubits[k + 1 :], matrices)
        blocks += gates
        vector = norms * diagonal[:, 0].conj()
    return state.finished(blocks, vector[0])


def tilts(low: Reals, high: Reals) -> Reals:
    """The angles above -π and up to π by which Ry turns |0⟩ into these pairs, but for a factor."""
    return 2 * np.arctan2(np.where(low == 0, np.abs(high), high * np.sign(low)), np.abs(low))


def multiplexed(
    target: int, controls: Sequence[int], matrices: np.ndarray
) -> tuple[list[Block], np.ndarray]:
    """Gates and a diagonal, which after them makes ``matrices[j]`` where the controls hold j."""
    if np.isrealobj(matrices):
        angles = tilts(matrices[:, 0, 0], matrices[:, 0, 1])
        expansion, cos, sin = complete(angles), np.cos(angles / 2), np.sin(angles / 2)
        odd = np.bitwise_count(np.arange(len(angles)) & numbers(expansion.last[:, None])) & 1
        first = matrices[:, 0, 0] * cos + matrices[:, 0, 1] * sin
        second = (matrices[:, 1, 1] * cos - matrices[:, 1, 0] * sin) * (1.0 - 2 * odd)
        return expansion.turn_back(target, controls), np.sign(np.column_stack([first, second]))
    singles, diagonal = matrices.copy(), np.ones((len(matrices), 2), complex)
    _demultiplex(singles, diagonal)
    # Each is a phase times Rz Ry Rz, and Rz commutes with the CZ gates between them.
    roots = np.sqrt(singles[:, 0, 0] * singles[:, 1, 1] - singles[:, 0, 1] * singles[:, 1, 0])
    sines, cosines = singles[:, 1].T / roots
    early, late = np.angle(cosines) - np.angle(sines), np.angle(cosines) + np.angle(sines)
    early[1:] += late[:-1]
    turns = 2 * np.arctan2(np.abs(sines), np.abs(cosines))
    diagonal *= np.exp(1j * np.angle(roots.prod()) + np.array([-0.5j, 0.5j]) * late[-1])
    if not controls:
        return [Block.of([(RZ, target, early[0]), (RY, target, turns[0])])], diagonal
    gates = np.full((len(singles), 3, 3), target, np.int32)
    steps = np.arange(1, len(singles))
    gates[:, :, 0] = CX, RX, RY
    gates[1:, 0, 1] = np.array(controls)[np.bitwise_count(steps ^ steps - 1) - 1]
    gates[0, 0, 0] = H
    rates = np.column_stack([0 * turns, early, -turns]).ravel()
    return [Block(gates.reshape(-1, 3), rates, is_fixed=True), Block.of([(H, target)])], diagonal


@kernel
def _demultiplex(gates: Amplitudes, diagonal: Amplitudes) -> None:
    """Into gates in time order, with a CZ from control ctz(j) before gate j.

    A pair is a = r·u·v and b = u·Z·v, where the diagonal r makes r†·a·b† a reflection.
    """
    count = len(gates)
    half = count // 2
    while half:
        for start in range(0, count, 2 * half):
            for i in range(start, start + half):
                j = i + half
                b00, b01, b10, b11 = gates[j, 0, 0], gates[j, 0, 1], gates[j, 1, 0], gates[j, 1, 1]
                a00, a01, a10, a11 = gates[i, 0, 0], gates[i, 0, 1], gates[i, 1, 0], gates[i, 1, 1]
                x = a00 * b00.conjugate() + a01 * b01.conjugate()
                y = a00 * b10.conjugate() + a01 * b11.conjugate()
                determinant = (a00 * a11 - a01 * a10) * (b00 * b11 - b01 * b10).conjugate()
                r0 = x * (1 / abs(x)) if abs(x) > 1e-150 else 1 + 0j
                r1 = -determinant * r0.conjugate() * (1 / abs(determinant))
                scale = ((1 + abs(x)) ** 2 + abs(y) ** 2) ** -0.5
                c, s = (1 + abs(x)) * scale, y.conjugate() * r0 * scale
                gates[i, 0, 0] = c * b00 + s.conjugate() * b10
                gates[i, 0, 1] = c * b01 + s.conjugate() * b11
                gates[i, 1, 0], gates[i, 1, 1] = s * b00 - c * b10, s * b01 - c * b11
                gates[j, 0, 0], gates[j, 0, 1] = c, -s.conjugate()
                gates[j, 1, 0], gates[j, 1, 1] = s, c
                if j + half < count:
                    for row in range(2):
                        gates[j + half, row, 0] *= r0
                        gates[j + half, row, 1] *= r1
                else:
                    for k in range(i - start, count, 2 * half):
                        diagonal[k, 0] *= r0
                        diagonal[k, 1] *= r1
        half //= 2
