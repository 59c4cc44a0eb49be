"""Which pairs of basis states a Hamiltonian's terms link.

A set of bits is known by a 64-bit key that is linear over GF(2), so the key of a flipped state is
the XOR of two keys, for any number of qubits. Two of a million sets share one with odds of 3e-8.
"""

from __future__ import annotations

import functools
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from hamsim_compiler.ir.bits import Indices, Reals, Words, bit, bit_of, int64
from hamsim_compiler.ir.kernels import in_parallel, kernel
from hamsim_compiler.ir.pauli import PauliSum

Links = NDArray[np.int32]

_LOOKUPS_PER_JOB = 1 << 22


def keys_of(bits: Words) -> Words:
    """The key of each row."""
    octets = np.ascontiguousarray(bits).view(np.uint8)
    keys = np.zeros(len(bits), np.uint64)
    for place, column in enumerate(octets.T):
        keys ^= _octet_keys(place)[column]
    return keys


@functools.cache
def _octet_keys(place: int) -> Words:
    is_set = (np.arange(256)[:, None] >> np.arange(8) & 1).astype(np.uint64)
    return np.asarray(np.bitwise_xor.reduce(is_set * np.random.PCG64(place).random_raw(8), axis=1))


@dataclass(frozen=True, eq=False)
class Flips:
    """The distinct sets of qubits that terms flip, by rising key, each with its terms' 2-norm."""

    bits: Words
    keys: Words
    sizes: Reals

    @classmethod
    def of(cls, terms: PauliSum) -> Flips:
        """Those of the terms that are not diagonal."""
        terms = terms.take(~terms.is_diagonal)
        keys, first, flip = np.unique(keys_of(terms.x), return_index=True, return_inverse=True)
        shares = terms.coefficients / np.abs(terms.coefficients).max(initial=0.0)
        return cls(terms.x[first], keys, np.sqrt(np.bincount(flip, shares**2, len(keys))))

    def __len__(self) -> int:
        return len(self.keys)

    def index(self, terms: PauliSum) -> Indices:
        """Each term's flip: -1 for a diagonal term, and one past the last for an unknown flip."""
        keys = keys_of(terms.x)
        places = np.searchsorted(self.keys, keys)
        places[np.append(self.keys, np.uint64(0))[places] != keys] = len(self)
        return np.where(keys == 0, -1, places)


def find_links(flips: Flips, states: Words, core: int) -> Links:
    """Rows low, high and flip, for each linked pair of states whose lower one is below ``core``."""
    keys = keys_of(states)
    by_flip = len(flips) < len(states)
    tried, sought = (flips.keys, keys) if by_flip else (keys, flips.keys)
    slots = np.full(4 << len(sought).bit_length(), -1, np.int32)
    sieve = np.zeros(max(64, len(slots) // 8), np.uint64)
    _enter(sought, slots, sieve)

    def search(start: int, end: int) -> Links:
        found = np.empty((3, (end - start) * len(tried)), np.int32)
        count = _join(keys, start, end, tried, by_flip, sought, slots, sieve, found)
        return found[:, :count].copy()

    stride = max(1, _LOOKUPS_PER_JOB // max(len(tried), 1))
    jobs = (functools.partial(search, k, min(k + stride, core)) for k in range(0, core, stride))
    return np.concatenate(in_parallel(jobs), axis=1)


@kernel
def _enter(keys: Words, slots: Links, sieve: Words) -> None:
    """``slots`` is a hash table. The bits of ``sieve`` turn most misses away within the cache."""
    for k in range(len(keys)):
        key = int64(keys[k])
        sieve[(key >> 32) & (len(sieve) - 1)] |= bit(key >> 58)
        while slots[key & (len(slots) - 1)] >= 0:
            key += 1
        slots[key & (len(slots) - 1)] = k


@kernel
def _join(
    keys: Words,
    start: int,
    end: int,
    tried: Words,
    by_flip: bool,
    sought: Words,
    slots: Links,
    sieve: Words,
    found: Links,
) -> int:
    count = 0
    for low in range(start, end):
        for k in range(0 if by_flip else low + 1, len(tried)):
            wanted = keys[low] ^ tried[k]
            key = int64(wanted)
            if not bit_of(sieve[(key >> 32) & (len(sieve) - 1)], key >> 58):
                continue
            hit = int64(slots[key & (len(slots) - 1)])
            while hit >= 0 and sought[hit] != wanted:
                key += 1
                hit = int64(slots[key & (len(slots) - 1)])
            if hit > (low if by_flip else -1):
                found[0, count] = low
                found[1, count], found[2, count] = (hit, k) if by_flip else (k, hit)
                count += 1
    return count
