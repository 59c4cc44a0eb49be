"""Which of a lattice's weak couplings a formula leaves out, or runs at a lower rate."""

import numpy as np

from hamsim_compiler.ir.bits import Flags
from hamsim_compiler.ir.locality import LocalTerms
from hamsim_compiler.passes.formulas import COMPOSITIONS
from hamsim_compiler.planner.synthesis_cache import SynthesisCache

# From one cutoff to the next, the couplings that are kept grow by at least this factor.
_GROWTH = 1.15


def has_open_tails(cache: SynthesisCache) -> bool:
    """Whether a search may choose where they end."""
    search = cache.search
    is_open = (
        search.formula in ("auto", "fitted", *COMPOSITIONS)
        and search.grouping in ("auto", "layers")
        and search.ordering in ("auto", "given")
        and (search.tail_cutoff, search.slow_tails, search.steps, search.drop) == (None,) * 4
    )
    return is_open and (local := cache.system.local) is not None and local.has_tails


def couplings_below(local: LocalTerms, size: float | None) -> Flags:
    """Which terms are on several sites, and smaller than this."""
    return np.asarray((local.sites[:, 1] >= 0) & (np.abs(local.coefficients) < (size or 0.0)))


def cutoffs(local: LocalTerms) -> list[float]:
    """Falling sizes at which the tails may end, down to 0. Each keeps the strong bonds."""
    sizes = -np.sort(-np.abs(local.coefficients[local.sites[:, 1] >= 0]))
    found, least = [], local.backbone.nnz / local.graph.nnz * len(sizes)
    for count in (1 + np.flatnonzero(sizes[1:] < 0.99 * sizes[:-1])).tolist():
        if least <= count + 0.5:
            found.append(float(f"{(sizes[count - 1] * sizes[count]) ** 0.5:.3g}"))
            least = _GROWTH * count
    return [*found, 0.0]
