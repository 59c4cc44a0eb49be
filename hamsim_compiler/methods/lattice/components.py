"""Commuting terms, synthesised in pieces. Equal pieces share a search."""

from collections import defaultdict
from collections.abc import Iterable, Iterator
from dataclasses import replace

import numpy as np
import rustworkx as rx
import scipy

from hamsim_compiler.ir.bits import Flags, Indices, pack
from hamsim_compiler.ir.pauli import PauliSum
from hamsim_compiler.ir.schedule import WHOLE, Part, Sweep
from hamsim_compiler.passes.grouping.layers import by_colour
from hamsim_compiler.passes.synthesis.pauli.moves import Network, renumbered
from hamsim_compiler.passes.synthesis.pauli.portfolio import Settings
from hamsim_compiler.passes.synthesis.pauli.synthesised_step import SynthesisedStep
from hamsim_compiler.planner.synthesis_cache import best_sweep

# Some terms, the qubits that their gates may use, and the tree of links among those, if any.
_Piece = tuple[Indices, Indices, Indices | None]


class ComponentSynthesis:
    """So a lattice's layer takes the time of a few bonds, and gets their best gates.

    On a device, a bond that is none of the ``links`` runs along the shortest path of them. Without
    one, ``dense`` couplings of one letter share their CNOTs, unless the depth is what counts. They
    do on a device too, if its links join the qubits in a line and that takes fewer.
    """

    def __init__(self, settings: Settings, links: Indices | None, dense: bool = False) -> None:
        self._shares = dense and settings.tree is None and not settings.by_depth
        self._may_line = dense and settings.tree is not None and not settings.by_depth
        self._settings, self._networks, self._graph = settings, dict[bytes, Network](), rx.PyGraph()
        if (pairs := settings.tree if links is None else links) is not None:
            self._graph.extend_from_edge_list([(a, b) for a, b in pairs.tolist()])

    def loop(self, name: str, terms: PauliSum) -> SynthesisedStep:
        """The terms as one part, listed as they came."""
        letters, pieces = terms.letters(), [np.zeros((0, 2), np.int32)]
        is_bonds = np.count_nonzero(letters, axis=1).max(initial=0) <= 2
        if self._shares and len(np.unique(letters)) == 2 and (shared := _shared(letters)):
            pieces.append(np.array(shared, np.int32))
            letters = letters[:0]
        elif self._may_line and is_bonds and (lined := self._on_line(letters)):
            pieces.append(np.array(lined, np.int32))
            letters = letters[:0]
        split = self._bonds if is_bonds else self._components
        for own, qubits, tree in split(letters > 0) if len(letters) else ():
            network = renumbered(self._network(letters[np.ix_(own, qubits)], tree), own)
            axes = network >= 0
            network[axes] = 4 * qubits[network[axes] >> 2] + (network[axes] & 3)
            pieces.append(network)
        networks = {Sweep(name): np.concatenate(pieces)}
        return SynthesisedStep(terms.num_qubits, {name: Part(terms)}, networks, frozenset([name]))

    def _on_line(self, letters: np.ndarray) -> list[tuple[int, int]] | None:
        """A network for terms of one letter, if it has fewer CNOTs than a path for each bond.

        Each qubit first takes in the one before it. A ladder from any qubit then gives its parity
        with each later one, so a bond takes two CNOTs, where a swap network takes three.
        """
        if len(np.unique(letters)) != 2:
            return None
        letter, (network, partners) = int(letters.max()), _fields_and_partners(letters)
        ends = {qubit: max(own) for qubit, own in partners.items()}
        covered = sorted({q for qubit, end in ends.items() for q in range(qubit, end)})
        if not all(self._graph.has_edge(q, q + 1) for q in covered):
            return None

        def ladder(qubits: Iterable[int]) -> list[tuple[int, int]]:
            return [(4 * q + letter, 4 * q + 4 + letter % 3 + 1) for q in qubits]

        network += ladder(covered[::-1])
        # Ladders that are this far apart run at the same time.
        reach = max((end - qubit for qubit, end in ends.items()), default=1)
        for qubit in sorted(ends, key=lambda own: (own % reach, own)):
            for q in range(qubit + 1, ends[qubit] + 1):
                network += ladder([q - 1] * (q > qubit + 1))
                network += [(4 * q + letter, ~partners[qubit][q])] if q in partners[qubit] else []
            network += ladder(range(ends[qubit] - 1, qubit, -1))
        network += ladder(covered)
        by_paths = sum(4 * (q - qubit) - 2 for qubit, own in partners.items() for q in own)
        return network if len(network) - len(letters) < by_paths else None

    def _bonds(self, support: Flags) -> Iterator[_Piece]:
        """In an order in which they run in few parallel rounds."""
        last = len(support.T) - 1 - support[:, ::-1].argmax(axis=1)
        ends = np.column_stack([support.argmax(axis=1), last])
        pairs, labels = np.unique(ends, axis=0, return_inverse=True)
        members, is_single = _members(labels), pairs[:, 0] == pairs[:, 1]
        bonds = np.flatnonzero(~is_single)
        yield from ((members[k], pairs[k, :1], None) for k in np.flatnonzero(is_single))
        for k in bonds[by_colour(pairs[bonds])]:
            a, b = pairs[k].tolist()
            if self._settings.tree is None or self._graph.has_edge(a, b):
                yield members[k], pairs[k], None
            else:
                path = np.array(rx.dijkstra_shortest_paths(self._graph, a, b)[b])
                yield members[k], path, np.arange(len(path) - 1)[:, None] + np.arange(2)

    def _components(self, support: Flags) -> Iterator[_Piece]:
        """Sets of terms that share no qubit with the others. A device's links join them all."""
        if self._settings.tree is not None:
            yield np.arange(len(support)), np.arange(len(support.T)), self._settings.tree
            return
        touches = scipy.sparse.csr_array(support, dtype=np.int32)
        for own in _members(scipy.sparse.csgraph.connected_components(touches @ touches.T)[1]):
            yield own, np.flatnonzero(support[own].any(axis=0)), None

    def _network(self, letters: np.ndarray, tree: Indices | None) -> Network:
        key = f"{letters.shape}{tree}".encode() + letters.tobytes()
        if key not in self._networks:
            x, z = pack(letters & 1), pack(letters >> 1)
            terms = PauliSum(len(letters.T), x, z, np.ones(len(letters)))
            found = best_sweep(terms, replace(self._settings, tree=tree), keep_order=False)
            places = terms.places_of(found.parts[WHOLE].terms)
            self._networks[key] = renumbered(found.networks[Sweep(WHOLE)], places)
        return self._networks[key]


