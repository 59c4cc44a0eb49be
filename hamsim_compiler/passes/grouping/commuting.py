"""Groups of commuting Pauli terms, by greedy colouring.

Each term joins the first group that it fits. *Sorted insertion* (Crawford et al. 2021) takes the
terms by size, and *largest first* (Verteletskyi, Yen and Izmaylov 2020) by their number of clashes.
"""

import numpy as np

from hamsim_compiler.ir.bits import Indices, Words, popcount
from hamsim_compiler.ir.commutation import anticommute
from hamsim_compiler.ir.kernels import inlined, kernel
from hamsim_compiler.ir.pauli import PauliSum
from hamsim_compiler.passes.grouping.ordering import by_size


def commuting_groups(terms: PauliSum, *, qubit_wise: bool, largest_first: bool) -> Indices:
    """The group of each term, numbered as they were opened."""
    if largest_first:
        degrees = np.zeros(len(terms), np.int64)
        _count_clashes(terms.x, terms.z, qubit_wise, degrees)
        order = np.argsort(-degrees, kind="stable")
    else:
        order = by_size(np.abs(terms.coefficients))
    groups = np.empty(len(terms), np.int64)
    links = np.empty((2, len(terms)), np.int64)
    _first_fit(terms.x[order], terms.z[order], qubit_wise, groups, links[0], links[1])
    return groups[np.argsort(order)]


@inlined
def _clash(x: Words, z: Words, i: int, j: int, qubit_wise: bool) -> int:
    if not qubit_wise:
        return anticommute(x, z, i, j)
    clashes = 0
    for word in range(x.shape[1]):
        clashes += popcount((x[i, word] & z[j, word]) ^ (z[i, word] & x[j, word]))
    return min(clashes, 1)


@kernel
def _count_clashes(x: Words, z: Words, qubit_wise: bool, degrees: Indices) -> None:
    for i in range(len(x)):
        for j in range(len(x)):
            degrees[i] += _clash(x, z, i, j, qubit_wise)


@kernel
def _first_fit(
    x: Words, z: Words, qubit_wise: bool, groups: Indices, latest: Indices, previous: Indices
) -> None:
    """A group's members are chained from ``latest[group]`` through ``previous``.

    A qubit-wise group needs no chain: the row of its first member collects the letters of all.
    """
    opened = 0
    for term in range(len(x)):
        group = 0
        while group < opened:
            member = latest[group]
            while member >= 0 and not _clash(x, z, term, member, qubit_wise):
                member = previous[member]
            if member < 0:
                break
            group += 1
        groups[term] = group
        if group == opened:
            latest[group], previous[term] = term, -1
            opened += 1
        elif qubit_wise:
            for word in range(x.shape[1]):
                x[latest[group], word] |= x[term, word]
                z[latest[group], word] |= z[term, word]
        else:
            latest[group], previous[term] = term, latest[group]
