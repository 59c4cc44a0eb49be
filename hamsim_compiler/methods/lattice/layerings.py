"""The ways to cut a lattice into layers."""

from hamsim_compiler.methods.lattice.layers import Layers
from hamsim_compiler.methods.lattice.line_network import LineNetwork
from hamsim_compiler.methods.lattice.swap_network import SwapNetwork
from hamsim_compiler.planner.search import Search
from hamsim_compiler.planner.synthesis_cache import SynthesisCache

LAYERINGS: dict[str, type[Layers]] = {
    each.grouping: each for each in (Layers, SwapNetwork, LineNetwork)
}


def layerings(cache: SynthesisCache) -> list[str]:
    """Those that a search weighs, the likeliest winner first."""
    if cache.search.grouping in LAYERINGS:
        return [cache.search.grouping]
    return [SwapNetwork.grouping] * SwapNetwork.suits(cache) + [Layers.grouping]


def likeliest_layers(cache: SynthesisCache) -> Layers:
    """Those of the first layering, which are the ones that a formula is fitted to."""
    return cache.shared(LAYERINGS[layerings(cache)[0]])


def allows_fit(search: Search, *, is_named: bool) -> bool:
    """Whether the choices that are made leave room for a fitted formula over those."""
    return (
        search.grouping in ("auto", *LAYERINGS)
        and search.ordering in ("auto", "given", "magnitude")
        and search.order in (None, 4)
        and (is_named or search.ordering == "auto")
    )
