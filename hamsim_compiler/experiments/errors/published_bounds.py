"""Each paper's bounds for a partitioning, as ``errors`` lists them."""

import functools
from collections.abc import Callable

from hamsim_compiler.bounds import berry, poulin
from hamsim_compiler.bounds.hadfield import TwoNorms
from hamsim_compiler.planner.partitions import FermionPartition, Partition
from hamsim_compiler.planner.steps import fewest_steps

# The most pairs of terms for a bound whose time is quadratic in them.
_MOST_PAIRS = 2e10
_MOST_STEPS = 2**99


def step_bounds(partition: Partition, seed: int) -> tuple[dict[str, float], dict[str, str]]:
    """Each Γ that bounds a step's error by Γ·dt³ (dt² at order 1), and why others are missing."""
    bounds, found, missing = partition.bounds, dict[str, float](), dict[str, str]()
    fragments = bounds.fragments
    if fragments is not None:
        sampled = poulin.sampled_triangle_bound(fragments, seed)
        found["poulin_18"], found["poulin_18_error"] = sampled
    else:
        missing["poulin_18"] = "the fragments are too many to write out"
    is_fermionic = isinstance(partition, FermionPartition)
    found["commutator_1"], found["commutator_2"] = map(bounds.pauli_constant, (1, 2))
    if fragments is not None and (is_fermionic or len(fragments.terms) ** 2 <= _MOST_PAIRS):
        sums, counts = poulin.clashing_sums(fragments)
        found["poulin_15"] = poulin.triangle_bound(fragments.norms, sums)
        found["poulin_25"] = poulin.cauchy_schwarz_bound(fragments.norms, counts)
    else:
        missing |= dict.fromkeys(("poulin_15", "poulin_25"), "there are too many pairs of terms")
    if bounds.free_fermion_bounds is not None:
        found["poulin_21"] = bounds.free_fermion_bounds[0]
    elif bounds.free_fermions is not None:
        missing["poulin_21"] = "there are too many triples of fragments"
    else:
        missing["poulin_21"] = "it holds for squares of one-body operators only"
    return dict(sorted(found.items())), missing


def norm_bounds(partition: Partition, time: float, error: float) -> dict[str, float | None]:
    """What the fragments' norms alone ask for, at this time and error.

    The order is that of Eq. 4.29 in Berry et al. (2007), but at least 4, for their figures, and
    that of Eq. 17 in Hadfield and Papageorgiou (2018) for theirs.
    """
    norms = TwoNorms.of(partition.bounds.norms, time)
    count, tau = max(norms.count, 1), norms.largest
    best = berry.best_order(count, tau, error)
    order, own = max(4, best), norms.best_order(error)

    def fewest(bound: Callable[[int, float, int, int], float]) -> int | None:
        own = functools.partial(bound, count, tau, order)
        return fewest_steps(own, order=order, target=error, start=1, most=_MOST_STEPS)

    return {
        "berry_order": best,
        "berry_lemma_steps": fewest(berry.lemma_bound),
        "berry_4_24_steps": fewest(berry.error_bound),
        "berry_exponentials": berry.exponentials_bound(count, tau, order, error),
        "hadfield_order": own,
        "hadfield_steps": norms.steps(own, error),
        "hadfield_exponentials": norms.exponentials(own, error),
        "hadfield_16_exponentials": norms.smooth_exponentials(own, error),
    }
