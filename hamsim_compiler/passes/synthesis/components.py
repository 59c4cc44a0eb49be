"""Commuting terms, synthesised in pieces that share no qubit. Equal pieces share a search."""

from __future__ import annotations

import numpy as np
import scipy

from hamsim_compiler.ir.bits import pack
from hamsim_compiler.ir.pauli import PauliSum
from hamsim_compiler.ir.schedule import WHOLE, Part, Sweep
from hamsim_compiler.passes.colouring.bonds import by_colour
from hamsim_compiler.passes.synthesis.moves import Network, renumbered
from hamsim_compiler.passes.synthesis.portfolio import Portfolio, Settings
from hamsim_compiler.passes.synthesis.synthesised_step import SynthesisedStep


class ComponentSynthesis:
    """So a lattice's layer takes the time of a few bonds, and gets their best gates."""

    def __init__(self, settings: Settings) -> None:
        self._settings, self._networks = settings, dict[bytes, Network]()

    def loop(self, name: str, terms: PauliSum) -> SynthesisedStep:
        """The terms as one part, listed as they came."""
        letters, pieces = terms.letters(), [np.zeros((0, 2), np.int32)]
        touches = scipy.sparse.csr_array(letters > 0, dtype=np.int32)
        count, labels = scipy.sparse.csgraph.connected_components(touches @ touches.T)
        if self._settings.tree is not None:  # A device's links join the pieces.
            count, labels = 1, 0 * labels
        elif np.count_nonzero(letters, axis=1).max(initial=0) <= 2:  # Each bond is a piece.
            ends = np.column_stack(
                [
                    (letters > 0).argmax(axis=1),
                    len(letters.T) - 1 - (letters[:, ::-1] > 0).argmax(axis=1),
                ]
            )
            pairs, labels = np.unique(ends, axis=0, return_inverse=True)
            bonds = np.flatnonzero(pairs[:, 0] != pairs[:, 1])
            order = [*np.flatnonzero(pairs[:, 0] == pairs[:, 1]), *bonds[by_colour(pairs[bonds])]]
            count, labels = len(pairs), np.argsort(order)[labels]
        for own in np.split(
            np.argsort(labels, kind="stable"), np.cumsum(np.bincount(labels, minlength=count))[:-1]
        ):
            qubits = np.flatnonzero(letters[own].any(axis=0) | (self._settings.tree is not None))
            network = renumbered(self._network(letters[np.ix_(own, qubits)]), own)
            axes = network >= 0
            network[axes] = 4 * qubits[network[axes] >> 2] + (network[axes] & 3)
            pieces.append(network)
        networks = {Sweep(name): np.concatenate(pieces)}
        return SynthesisedStep(terms.num_qubits, {name: Part(terms)}, networks, frozenset([name]))

    def _network(self, letters: np.ndarray) -> Network:
        key = bytes(str(letters.shape), "ascii") + letters.tobytes()
        if key not in self._networks:
            terms = PauliSum(
                letters.shape[1], pack(letters & 1), pack(letters >> 1), np.ones(len(letters))
            )
            found = Portfolio(
                terms, [np.arange(len(terms))], keep_order=False, settings=self._settings
            ).best(symmetric=False)
            self._networks[key] = renumbered(
                found.networks[Sweep(WHOLE)], terms.places_of(found.parts[WHOLE].terms)
            )
        return self._networks[key]
