"""The ``ladder`` synthesis on a tree: gather a term along its Steiner tree, rotate it, and undo.

Neighbouring terms are gathered in the same way as far as they agree, and those moves cancel.
"""

from collections.abc import Sequence

import numpy as np

from hamsim_compiler.ir.bits import Indices
from hamsim_compiler.ir.pauli import PauliSum, Z
from hamsim_compiler.passes.synthesis.pauli.moves import Network
from hamsim_compiler.passes.synthesis.pauli.tree.steiner import Tree

_Move = tuple[int, int]


def ladder_on_tree(links: Indices, hamiltonian: PauliSum, groups: Sequence[Indices]) -> Network:
    """Rotate the terms in the order of their groups."""
    edges, letters = Tree.of(links).ends.reshape(-1, 2).tolist(), hamiltonian.letters()
    steps, standing = list[_Move](), list[_Move]()
    for term in np.concatenate(groups).tolist():
        moves, axis = _gathering(edges, letters[term].tolist())
        shared = 0
        while shared < min(len(moves), len(standing)) and moves[shared] == standing[shared]:
            shared += 1
        steps += [*standing[shared:][::-1], *moves[shared:], (axis, ~term)]
        standing = moves
    return np.array(steps + standing[::-1], np.int32).reshape(-1, 2)


def _gathering(edges: list[list[int]], letters: list[int]) -> tuple[list[_Move], int]:
    """Moves that bring a string to one qubit, from the leaves up, and the axis that it ends on."""
    moves, weight = list[_Move](), sum(map(bool, letters))
    for child, parent in edges:
        if weight == 1:
            break
        if not letters[child]:
            continue
        if not letters[parent]:
            moves.append((4 * child + letters[child] % 3 + 1, 4 * parent + Z))
            letters[parent], weight = Z, weight + 1
        moves.append((4 * child + letters[child], 4 * parent + letters[parent] % 3 + 1))
        letters[child], weight = 0, weight - 1
    qubit = next(q for q, letter in enumerate(letters) if letter)
    return moves, 4 * qubit + letters[qubit]
