"""The ternary-tree mapping."""

import numpy as np

from hamsim_compiler.ir.bits import count, word_count
from hamsim_compiler.ir.pauli import X, Y, Z
from hamsim_compiler.passes.mapping.encoding import Encoding

_BRANCHES = (X, Y, Z)


def ternary_tree(num_modes: int) -> Encoding:
    """Strings of weight log₃(2n + 1), the least there is (Jiang, Kalev, Mruczkiewicz, Neven 2020).

    Qubit j has the children 3j+1, 3j+2 and 3j+3, along X, Y and Z. A path from the root out of the
    tree spells a string. Mode j takes the two that leave qubit j along X and along Y and then
    follow Z, which makes the all-zero state the vacuum (Miller et al. 2023).
    """
    x, z = np.zeros((2, num_modes, 2, word_count(num_modes)), np.uint64)
    for mode in range(num_modes):
        for which in range(2):
            node = 3 * mode + 1 + which
            while node < num_modes:
                node = 3 * node + 3
            while node:
                node, branch = divmod(node - 1, 3)
                word, shift = divmod(node, 64)
                x[mode, which, word] |= np.uint64((_BRANCHES[branch] & 1) << shift)
                z[mode, which, word] |= np.uint64((_BRANCHES[branch] >> 1) << shift)
    return Encoding(x, z, count(x & z))
