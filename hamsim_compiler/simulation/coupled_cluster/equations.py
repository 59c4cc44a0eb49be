"""Time-dependent coupled cluster with singles and doubles (Hoodbhoy and Negele 1978).

The singles are absorbed in the integrals, as in Helgaker, Jørgensen and Olsen, Sec. 13.7. Tensors
are kept by the spins of their two electrons. In each spin the filled orbitals come first.
"""

import functools
import itertools
from typing import Any

import numpy as np

BySpins = dict[tuple[int, int], np.ndarray]

SPINS = (0, 1)


def _sum(indices: str, first: np.ndarray, second: np.ndarray) -> np.ndarray:
    """``numpy.einsum`` as one matrix product, without its search for a path."""
    axes, order = _contraction(indices)
    return np.tensordot(first, second, axes).transpose(order)


@functools.cache
def _contraction(indices: str) -> tuple[Any, list[int]]:
    first, second, result = indices.replace("->", ",").split(",")
    shared = [index for index in first if index in second]
    kept = [index for index in first + second if index not in shared]
    return [list(map(own.index, shared)) for own in (first, second)], list(map(kept.index, result))


class Equations:
    """i·d/dt of the amplitudes t[a, i] and t[a, i, b, j].

    ``one_body`` and ``two_body`` are dressed with the singles, and p and r of (pq|rs) create.
    """

    def __init__(
        self, one_body: list[np.ndarray], two_body: BySpins | None, doubles: BySpins
    ) -> None:
        self._g, self._t = two_body, doubles
        counts = [doubles[s, s].shape[1] for s in SPINS]
        self._ranges = [{"o": slice(count), "v": slice(count, None)} for count in counts]
        self._fock = list(one_body)
        for s in SPINS if two_body else ():
            self._fock[s] = one_body[s] - np.einsum("pkkq->pq", self._block(s, s, ":oo:"))
            self._fock[s] += sum(np.einsum("pqkk->pq", self._block(s, x, "::oo")) for x in SPINS)

    def singles(self, s: int) -> np.ndarray:
        """Of one spin."""
        t, rate = self._t, self._field(s, "vo").copy()
        for x in SPINS:
            rate += _sum("aick,kc->ai", t[s, x], self._field(x, "ov"))
            if self._g:
                rate += _sum("cidk,ackd->ai", t[s, x], self._block(s, x, "vvov"))
                rate -= _sum("akcl,kilc->ai", t[s, x], self._block(s, x, "ooov"))
        return rate

    def doubles(self, s: int, u: int, *, are_alike: bool) -> np.ndarray:
        """Of two spins."""
        rate = self.rings(s, u, are_alike=are_alike) + self.ladders(s, u)
        return np.asarray(rate - rate.transpose(0, 3, 2, 1) if s == u else rate)

    def rings(self, s: int, u: int, *, are_alike: bool) -> np.ndarray:
        """One part of those. If the spins ``are_alike``, half of it mirrors the other half."""
        half = self._half(s, u)
        return np.asarray(
            half + (half if are_alike or s == u else self._half(u, s)).transpose(2, 3, 0, 1)
        )

    def ladders(self, s: int, u: int) -> np.ndarray:
        """The other part: the source, and the terms that scatter both particles or both holes."""
        t, share = self._t[s, u], 0.5 if s == u else 1.0
        block = functools.partial(self._block, s, u)
        if not self._g:
            return 0 * t
        holes = block("oooo") + share * _sum("cidj,kcld->kilj", t, block("ovov"))
        scattered = _sum("cidj,acbd->aibj", t, block("vvvv")) + _sum("akbl,kilj->aibj", t, holes)
        return np.asarray(block("vovo") + share * scattered)

    def _half(self, s: int, u: int) -> np.ndarray:
        """The terms that act on the first electron."""
        t, block = self._t, self._block
        particles, holes = self._field(s, "vv"), self._field(s, "oo")
        for x in SPINS if self._g else ():
            particles = particles - _sum("akdl,kcld->ac", t[s, x], block(s, x, "ovov"))
            holes = holes + _sum("cidl,kcld->ki", t[s, x], block(s, x, "ovov"))
        rate = _sum("ac,cibj->aibj", particles, t[s, u]) - _sum("ki,akbj->aibj", holes, t[s, u])
        rate *= 0.5 if s == u else 1.0
        if not self._g:
            return np.asarray(rate)
        for w in SPINS:
            ring = self._antisymmetric(s, w, "voov")
            for x in SPINS:
                ring = (
                    ring + _sum("aidl,ldkc->aikc", t[s, x], self._antisymmetric(x, w, "ovov")) / 2
                )
            rate += _sum("aikc,ckbj->aibj", ring, t[w, u])
        if s != u:
            crossed = (
                block(s, u, "vvoo") - _sum("aldj,lckd->ackj", t[s, u], block(s, u, "ovov")) / 2
            )
            rate -= _sum("ackj,cibk->aibj", crossed, t[s, u])
        return np.asarray(rate)

    def _antisymmetric(self, s: int, u: int, kinds: str) -> np.ndarray:
        direct, (p, q, r, w) = self._block(s, u, kinds), list(kinds)
        return direct - self._block(s, s, p + w + r + q).transpose(0, 3, 2, 1) if s == u else direct

    def _block(self, s: int, u: int, kinds: str) -> np.ndarray:
        assert self._g is not None
        return np.asarray(self._g[s, u][self._places((s, s, u, u), kinds)])

    def _field(self, s: int, kinds: str) -> np.ndarray:
        return np.asarray(self._fock[s][self._places((s, s), kinds)])

    def _places(self, spins: tuple[int, ...], kinds: str) -> Any:
        ranges = (self._ranges[s] for s in spins)
        return tuple(own.get(kind, slice(None)) for own, kind in zip(ranges, kinds, strict=True))


def by_spins(up: np.ndarray, mixed: np.ndarray, down: np.ndarray, *, are_alike: bool) -> BySpins:
    """All four, from the three that differ."""
    mirrored = mixed if are_alike else np.ascontiguousarray(mixed.transpose(2, 3, 0, 1))
    return dict(zip(itertools.product(SPINS, SPINS), (up, mixed, mirrored, down), strict=True))
