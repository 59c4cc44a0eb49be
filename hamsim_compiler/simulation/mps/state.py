"""Matrix-product states, and their evolution by gates on neighbours within a ceiling on work."""

from __future__ import annotations

import functools
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, replace

import numpy as np

from hamsim_compiler.ir.bits import Amplitudes, Flags, Indices, Reals, unpack
from hamsim_compiler.ir.kernels import serial_algebra
from hamsim_compiler.ir.pauli import PauliSum
from hamsim_compiler.simulation.protocol import OutOfReachError as OutOfReachError

# A matrix, and its one or two sites, of which the first is its lowest bit.
Gate = tuple[Amplitudes, tuple[int, ...]]

# A cut finds the squares of the Schmidt values, so any below this are rounding.
LEAST_CUTOFF = 1e-16
# A higher limit would reach a little further, and take much longer to refuse a state.
MOST_BOND = 256
_SHOTS_AT_ONCE = 4096
_PAULIS = np.array([[[1, 0], [0, 1]], [[0, 1], [1, 0]], [[1, 0], [0, -1]], [[0, -1j], [1j, 0]]])


@dataclass(frozen=True, eq=False)
class MatrixProductState:
    """A tensor's axes are its left bond, its site and its right bond.

    On the way here, no bond passed ``largest_bond``, and the squares of the Schmidt values that
    were cut add up to about ``discarded_weight`` at most, or ``cutoff`` in any one cut.
    """

    tensors: list[Amplitudes]
    largest_bond: int
    discarded_weight: float
    cutoff: float
    work: float

    @classmethod
    def of(cls, tensors: Iterable[Amplitudes]) -> MatrixProductState:
        """One from which nothing was cut."""
        own = list(tensors)
        return cls(own, max(map(len, own)), 0.0, 0.0, 0.0)

    def schmidt_form(self, most_bond: int | None = None) -> tuple[list[Amplitudes], list[Reals]]:
        """Right-canonical tensors in the Schmidt bases, and the falling values before each.

        The global phase is not kept. Bonds that are cut to a limit leave the form approximate.
        """
        tensors, values, turn = [], [np.ones(1)], np.ones((1, 1), complex)
        for tensor in self._canonical:
            own = np.tensordot(turn, tensor, 1)
            weighted = (values[-1][:, None, None] * own).reshape(-1, own.shape[2])
            _, sizes, turn = np.linalg.svd(weighted, full_matrices=False)
            turn = turn[sizes**2 > LEAST_CUTOFF][:most_bond]
            tensors.append(own @ turn.conj().T)
            values.append(sizes[: len(turn)])
        return tensors, values[:-1]

    def padded(self, size: int) -> MatrixProductState:
        """With further sites, which hold 0."""
        zero = np.eye(2, dtype=complex)[None, :, :1]
        return replace(self, tensors=self.tensors + [zero] * (size - len(self.tensors)))

    def overlap(self, other: MatrixProductState) -> complex:
        """⟨self|other⟩, as they stand."""
        return complex(_contracted(np.ones((1, 1), complex), self.tensors, other.tensors).item())

    def distance(self, other: MatrixProductState) -> float:
        """Between the unit vectors, at the best phase. Rounding hides what is below 1e-7."""
        cosine = abs(self.overlap(other)) / np.sqrt(self._weight * other._weight)
        return float(np.sqrt(max(0.0, 2 - 2 * cosine)))

    def expectations(self, terms: PauliSum, sites: Indices) -> Reals:
        """Of each term with its coefficient, where qubit q is at ``sites[q]``."""
        letters = np.zeros((len(terms), len(self.tensors)), np.int8)
        letters[:, sites] = unpack(terms.x, len(sites)) + 2 * unpack(terms.z, len(sites))
        # Truncation spoils the canonical form, so both sides are contracted in full.
        left, right = _environments(self.tensors), _environments([t.T for t in self.tensors[::-1]])
        values = np.ones(len(terms))
        for k in np.flatnonzero(letters.any(axis=1)):
            first, last = np.flatnonzero(letters[k])[[0, -1]]
            bras = self.tensors[first : last + 1]
            kets = [_PAULIS[p] @ t for p, t in zip(letters[k, first:], bras, strict=False)]
            value = np.sum(_contracted(left[first], bras, kets) * right[-2 - last])
            values[k] = value.real / self._weight
        return np.asarray(values * terms.coefficients)

    def sample(self, bases: Amplitudes, shots: int, generator: np.random.Generator) -> Flags:
        """Independent shots of all sites, each measured after its own 2 by 2 matrix.

        A site is drawn given those before it (Ferris and Vidal, Phys. Rev. B 85, 165146).
        """
        bits = np.empty((shots, len(self.tensors)), bool)
        for start in range(0, shots, _SHOTS_AT_ONCE):
            rows = bits[start : start + _SHOTS_AT_ONCE]
            left, every = np.ones((len(rows), 1), complex), np.arange(len(rows))
            for site, (basis, tensor) in enumerate(zip(bases, self._canonical, strict=True)):
                both = np.tensordot(left, basis @ tensor, 1)
                weights = np.einsum("sbk,sbk->sb", both.view(float), both.view(float))
                rows[:, site] = generator.random(len(rows)) * weights.sum(axis=1) < weights[:, 1]
                drawn = every, rows[:, site].astype(int)
                left = both[drawn] / np.sqrt(weights[drawn])[:, None]
        return bits

    @functools.cached_property
    def _canonical(self) -> list[Amplitudes]:
        """In right-canonical form, which truncation keeps only roughly."""
        found, rest = [], np.ones((1, 1), complex)
        for tensor in self.tensors[::-1]:
            own, upper = np.linalg.qr((tensor @ rest).reshape(len(tensor), -1).T)
            found.append(own.T.reshape(len(upper), 2, -1))
            rest = upper.T
        return found[::-1]

    @functools.cached_property
    def _weight(self) -> float:
        return self.overlap(self).real


