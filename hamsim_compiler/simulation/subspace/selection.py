"""Choosing the states of a subspace: the strongest for its core, and samples of the others."""

from collections.abc import Callable

import numpy as np

from hamsim_compiler.ir.bits import Flags, Reals, Words
from hamsim_compiler.ir.pauli import PauliSum
from hamsim_compiler.ir.states import Superposition
from hamsim_compiler.simulation.subspace.basis import Subspace
from hamsim_compiler.simulation.subspace.links import Flips, find_links, keys_of

# A smaller first core and a slower growth select better states, in more rounds.
_FIRST_CORE = 16
_GROWTH = 3
# With this weight outside the core, the last few rounds would not bring the state in.
_HOPELESS = 0.45
_DRAWS_PER_STATE = 6
# Looking for a link costs about as much as following one, and is done once and not for each sweep.
_LOOKUPS_PER_WORK = 2


def grown_subspace(
    hamiltonian: PauliSum,
    start: Superposition,
    amplitudes: Callable[[Subspace], Reals],
    work: float,
) -> Subspace:
    """A subspace in which a sweep costs up to about ``work``. Those of ``start`` come first.

    Each round keeps the states with the largest ``amplitudes`` as the next core, along with the
    strongest neighbours, which single terms pass through even if their sum does not.
    """
    flips, size = Flips.of(hamiltonian), max(_FIRST_CORE, 2 * len(start))
    states, weights, last_core = start.rows, np.abs(start.amplitudes), 0
    while True:
        near = strongest_neighbours(flips, states, weights, size - len(states))
        states, weights = np.vstack([states, near]), np.pad(weights, (0, len(near)))
        floor = weights[weights > 0].min() / 2
        draws = _DRAWS_PER_STATE * size + min(len(flips), 2 * size * _DRAWS_PER_STATE)
        space = with_shell(flips, states, np.maximum(weights, floor), draws)
        lookups = space.core * min(len(flips), space.dimension)
        cost = max(space.work(space.terms(hamiltonian)), lookups / _LOOKUPS_PER_WORK)
        if space.dimension == space.core or 2 * cost > work or space.core <= last_core:
            return space
        last_core = space.core
        size = int(size * min(_GROWTH, max(1.5, (work / cost) ** 0.6)))
        found = amplitudes(space)
        if 30 * cost > work and (found[space.core :] ** 2).sum() > _HOPELESS:
            return space
        found = found / space.graph.scales
        found[: len(start)] = np.inf
        kept = np.argsort(-found, kind="stable")[: min(size * 2 // 3, np.count_nonzero(found))]
        states, weights = space.graph.states[kept], np.minimum(found[kept], 1.0)
        weights[: len(start)] = np.abs(start.amplitudes)


def strongest_neighbours(flips: Flips, states: Words, weights: Reals, most: int) -> Words:
    """Up to ``most`` other states, by the weight of a state times the size of a flip from it."""
    if most <= 0 or not len(flips):
        return states[:0]
    order = np.argsort(-flips.sizes, kind="stable")
    low, high = -200.0, 10.0
    for _ in range(30):  # Find the threshold that leaves a few times as many pairs as are wanted.
        middle = (low + high) / 2
        counts = np.searchsorted(-flips.sizes[order], -(2.0**middle) / weights)
        low, high = (middle, high) if counts.sum() > 4 * (most + len(states)) else (low, middle)
    counts = np.searchsorted(-flips.sizes[order], -(2.0**low) / weights)
    parent = np.repeat(np.arange(len(states)), counts)
    flip = order[np.arange(len(parent)) - np.repeat(np.cumsum(counts) - counts, counts)]
    by_strength = np.argsort(-weights[parent] * flips.sizes[flip], kind="stable")
    return _new_states(states, flips, parent[by_strength], flip[by_strength])[:most]


def with_shell(
    flips: Flips,
    core: Words,
    weights: Reals,
    draws: int,
    keep: Callable[[Words], Flags] | None = None,
) -> Subspace:
    """The core and the neighbours of its states that have weight: all, or a sample of ``draws``.

    ``keep`` says which neighbours matter at all.
    """
    parents = np.flatnonzero(weights)
    is_whole = len(parents) * len(flips) <= draws
    odds = weights / weights.sum()
    if is_whole:
        parent, flip = np.repeat(parents, len(flips)), np.tile(np.arange(len(flips)), len(parents))
    else:
        generator = np.random.default_rng(0)
        parent = generator.choice(len(core), draws, p=odds)
        flip = generator.choice(len(flips), draws, p=flips.sizes / flips.sizes.sum())
    shell = _new_states(core, flips, parent, flip)
    states = np.vstack([core, shell if keep is None else shell[keep(shell)]])
    links, scales = find_links(flips, states, len(core)), np.ones(len(states))
    if not is_whole:
        chances = odds[links[0]] * flips.sizes[links[2]] / flips.sizes.sum()
        drawn = -np.expm1(-draws * np.bincount(links[1], chances, len(states))[len(core) :])
        # Few distinct scales let a rotation reuse its sine and cosine.
        scales[len(core) :] = 2 ** (np.round(-2 * np.log2(drawn)) / 4)
        order = np.argsort(scales, kind="stable")
        states, scales, links[1] = states[order], scales[order], np.argsort(order)[links[1]]
    return Subspace.linked(flips, states, len(core), scales, links)


def _new_states(known: Words, flips: Flips, parent: np.ndarray, flip: np.ndarray) -> Words:
    """The distinct states that these flips lead to and that are not known, as they come."""
    keys = keys_of(known)
    _, first = np.unique(np.append(keys, keys[parent] ^ flips.keys[flip]), return_index=True)
    first = np.sort(first[first >= len(known)]) - len(known)
    return np.asarray(known[parent[first]] ^ flips.bits[flip[first]])
