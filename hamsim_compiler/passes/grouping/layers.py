"""Layers of a local Hamiltonian, such as the even and the odd bonds of a chain."""

from __future__ import annotations

from collections.abc import Iterable

import numpy as np

from hamsim_compiler.exceptions import InputError
from hamsim_compiler.ir.bits import Indices
from hamsim_compiler.ir.locality import LocalTerms
from hamsim_compiler.ir.pauli import PauliSum
from hamsim_compiler.passes.grouping.bonds import by_colour

# For I, X, Z and Y: which of a mode's two Majorana operators it stands for, as bits.
_MAJORANAS = (0, 1, 3, 2)


def layers_of(local: LocalTerms) -> Indices:
    """Each term's layer. The terms of a layer commute, and those on the same sites stay together.

    Each block goes to the first layer that takes it. Bonds come by their length in the numbering
    of the sites, so that those of a lattice's one direction are done before the next. They
    come by an edge colouring if that gives fewer layers.
    """
    lengths = local.sites.max(axis=1) - local.sites[:, 0]
    terms = [
        {site: letter for site, letter in zip(sites, letters, strict=True) if letter}
        for sites, letters in zip(local.sites.tolist(), local.letters.tolist(), strict=True)
    ]

    def clash(first: int, second: int) -> bool:
        shared = ((letter, terms[second].get(site, 0)) for site, letter in terms[first].items())
        if local.is_fermionic:  # They anticommute if they share an odd number of Majoranas.
            return sum((_MAJORANAS[a] & _MAJORANAS[b]).bit_count() for a, b in shared) % 2 == 1
        return sum(a != b for a, b in shared if b) % 2 == 1

    blocks: dict[tuple[int, ...], list[list[int]]] = {}
    for term in np.lexsort((*local.sites.T[::-1], lengths)).tolist():
        alike = blocks.setdefault(tuple(terms[term]), [])
        block = next((b for b in alike if not any(clash(term, other) for other in b)), None)
        if block is None:
            alike.append(block := [])
        block.append(term)

    def filled(order: Iterable[tuple[int, ...]]) -> Indices:
        layers = np.zeros(len(terms), np.int64)
        placed = [list[int]() for _ in range(local.num_sites)]
        for sites in order:
            for block in blocks[sites]:
                near = {other for site in sites for other in placed[site]}
                taken = {layers[k] for k in near if any(clash(term, k) for term in block)}
                layers[block] = min(set(range(len(taken) + 1)) - taken)
                for site in sites:
                    placed[site] += block
        return layers

    found, bonds = filled(blocks), [sites for sites in blocks if len(sites) == 2]
    if not bonds or found.max() < 2:
        return found
    others = [sites for sites in blocks if len(sites) != 2]
    return min(found, filled([bonds[k] for k in by_colour(np.array(bonds))] + others), key=np.max)


def layers(terms: PauliSum) -> Indices:
    """The same for terms whose geometry is not known yet."""
    if (local := LocalTerms.of(terms)) is None or (len(terms) > 100 * terms.num_qubits):
        raise InputError(
            "grouping 'layers' needs a local Hamiltonian, with few terms on each qubit"
        )
    return layers_of(local)
