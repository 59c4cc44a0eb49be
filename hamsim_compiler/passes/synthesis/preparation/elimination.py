"""Undoing a sparse state one qubit at a time, with a beam search over the steps.

CNOTs first make the basis states that differ by some set of flips differ in one qubit. One rotation
of that qubit then merges all those pairs and clears the rest. Its angle matters only on the basis
states that are there, so it takes about one CNOT for each that its controls must tell apart.
"""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np

from hamsim_compiler.ir.bits import Flags, Indices, Reals, Words, walsh
from hamsim_compiler.ir.program import CX, RZ, Block
from hamsim_compiler.passes.synthesis.preparation.dense import dense, tilts
from hamsim_compiler.passes.synthesis.preparation.expansions import (
    MOST_INTERPOLATED_QUBITS,
    MOST_PURSUED,
    fitted,
)
from hamsim_compiler.passes.synthesis.preparation.remainder import Remainder, hashes, numbers, salts

_MOST_STATES = 1 << 15
_SAME_ANGLE = 1e-12
# The CNOTs that a basis state will still cost, for each qubit more than an index would need.
_PER_QUBIT = 0.4


def can_eliminate(state: Remainder) -> bool:
    """Whether it is small enough."""
    if state.width <= MOST_INTERPOLATED_QUBITS:
        return len(state) <= _MOST_STATES
    return len(state) <= MOST_PURSUED and len(state) * state.width**2 <= 3e6


