"""A fermionic swap network whose gates are all between neighbours on a line."""

import functools
from collections.abc import Iterator

import numpy as np

from hamsim_compiler.exceptions import InputError
from hamsim_compiler.ir.bits import Indices
from hamsim_compiler.ir.pauli import PauliSum, X, Z
from hamsim_compiler.ir.schedule import Part, Sweep
from hamsim_compiler.methods.lattice.layers import Layers
from hamsim_compiler.methods.lattice.line_swaps import rounds_of
from hamsim_compiler.passes.formulas.layered import Swaps, layer
from hamsim_compiler.passes.synthesis.pauli.frame import frame_after, in_frame
from hamsim_compiler.passes.synthesis.pauli.moves import Network
from hamsim_compiler.passes.synthesis.pauli.pairs import merge_pairs
from hamsim_compiler.passes.synthesis.pauli.synthesised_step import SynthesisedStep

# Three CNOTs swap two qubits, and a CZ gives the fermions their sign.
_FERMIONIC_SWAP = ((Z, X), (X, Z), (Z, X), (Z, Z))


class LineNetwork(Layers):
    """Each round of swaps is a layer. A swap and its pair's terms take two or three gates."""

    grouping = "line-network"

    @functools.cached_property
    def orders(self) -> list[tuple[int, ...]]:
        return [tuple(range(len(self._members)))]

    @functools.cached_property
    def synthesised(self) -> SynthesisedStep:
        """The first and the last layer are loops, and the others pass their frames on."""
        size, parts, networks = self._terms.num_qubits, dict[str, Part](), dict[Sweep, Network]()
        moves, axes = np.zeros((0, 2), np.int32), np.arange(4 * size)
        for k, (own, swaps) in enumerate(zip(self._members, self._swaps, strict=True)):
            parts[layer(k)] = Part(self._terms.take(own))
            near = in_frame(parts[layer(k)].terms, frame_after(size, moves))
            swap = [(4 * q + a, 4 * q + 4 + b) for q in swaps for a, b in _FERMIONIC_SWAP]
            network = np.array([*_rotations(near), *swap], np.int32).reshape(-1, 2)
            if k in self.swaps.within:
                networks[Sweep(layer(k))] = merge_pairs(size, network, axes)
                moves = np.concatenate([moves, network[len(network) - len(swap) :]])
            else:
                networks[Sweep(layer(k))] = merge_pairs(size, network, axes.copy())
        loops = frozenset(layer(k) for k in (0, len(parts) - 1))
        return SynthesisedStep(size, parts, networks, loops)

    def _labelled(self) -> Indices:
        cache, local = self._cache, self.local
        if not cache.system.is_plain or cache.search.order == 1 or not (rounds := rounds_of(local)):
            raise InputError(
                "grouping 'line-network' is for a bipartite lattice of fermions under "
                "Jordan-Wigner, in the order that a device gives them, "
                "with no tapering or control, and an even order"
            )
        # A mode's own terms join a diagonal pair, or else a layer of their own after the first.
        number = {
            tuple(sorted(pair)): 2 * k for k, (_, pairs) in enumerate(rounds) for pair in pairs
        }
        sites, is_pair = local.sites.tolist(), local.sites[:, 1] >= 0
        keys = np.array([number.get(tuple(own), 1) for own in sites])
        is_hop = (local.letters & 1).any(axis=1)
        mixed = {tuple(own) for own in local.sites[is_hop].tolist()}
        diagonal = [k for k in np.flatnonzero(is_pair) if tuple(sites[k]) not in mixed]
        hosts = {site: keys[k] for k in diagonal for site in sites[k]}
        keys[~is_pair] = [hosts.get(site, 1) for site in local.sites[~is_pair, 0].tolist()]
        used = sorted({*keys.tolist(), *range(0, 2 * len(rounds), 2)})
        self._swaps: list[list[int]] = [[] if key == 1 else rounds[key // 2][0] for key in used]
        self.swaps = Swaps(within=range(1, len(used) - 1))
        return np.searchsorted(used, keys)


def _rotations(terms: PauliSum) -> Iterator[tuple[int, int]]:
    """Of terms on one qubit or two, the narrow ones first. Each move is undone at once."""
    letters = terms.letters()
    for k in np.argsort(np.count_nonzero(letters, axis=1), kind="stable").tolist():
        *first, last = (4 * q + int(letters[k, q]) for q in np.flatnonzero(letters[k]).tolist())
        move = [(axis, (last & ~3) + (last & 3) % 3 + 1) for axis in first]
        yield from (*move, (last, ~k), *move)
