"""Sites whose occupations are equal at all times, by a symmetry of H and the initial state."""

import itertools
import operator
from collections.abc import Iterable
from dataclasses import replace
from typing import Any

import numpy as np
import rustworkx as rx

from hamsim_compiler.ir.bits import Flags
from hamsim_compiler.ir.pauli import PauliSum, X
from hamsim_compiler.planner.system import MappedSystem

# The search stops after so many symmetries or partial ones. Any that it finds are true.
_MOST_SYMMETRIES, _CALLS = 48, 200_000


def equal_modes(system: MappedSystem) -> list[list[int]]:
    """Sets of modes with equal occupations. In place of a mode p, ~p stands for 1 less p's.

    A symmetry permutes the sites and may flip them all. It is sought from a basis state, where
    each term is on one or two qubits; for fermions that is so in a chain's best order.
    """
    if system.states or system.reference is None or not system.has_paulis or system.local is None:
        return []
    plain = replace(system, order=None).plain
    if plain.best_order is not None:
        plain = replace(plain, order=plain.best_order[0])
    parts, bits = list(plain.qubits.parts()), plain.reference_bits
    if bits is None or any(own.weights.max(initial=0) > 2 for own in parts):
        return []
    modes = [int(plain.register.occupations(row).argmax()) for row in np.eye(len(bits), dtype=bool)]
    found, graph = set[tuple[int, int, bool]](), _graph(parts, bits, False)
    for flips in (False, True):
        other = _graph(parts, bits, flips)
        ways = rx.vf2_mapping(graph, other, operator.eq, operator.eq, False, call_limit=_CALLS)
        for way in itertools.islice(ways, _MOST_SYMMETRIES):
            found |= {(modes[a], modes[b], flips) for a, b in way.items() if a != b}
    return _orbits(found, len(modes))


def _orbits(pairs: Iterable[tuple[int, int, bool]], size: int) -> list[list[int]]:
    """The sets that pairs of modes join, each with a flip or without."""
    graph = rx.PyGraph()
    graph.add_nodes_from(range(2 * size))
    graph.add_edges_from_no_data(
        [(2 * a + k, 2 * b + (k ^ f)) for a, b, f in pairs for k in (0, 1)]
    )
    sets = (sorted(own) for own in rx.connected_components(graph) if len(own) > 1)
    return sorted([~(k // 2) if k % 2 else k // 2 for k in own] for own in sets if not own[0] % 2)


def _graph(parts: list[PauliSum], bits: Flags, flips: bool) -> Any:
    """Each qubit has its bit and its terms, and each ordered pair its terms."""
    labels: dict[tuple[int, ...], set[Any]] = {
        (q,): {bit ^ flips} for q, bit in enumerate(bits.tolist())
    }
    for place, part in enumerate(parts):
        for row, coefficient in zip(part.letters(), part.coefficients.tolist(), strict=True):
            on = np.flatnonzero(row).tolist()
            sign = (-1) ** int((row[on] != X).sum() * flips)
            for way in itertools.permutations(on) if coefficient and on else ():
                term = place, *row[list(way)].tolist(), f"{sign * coefficient:.11e}"
                labels.setdefault(way, set()).add(term)
    graph = rx.PyDiGraph()
    graph.add_nodes_from([labels[q,] for q in range(len(bits))])
    graph.add_edges_from([(on[0], on[1], own) for on, own in labels.items() if len(on) == 2])
    return graph
