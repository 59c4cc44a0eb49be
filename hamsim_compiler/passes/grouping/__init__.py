"""Groups of Pauli terms with their order, and the factorisations of fermionic operators."""

from collections.abc import Callable
from functools import partial

import numpy as np

from hamsim_compiler.ir.bits import Indices
from hamsim_compiler.ir.pauli import PauliSum
from hamsim_compiler.ir.system import QubitSystem
from hamsim_compiler.passes.grouping.commuting import commuting_groups
from hamsim_compiler.passes.grouping.excitation import excitations
from hamsim_compiler.passes.grouping.layers import layers
from hamsim_compiler.passes.grouping.ordering import ORDERINGS
from hamsim_compiler.passes.grouping.tiers import diagonal_apart, tiers

Grouping = Callable[[PauliSum], Indices]

# Each group of these is a fragment: its terms commute.
COMMUTING: dict[str, Grouping] = {
    "qwc-lf": partial(commuting_groups, qubit_wise=True, largest_first=True),
    "qwc-si": partial(commuting_groups, qubit_wise=True, largest_first=False),
    "fc-lf": partial(commuting_groups, qubit_wise=False, largest_first=True),
    "fc-si": partial(commuting_groups, qubit_wise=False, largest_first=False),
    "excitation": excitations,
}
GROUPINGS: dict[str, Grouping] = {
    "none": lambda terms: np.zeros(len(terms), np.int64),
    "diagonal": diagonal_apart,
    # A smaller heavy tier leaves more terms free to share CNOTs, and a larger one has less error.
    "tiers": partial(tiers, heavy_share=0.5),
    "narrow-tiers": partial(tiers, heavy_share=0.25),
    "layers": layers,
    # A formula that cannot use their swaps takes the plain layers.
    "swap-network": layers,
    "line-network": layers,
    **COMMUTING,
}


def arrange(system: QubitSystem, *, grouping: str | Grouping, ordering: str) -> list[Indices]:
    """The groups in time order, each with its terms in order. There is at least one.

    The groups stay as they were found, except that excitations follow the ordering.
    """
    order = ORDERINGS[ordering](system)
    if grouping == "excitation":
        groups = excitations(system.hamiltonian.take(order))
    else:
        groups = (GROUPINGS[grouping] if isinstance(grouping, str) else grouping)(
            system.hamiltonian
        )[order]
    by_group = np.argsort(groups, kind="stable")
    return np.split(order[by_group], np.flatnonzero(np.diff(groups[by_group])) + 1)


def natural_ordering(grouping: str) -> str:
    """The ordering to take where no search chooses one. Some groupings bring their own."""
    has_no_order = grouping in ("none", "diagonal", "tiers", "narrow-tiers", "excitation")
    return "magnitude" if has_no_order else "given"