def eliminated(starts: Sequence[Remainder], beam: int, bound: float) -> Remainder | None:
    """The best way to all zeros from any of these, if one has under ``bound`` CNOTs."""
    states, best = list(starts), None
    while states:
        for state in states:
            is_full = state.width < 2 or (
                np.iscomplexobj(state.amplitudes) and 4 * len(state) > 1 << state.width
            )
            if is_full and state.cnots + (1 << state.width) - state.width - 1 < bound:
                best = dense(state)
                bound = best.cnots
        steps = [step for state in states if state.width > 1 for step in _steps(state, beam)]
        steps.sort(key=lambda step: step.promise)
        taken = (step.taken() for step in steps[: beam + beam // 2])
        distinct = {
            (state.cnots, state.qubits.tobytes(), np.sort(hashes(state.bits)).tobytes()): state
            for state in taken
            if state is not None and state.cnots + state.width - 1 < bound
        }
        states = sorted(distinct.values(), key=lambda s: s.cnots + _outlook(len(s), s.width))[:beam]
    return best


def _outlook(count: int, width: int) -> float:
    return count * (1 + _PER_QUBIT * (width - math.log2(count)))


@dataclass(frozen=True, eq=False)
class _Step:
    """The ``target`` flips the ``others``, which leaves ``pairs`` of amplitudes on ``bits``."""

    state: Remainder
    target: int
    others: Indices
    bits: Flags
    pairs: np.ndarray
    twists: Reals
    angles: Reals
    controls: Indices
    distinct: Indices

    @classmethod
    def of(cls, state: Remainder, flips: Flags, target: int) -> "_Step":
        values = state.bits[target]
        bits = state.bits ^ (flips[:, None] & values)
        _, first, places = np.unique(hashes(bits), return_index=True, return_inverse=True)
        pairs = np.zeros((2, len(first)), state.amplitudes.dtype)
        pairs[values.astype(int), places] = state.amplitudes
        (low, high), twists = pairs, np.zeros(len(first))
        if np.iscomplexobj(pairs):
            ratios = np.where(low == 0, 1, high * low.conj())
            twists = (np.angle(ratios) + 1.5) % np.pi - 1.5
            signs = np.sign((ratios * np.exp(-1j * twists)).real)
            low, high = np.abs(low), np.abs(high) * signs
        others, bits, angles = np.flatnonzero(flips), bits[:, first], tilts(low, high)
        others = others[others != target]
        return cls(state, target, others, bits, pairs, twists, angles, *_needed(bits, angles))

    @property
    def promise(self) -> float:
        """An estimate of the CNOTs in all."""
        cost = self.state.cnots + len(self.others) + len(self.distinct)
        return cost + _outlook(len(self.angles), self.state.width - 1)

    def taken(self) -> Remainder | None:
        names, (low, high) = self.state.qubits, self.pairs
        target = int(names[self.target])
        blocks = [Block.of((CX, target, other) for other in names[self.others].tolist())]
        both = np.flatnonzero(self.pairs.all(axis=0))
        if np.abs(self.twists[both]).max(initial=0) > _SAME_ANGLE:
            controls, distinct = _needed(self.bits[:, both], self.twists[both])
            phases = fitted(self.bits[controls][:, both[distinct]], -self.twists[both[distinct]])
            if phases is None:
                return None
            blocks.append(phases.closed().gates(RZ, target, names[controls].tolist()))
            turn = np.exp(0.5j * phases.at(self.bits[controls]))
            low, high = low / turn, high * turn
        found = fitted(self.bits[self.controls][:, self.distinct], self.angles[self.distinct])
        if found is None:
            return None
        blocks += found.turn_back(target, names[self.controls].tolist())
        amplitudes = low * np.cos(self.angles / 2) + high * np.sin(self.angles / 2)
        return self.state.after(blocks, self.bits, amplitudes)


def _steps(state: Remainder, beam: int) -> Iterator[_Step]:
    """For the sets of flips that join the most pairs at the fewest CNOTs."""
    count, ones = len(state), state.bits.sum(axis=1)
    worth = _outlook(count, state.width) / count + 1
    if count <= MOST_PURSUED:
        keys, (left, right) = hashes(state.bits), np.triu_indices(count, 1)
        _, first, pairs = np.unique(keys[left] ^ keys[right], return_index=True, return_counts=True)
        kept = np.argsort(-pairs, stable=True)[:2000]
        sets, pairs = (
            (state.bits[:, left[first[kept]]] ^ state.bits[:, right[first[kept]]]).T,
            pairs[kept],
        )
    else:
        present = np.bincount(numbers(state.bits), minlength=1 << state.width)
        pairs = walsh(walsh(present) ** 2) >> state.width + 1
        kept = 1 + np.argsort(-pairs[1:], stable=True)[:100]
        sets, pairs = kept[:, None] >> np.arange(state.width) & 1 > 0, pairs[kept]
    # A qubit that is seldom 1 needs few controls.
    rarest = np.where(sets, ones, count).min(axis=1)
    scores = sets.sum(axis=1) - worth * pairs + np.minimum(rarest, 4)
    for flips in sets[
        np.argsort(scores, stable=True)[: 1 if count > MOST_PURSUED else 3 + beam // 2]
    ]:
        members = np.flatnonzero(flips)
        for target in members[np.argsort(ones[members], stable=True)[: 1 + (beam > 1)]]:
            yield _Step.of(state, flips, int(target))


def _needed(bits: Flags, angles: Reals) -> tuple[Indices, Indices]:
    """Few qubits that decide the angle, and one basis state for each value that they take."""
    keys: Words = hashes(bits)
    ones, words, kept = bits.sum(axis=1), salts(len(bits)), []
    # Those that say least about the angle are the first to go.
    centred = np.abs(angles) - np.abs(angles).mean()
    telling = np.abs(bits @ centred) / np.sqrt(1 + ones * (len(angles) - ones))
    for qubit in np.argsort(telling.round(9), stable=True).tolist():
        if not ones[qubit]:
            continue
        without = keys ^ bits[qubit] * words[qubit]
        order = without.argsort()
        rising, own = without[order], angles[order]
        if (np.abs(own[1:] - own[:-1])[rising[1:] == rising[:-1]] > _SAME_ANGLE).any():
            kept.append(qubit)
        else:
            keys = without
    return np.array(sorted(kept), np.int64), np.unique(keys, return_index=True)[1]
