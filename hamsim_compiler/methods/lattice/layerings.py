"""The ways to cut a lattice into layers."""

from hamsim_compiler.methods.lattice.layers import Layers
from hamsim_compiler.methods.lattice.line_network import LineNetwork
from hamsim_compiler.methods.lattice.swap_network import SwapNetwork
from hamsim_compiler.planner.synthesis_cache import SynthesisCache

LAYERINGS: dict[str, type[Layers]] = {
    each.grouping: each for each in (Layers, SwapNetwork, LineNetwork)
}


def layerings(cache: SynthesisCache) -> list[str]:
    """Those that a search weighs, the likeliest winner first."""
    if cache.search.grouping in LAYERINGS:
        return [cache.search.grouping]
    return [SwapNetwork.grouping] * SwapNetwork.suits(cache) + [Layers.grouping]
