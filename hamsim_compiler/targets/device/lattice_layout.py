"""Layouts in which a lattice's layers need no routing, or hardly any."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from hamsim_compiler.ir.bits import Flags
from hamsim_compiler.ir.commutation import commuting_prefix
from hamsim_compiler.ir.device import Device
from hamsim_compiler.ir.locality import LocalTerms
from hamsim_compiler.ir.pauli import PauliSum
from hamsim_compiler.methods.lattice.layers import Layers
from hamsim_compiler.methods.lattice.line_network import LineNetwork
from hamsim_compiler.methods.lattice.line_swaps import line_order
from hamsim_compiler.passes.formulas import COMPOSITIONS
from hamsim_compiler.planner.search import Search
from hamsim_compiler.planner.system import MappedSystem
from hamsim_compiler.targets.device.embedding import is_embedded, near_embedding
from hamsim_compiler.targets.device.orders import links_among
from hamsim_compiler.targets.device.regions import line

# On fewer qubits, a network along a tree of links does as well as swaps.
_FEWEST_SWAPPED = 13


class LatticeLayout(NamedTuple):
    """The grouping that suits a placement, and the order of the modes."""

    grouping: str
    placement: tuple[int, ...]
    order: tuple[int, ...] | None


def without_routing(
    system: MappedSystem,
    search: Search,
    device: Device,
    placement: tuple[int, ...] | None,
    *,
    may_reorder: bool,
) -> LatticeLayout | None:
    """An embedding of the terms' graph, or else a swap network on a line."""
    terms = system.qubits.hamiltonian
    # Other formulas synthesise across the bonds, and must keep to a tree.
    is_layered = search.formula in ("auto", "fitted", *COMPOSITIONS) and not search.drop
    is_open = search.grouping == search.ordering == search.synthesis == "auto"
    path = np.arange(terms.num_qubits - 1)[:, None] + np.arange(2)
    is_chosen = search.grouping == Layers.grouping or (is_open and len(path) >= _FEWEST_SWAPPED - 1)
    if is_layered and is_chosen and system.coulomb is not None and search.objective != "depth":
        if placement is not None:
            links_among(device, placement, terms.num_qubits)
        chain = placement or line(device, terms.num_qubits)
        is_line = is_embedded(device, path, chain)
        return LatticeLayout(Layers.grouping, chain, system.order) if is_line else None
    if not is_layered or system.local is None or commuting_prefix(terms) == len(terms):
        return None
    if placement is not None:
        links_among(device, placement, terms.num_qubits)
    may_reorder &= system.is_fermionic and placement is None and not system.taper
    given = replace(system, order=None)
    if is_open or search.grouping == Layers.grouping:
        order = (given.best_order or (None,))[0] if may_reorder else system.order
        own = replace(system, order=order).qubits.hamiltonian
        if system.local.has_tails:
            own = own.take(_near(system.local))
        if found := _embedded(own, device, placement):
            return LatticeLayout(Layers.grouping, found, order)
    is_wanted = search.grouping == LineNetwork.grouping or (
        is_open and may_reorder and search.order != 1 and terms.num_qubits >= _FEWEST_SWAPPED
    )
    if not is_wanted or system.mapping != system.plain.mapping or given.local is None:
        return None
    order = line_order(given.local) if may_reorder else system.order
    found = placement or line(device, terms.num_qubits)
    if (may_reorder and order is None) or not is_embedded(device, path, found):
        return None
    return LatticeLayout(LineNetwork.grouping, found, order)


def _near(local: LocalTerms) -> Flags:
    """The terms that need links. Tails run along paths of those."""
    first, second = local.sites.T
    return np.asarray((second < 0) | (local.backbone.toarray()[first, second] > 0))


def _embedded(
    terms: PauliSum, device: Device, placement: tuple[int, ...] | None
) -> tuple[int, ...] | None:
    support = terms.letters() > 0
    if support.sum(axis=1).max() > 2:
        return None
    bonds = np.unique(np.nonzero(support[support.sum(axis=1) == 2])[1].reshape(-1, 2), axis=0)
    if placement is None:
        return near_embedding(device, bonds, terms.num_qubits)
    return placement if is_embedded(device, bonds, placement) else None