@serial_algebra()
def evolve(
    start: Flags | MatrixProductState,
    gates: Iterable[Gate],
    *,
    cuts: int,
    weight: float,
    most_work: float,
    width: int = 1,
) -> MatrixProductState:
    """Apply gates to a state by time-evolving block decimation.

    Args:
        start: The initial state, or the value of each site in it.
        gates: Each acts on one cell, or on a cell and the next.
        cuts: How many of them act on two cells. After each such gate its bond is cut back.
        weight: What all the cuts together may discard.
        most_work: The run is given up as soon as the cuts to come would pass this at the present
            bonds. A core does about 1e8 a second.
        width: The sites in a cell, of which the first is its lowest bit.

    Raises:
        OutOfReachError: If the work or a bond would pass its limit.
    """
    if isinstance(start, MatrixProductState):
        own, values = start.schmidt_form()
    else:
        own = list(np.eye(2, dtype=complex)[start.astype(int), None, :, None])
        values = [np.ones(1)] * len(own)
    tensors, schmidt = (
        [joined(own[k : k + width]) for k in range(0, len(own), width)],
        values[::width],
    )
    cutoff, done, work = max(LEAST_CUTOFF, weight / max(cuts, 1)), 0, 0.0
    largest = max(map(len, schmidt))
    for matrix, (k, *others) in gates:
        if not others:
            tensors[k] = matrix @ tensors[k]
            continue
        if done % len(tensors) == 0:
            each = sum(map(_cut_work, tensors[1:])) / (len(tensors) - 1)
        if largest > MOST_BOND or work + each * (cuts - done) > most_work:
            raise OutOfReachError(
                "the evolution is too long or entangles too much, with a bond of "
                f"{largest} after {done / cuts:.0%} of it"
            )
        done, work = done + 1, work + _cut_work(tensors[k + 1])
        _apply(matrix, tensors, schmidt, k, cutoff)
        largest = max(largest, len(schmidt[k + 1]))
    sites = [site for tensor in tensors for site in _split(tensor)]
    return MatrixProductState(sites, largest, cutoff * cuts, cutoff, work)


def joined(sites: Sequence[Amplitudes]) -> Amplitudes:
    """The tensors of one or more neighbours as that of a cell, whose lowest bit is the first."""
    if len(sites) == 1:
        return sites[0]
    low, high = joined(sites[: len(sites) // 2]), joined(sites[len(sites) // 2 :])
    return np.tensordot(low, high, 1).swapaxes(1, 2).reshape(len(low), -1, high.shape[2])


def _cut_work(second: Amplitudes) -> float:
    """Of a cut before this tensor. The offset stands for the calls into NumPy."""
    return float(second.shape[1] * second.shape[2] + 40) ** 3 / 16


def _apply(
    gate: Amplitudes, tensors: list[Amplitudes], schmidt: list[Reals], k: int, cutoff: float
) -> None:
    """To cells k and k + 1. ``schmidt[k]`` has the Schmidt values of the bond before cell k.

    The tensors are right-canonical, so nothing is divided by a Schmidt value (Hastings, 2009).
    """
    (left, low, middle), (_, high, right) = tensors[k].shape, tensors[k + 1].shape
    gate = gate.reshape(high, low, high, low).transpose(1, 0, 3, 2).reshape(gate.shape)
    both = tensors[k].reshape(-1, middle) @ tensors[k + 1].reshape(middle, -1)
    both = gate @ both.reshape(left, low * high, right)
    weighted = (schmidt[k][:, None, None] * both).reshape(left * low, -1)
    weights, vectors = np.linalg.eigh(weighted.conj().T @ weighted)
    cut = np.count_nonzero((np.maximum(weights, 0).cumsum() < cutoff) | (weights < LEAST_CUTOFF))
    tensors[k] = (both.reshape(left * low, -1) @ vectors[:, cut:]).reshape(left, low, -1)
    tensors[k + 1] = vectors[:, cut:].conj().T.reshape(-1, high, right)
    schmidt[k + 1] = np.sqrt(weights[cut:])


def _split(cell: Amplitudes) -> Iterator[Amplitudes]:
    """Its sites' tensors, from the lowest bit on."""
    while cell.shape[1] > 2:
        left, _, right = cell.shape
        site, rest = np.linalg.qr(
            cell.reshape(left, -1, 2, right).swapaxes(1, 2).reshape(2 * left, -1)
        )
        yield site.reshape(left, 2, -1)
        cell = rest.reshape(len(rest), -1, right)
    yield cell


def _contracted(left: Amplitudes, bras: list[Amplitudes], kets: list[Amplitudes]) -> Amplitudes:
    for bra, ket in zip(bras, kets, strict=True):
        left = np.tensordot(bra.conj(), np.tensordot(left, ket, 1), ((0, 1), (0, 1)))
    return left


def _environments(tensors: list[Amplitudes]) -> list[Amplitudes]:
    """The state with itself, over no site, the first, the first two, and so on."""
    found = [np.ones((1, 1), complex)]
    for tensor in tensors:
        found.append(_contracted(found[-1], [tensor], [tensor]))
    return found
