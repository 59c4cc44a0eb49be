"""Each paper's bounds for a partitioning, as ``errors`` lists them."""

from __future__ import annotations

from collections.abc import Callable

from hamsim_compiler.bounds import berry, poulin
from hamsim_compiler.bounds.hadfield import TwoNorms
from hamsim_compiler.planner.partitions import FermionPartition, Partition

# The most pairs of terms for a bound whose time is quadratic in them.
_MOST_PAIRS = 2e10
_MOST_STEPS = 1e30


def step_bounds(partition: Partition, seed: int) -> tuple[dict[str, float], dict[str, str]]:
    """Each Γ that bounds a step's error by Γ·dt³ (dt² at order 1), and why others are missing."""
    bounds, found, missing = partition.bounds, dict[str, float](), dict[str, str]()
    fragments = bounds.fragments
    quadratic = ("commutator_1", "commutator_2", "poulin_15", "poulin_25")
    if fragments is not None:
        found["poulin_18"], found["poulin_18_error"] = poulin.sampled_triangle_bound(
            fragments, seed
        )
    else:
        missing["poulin_18"] = "the fragments are too many to write out"
    is_fermionic = isinstance(partition, FermionPartition)
    found["commutator_1"], found["commutator_2"] = map(bounds.pauli_constant, (1, 2))
    if fragments is not None and (is_fermionic or len(fragments.terms) ** 2 <= _MOST_PAIRS):
        sums, counts = poulin.clashing_sums(fragments)
        found["poulin_15"] = poulin.triangle_bound(fragments.norms, sums)
        found["poulin_25"] = poulin.cauchy_schwarz_bound(fragments.norms, counts)
    else:
        missing |= dict.fromkeys(quadratic[2:], "there are too many pairs of terms")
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
    return {
        "berry_order": best,
        "berry_lemma_steps": _fewest(lambda r: berry.lemma_bound(count, tau, order, r), error),
        "berry_4_24_steps": _fewest(lambda r: berry.error_bound(count, tau, order, r), error),
        "berry_exponentials": berry.exponentials_bound(count, tau, order, error),
        "hadfield_order": own,
        "hadfield_steps": norms.steps(own, error),
        "hadfield_exponentials": norms.exponentials(own, error),
        "hadfield_16_exponentials": norms.smooth_exponentials(own, error),
    }


def _fewest(bound: Callable[[int], float], error: float) -> int | None:
    failed, passed = 0, 1
    while bound(passed) > error:
        failed, passed = passed, 2 * passed
        if passed > _MOST_STEPS:
            return None
    while passed - failed > 1:
        middle = (failed + passed) // 2
        failed, passed = (middle, passed) if bound(middle) > error else (failed, middle)
    return passed
