"""A fermionic swap network: half of the hops run in another order of the modes.

With all pairs coupled, a fermionic swap is one CZ and a new name for two qubits.
"""

import functools
from dataclasses import replace

import numpy as np

from hamsim_compiler.exceptions import InputError
from hamsim_compiler.ir.bits import Indices
from hamsim_compiler.ir.pauli import Z
from hamsim_compiler.ir.schedule import Part, Sweep
from hamsim_compiler.methods.lattice.layers import Layers
from hamsim_compiler.passes.formulas.layered import SWAPS, Swaps, layer
from hamsim_compiler.passes.grouping.layers import by_colour, layers_of
from hamsim_compiler.passes.mapping.mode_order import string_length, zigzags
from hamsim_compiler.passes.synthesis.pauli.frame import frame_after, in_frame
from hamsim_compiler.passes.synthesis.pauli.moves import Network
from hamsim_compiler.passes.synthesis.pauli.synthesised_step import SynthesisedStep
from hamsim_compiler.planner.synthesis_cache import SynthesisCache


class SwapNetwork(Layers):
    """It serves any order of the modes, and best the first one of ``zigzags``."""

    grouping = "swap-network"

    @classmethod
    def suits(cls, cache: SynthesisCache) -> bool:
        """Whether the modes stand so, and some hops are still not between neighbours."""
        if (local := cache.system.local) is None or not _is_possible(cache):
            return False
        given = np.arange(local.num_sites)
        has_strings = string_length(local, given) > int(np.count_nonzero(local.letters))
        return has_strings and np.array_equal(zigzags(local).first, given)

    @functools.cached_property
    def orders(self) -> list[tuple[int, ...]]:
        """As they are numbered: the diagonal terms, the hops of one order, and the other's."""
        return [tuple(range(len(self._members)))]

    @functools.cached_property
    def synthesised(self) -> SynthesisedStep:
        """The swaps pass their frame on to the layers that come after them."""
        size, moves = self._terms.num_qubits, self._swaps()
        frame, parts, networks = frame_after(size, moves), dict[str, Part](), dict[Sweep, Network]()
        for k, own in enumerate(self._members):
            terms = self._terms.take(own)
            if k in self.swaps.after:
                parts[SWAPS], networks[Sweep(SWAPS)] = Part(terms.take(slice(0))), moves
            near = in_frame(terms, frame) if k in self.swaps.after else terms
            parts[layer(k)] = Part(terms)
            networks |= self._synthesis.loop(layer(k), near).networks
        return SynthesisedStep(size, parts, networks, frozenset(parts) - {SWAPS})

    def _labelled(self) -> Indices:
        if not _is_possible(self._cache):
            raise InputError(
                "grouping 'swap-network' is for a lattice of fermions under Jordan-Wigner, "
                "with no tapering or device"
            )
        local, found = self.local, zigzags(self.local)
        self._second, is_hop = np.argsort(found.second), (local.letters & 1).any(axis=1)
        lowest = np.where(local.sites < 0, local.num_sites, found.levels[local.sites]).min(axis=1)
        kinds, labels = is_hop * (1 + lowest % 2), np.zeros(len(lowest), np.int64)
        count = 0
        for kind in np.unique(kinds):
            own = local.take(terms := np.flatnonzero(kinds == kind))
            if kind == 2:  # Only which terms commute matters here, so the signs may be any.
                places = np.where(own.sites < 0, local.num_sites, self._second[own.sites])
                rising = np.argsort(places, axis=1)
                sites = np.take_along_axis(np.where(own.sites < 0, -1, places), rising, 1)
                own = replace(own, sites=sites, letters=np.take_along_axis(own.letters, rising, 1))
            labels[terms] = count + layers_of(own)
            first, count = count, int(labels.max()) + 1
        sizes = np.bincount(labels)[first:]
        if self._cache.search.ordering != "given" and sizes.max() > sizes[-1]:
            # A stage turns round in the last layer, which so runs half as often as the others.
            places = np.argsort(np.argsort(sizes, kind="stable"))
            labels, self.ordering = np.append(np.arange(first), first + places)[labels], "magnitude"
        self.swaps = Swaps(after=range(first, count) if kind == 2 else ())
        return labels

    def _swaps(self) -> Network:
        """A CZ for each pair of modes that the two orders have the other way round."""
        pairs = np.argwhere(np.triu(self._second[:, None] > self._second))
        return np.asarray(4 * pairs[by_colour(pairs)] + Z, np.int32)


def _is_possible(cache: SynthesisCache) -> bool:
    system = cache.system
    return system.is_fermionic and system.is_plain and cache.machine.coupling_tree is None