def _shared(letters: np.ndarray) -> list[tuple[int, int]] | None:
    """A network for terms of one letter on one or two qubits, if it has under two CNOTs a bond.

    Each qubit in turn is added to its later partners. A partner of the next qubit too then takes
    one CNOT from that, which swaps the one summand for the other.
    """
    letter, (network, partners) = int(letters.max()), _fields_and_partners(letters)
    held, count = set[int](), 0

    def add(control: int, targets: set[int]) -> int:
        network.extend((4 * control + letter, 4 * q + letter % 3 + 1) for q in sorted(targets))
        return len(targets)

    for qubit in range(letters.shape[1]):
        own = partners[qubit]
        passed = held & own.keys() if qubit in held else set()
        count += (
            add(qubit, passed) + add(qubit - 1, held - passed) + add(qubit, own.keys() - passed)
        )
        network += [(4 * q + letter, ~term) for q, term in own.items()]
        held = set(own)
    return network if count < 2 * sum(map(len, partners.values())) else None


def _fields_and_partners(
    letters: np.ndarray,
) -> tuple[list[tuple[int, int]], defaultdict[int, dict[int, int]]]:
    """The rotations on one qubit, and for each qubit its later partners with their terms."""
    network, partners = list[tuple[int, int]](), defaultdict[int, dict[int, int]](dict)
    for term, row in enumerate(letters):
        first, *second = np.flatnonzero(row).tolist()
        if second:
            partners[first][second[0]] = term
        else:
            network.append((4 * first + int(row[first]), ~term))
    return network, partners


def _members(labels: Indices) -> list[Indices]:
    return np.split(np.argsort(labels, kind="stable"), np.cumsum(np.bincount(labels))[:-1])
