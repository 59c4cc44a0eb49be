"""The choice among the ways to undo a list of basis states."""

import math
from collections.abc import Iterator

from hamsim_compiler.passes.synthesis.preparation.batches import indexed
from hamsim_compiler.passes.synthesis.preparation.dense import dense
from hamsim_compiler.passes.synthesis.preparation.elimination import can_eliminate, eliminated
from hamsim_compiler.passes.synthesis.preparation.linear import independent
from hamsim_compiler.passes.synthesis.preparation.lookups import looked_up
from hamsim_compiler.passes.synthesis.preparation.merging import merged
from hamsim_compiler.passes.synthesis.preparation.remainder import Remainder

# Such a block takes about 1 GB, and so do the lists from which it is made.
MOST_CNOTS = 1 << 23
# Merging and indexing take quadratic time in the basis states.
_MOST_MERGED, _MOST_INDEXED = 20_000, 1 << 18
# With more basis states, the circuits of few CNOTs have far too many rotations for a T count.
_FEW = 64
# Merging pauses each time that this share of the basis states is left.
_PAUSE = 0.7


def undone(
    state: Remainder, distance: float, counts_t: bool, effort: int
) -> Iterator[tuple[str, Remainder]]:
    """Circuits that are worth comparing, each with the name of its method."""
    reduced, count = independent(state), len(state)
    if reduced.width < 2:
        yield "sparse" if state.width > 1 else "one layer", dense(reduced)
        return
    full = reduced.cnots + (1 << min(reduced.width, 60)) - reduced.width - 1
    best: float = min(full + 1, MOST_CNOTS)
    if (count <= _FEW or not counts_t) and (found := _searched(state, reduced, effort, best)):
        best = found.cnots
        yield "sparse", found
    # An index takes at least a Toffoli and two CNOTs for each basis state.
    is_worthwhile = counts_t or best > 8 * count
    fits = count <= _MOST_INDEXED and count * (reduced.width / 2 + 8) <= MOST_CNOTS
    if is_worthwhile and fits and (index := indexed(reduced, keeps_toffolis=counts_t)):
        yield from (("sparse, by an index", own) for own in _filled(index, distance, counts_t))
    if full <= min(MOST_CNOTS, max(best, 8 * count * counts_t)):
        yield from (("dense", own) for own in _filled(reduced, distance, counts_t))


def _filled(state: Remainder, distance: float, counts_t: bool) -> Iterator[Remainder]:
    """For a state that has a good part of all basis states."""
    yield dense(state)
    if counts_t and (found := looked_up(state, distance)):
        yield found
    if counts_t and can_eliminate(state) and (found := eliminated([state], 1, math.inf)):
        yield found


def _searched(state: Remainder, reduced: Remainder, effort: int, bound: float) -> Remainder | None:
    """Merge pairs for as long as that pays, and then eliminate qubits."""
    count, work = len(state), 3**effort
    stages = [reduced if count > 4 * state.width else independent(state, only_copies=True)]
    # A merge that costs more than this is dearer than the other methods are for a basis state.
    price = 4 + 0.6 * (stages[0].width - math.log2(count))
    tries = max(1, min(2 * work, 1000 * work // count))
    while count <= _MOST_MERGED and len(last := stages[-1]) > 1:
        if (found := merged(last, int(_PAUSE * len(last)), tries, price)) is None:
            break
        stages.append(found)
    best, start, misses = None, stages[0], 0
    for stage in stages[::-1]:
        own = independent(stage)
        if misses > 1 and len(stage) > _FEW and stage is not stages[0]:
            continue
        if can_eliminate(own) and (found := eliminated([own], 1, bound)):
            best, start, bound, misses = found, stage, found.cnots, 0
        else:
            misses += 1
    for stage in {id(each): each for each in (start, stages[0])}.values():
        beam = min(3 * work, 100_000 * work // (1 + stage.width**2 * (len(stage) + 100)))
        if effort and beam > 1 and can_eliminate(stage):
            starts = [independent(stage, seed) for seed in range(beam)]
            if found := eliminated(starts, beam, bound):
                best, bound = found, found.cnots
    return best
