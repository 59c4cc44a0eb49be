"""A model of how much error each excitation causes if it is swept rarely, or not at all.

From a basis state, an excitation has a matrix element h and a gap ω of the diagonal terms. To first
order it adds the amplitude h·∫exp(iωt)dt, which its sweeps replace by a quadrature. The model only
proposes groups. A simulation decides.
"""

import functools
from collections.abc import Sequence

import numpy as np
import scipy

from hamsim_compiler.ir.bits import Flags, Indices, Reals, Words, count, unpack
from hamsim_compiler.ir.pauli import PauliSum
from hamsim_compiler.methods.multirate.formula import Rule, quadrature

# More bins of the gaps, and more sampled states, make a finer model that takes longer to build.
_BINS = 240
_MOST_STATES, _FEWEST_STATES = 256, 4
_MOST_SIGNS = 4e7
_ROWS_AT_ONCE = 8192
# By order: the sweeps in a step, and the error of the commutators within a group, for a step of 1.
_SWEEPS = {2: 1, 4: 12, 6: 20}
_COMMUTATORS = {2: 0.25, 4: 5e-3, 6: 1e-4}


class Sensitivity:
    """Losses that add up over excitations: to the squared state error, or to the energy error.

    Args:
        hamiltonian: All terms.
        labels: The excitation of each off-diagonal term from 0, and -1 for the others.
        states: Basis states that stand for the evolving state.
        amplitudes: The size of its amplitude on each.
        time: The length of the evolution.
        of_energy: Whether the losses are of the energy.
    """

    def __init__(
        self,
        hamiltonian: PauliSum,
        labels: Indices,
        states: Words,
        amplitudes: Reals,
        time: float,
        *,
        of_energy: bool,
    ) -> None:
        most = int(np.clip(_MOST_SIGNS / len(hamiltonian), _FEWEST_STATES, _MOST_STATES))
        chosen, weights = _sample(amplitudes, most)
        bits = unpack(states[chosen], hamiltonian.num_qubits).T.astype(np.float32)
        # Energies are in units of 1 / time.
        terms, labels = hamiltonian.take(labels >= 0), labels[labels >= 0]
        squares = _elements(terms, labels, bits, abs(time)) ** 2 * weights
        flips = terms.x[np.unique(labels, return_index=True)[1]]
        gaps = _gaps(hamiltonian.take(hamiltonian.is_diagonal), flips, bits) * abs(time)
        self._width = float(np.sqrt(squares.sum()))
        top = np.log1p(gaps.max()) + 1e-9
        self._gaps = np.expm1((np.arange(_BINS) + 0.5) * top / _BINS)
        places = np.repeat(np.arange(len(gaps)), len(chosen)), np.log1p(gaps).ravel() * _BINS // top
        self._spectrum = scipy.sparse.csr_array((squares.ravel(), places), (len(gaps), _BINS))
        self._time = abs(time)
        # A pair of excitations is charged to the one with the larger terms.
        own = self._strengths = np.bincount(labels, (terms.coefficients * time) ** 2)
        order, self._pairs = np.argsort(own, kind="stable"), np.empty(len(own))
        self._pairs[order] = 2 * own[order] * np.cumsum(own[order])
        self._of_energy, self._swept = of_energy, functools.lru_cache(64)(self._new_swept)
        self._dropped = self._over_gaps(
            1 / (self._gaps + self._width) / self._time
            if of_energy
            else np.minimum(1, 2 / self._gaps) ** 2
        )

    def losses(
        self, rules: Sequence[Rule], caution: float, scatter: float, span: float = 1.0
    ) -> Reals:
        """Each excitation's loss if it is dropped, in row 0, and at each rule, in the rest.

        Args:
            rules: The ways to sweep an excitation.
            caution: The loss of dropping one is corrected by this power of two.
            scatter: The same for the loss of scattering its terms over a sweep.
            span: The rules cover this multiple of the time.
        """
        swept = (self._swept(rule, span) for rule in rules)
        return np.array(
            [self._dropped * 2.0**caution, *(own + 2.0**scatter * more for own, more in swept)]
        )

    def error(self, rule: Rule) -> float:
        """The modelled error with all excitations at one rule."""
        loss = float(np.sum(self._swept(rule, 1.0)))
        return loss if self._of_energy else loss**0.5

    def charge(self, dropped: Flags, error: float) -> None:
        """Learn that dropping these excitations causes this much error, unseen by the model.

        The model samples the state, so an excitation that moves none of its samples seems free.
        """
        loss = error if self._of_energy else error**2
        self._dropped = self._dropped + loss * self._strengths / self._strengths[dropped].sum()

    def _new_swept(self, rule: Rule, span: float) -> tuple[Reals, Reals]:
        """The losses of the quadrature, and of the commutators within a sweep.

        In a sweep an excitation's terms are scattered, and so do not cancel as they do in h.
        """
        (nodes, weights), order = quadrature(rule), rule.order
        gaps, steps = self._gaps + self._width, len(nodes) / _SWEEPS[order] / span
        nested = min(_COMMUTATORS[order] * (1 + self._width) ** (order - 1) / steps**order, 0.5)
        if self._of_energy:  # The second-order energy 1/ω becomes (dt/2)·cot(ω·dt/2).
            phases = gaps * np.abs(weights).max() * span
            resonance = np.maximum(1 - (phases / (2 * np.pi)) ** 2, 0.01)
            error = phases**order / gaps / 12 ** (order - 1) / resonance
            return self._over_gaps(error / self._time), self._pairs * nested / self._time
        sums = np.exp(1j * np.outer(gaps, nodes - 0.5)) @ weights
        missed = np.maximum.accumulate(np.abs(sums - np.sinc(gaps / (2 * np.pi))))
        mixed = 0.1 * self._width * nested
        return self._over_gaps(missed**2 + mixed**2), self._pairs * nested**2

    def _over_gaps(self, values: Reals) -> Reals:
        return np.asarray(self._spectrum @ values)


def _sample(amplitudes: Reals, most: int) -> tuple[Indices, Reals]:
    """A systematic sample by amplitude, with weights that add up like the squares."""
    order = np.argsort(-amplitudes.round(12), kind="stable")
    order = order[amplitudes[order] > 1e-9]
    if len(order) <= most:
        return order, amplitudes[order] ** 2
    sure, rest = np.split(order, [most // 2])
    stride = amplitudes[rest].sum() / len(sure)
    drawn = rest[
        np.searchsorted(np.cumsum(amplitudes[rest]), (np.arange(len(sure)) + 0.5) * stride)
    ]
    return np.append(sure, drawn), np.append(amplitudes[sure] ** 2, amplitudes[drawn] * stride)


def _parities(rows: Words, columns: np.ndarray) -> np.ndarray:
    products = unpack(rows, len(columns)).astype(np.float32) @ columns
    return np.asarray(products.astype(np.int32) & 1, np.float32)


def _elements(terms: PauliSum, labels: Indices, bits: np.ndarray, scale: float) -> Reals:
    """For each excitation and state, the size of the matrix element."""
    signed = terms.coefficients * scale * (1 - (count(terms.x & terms.z) & 2))
    elements = np.zeros((labels.max() + 1, bits.shape[1]))
    for start in range(0, len(terms), _ROWS_AT_ONCE):
        rows = slice(start, start + _ROWS_AT_ONCE)
        np.add.at(
            elements, labels[rows], (1 - 2 * _parities(terms.z[rows], bits)) * signed[rows, None]
        )
    return np.asarray(np.abs(elements))


def _gaps(diagonal: PauliSum, flips: Words, bits: np.ndarray) -> Reals:
    """For each flip and state, how much the diagonal energy changes."""
    energies = (1 - 2 * _parities(diagonal.z, bits)) * diagonal.coefficients[:, None]
    strings = unpack(diagonal.z, len(bits)).T.astype(np.float32)
    blocks = np.array_split(flips, 1 + len(flips) // _ROWS_AT_ONCE)
    changes = np.vstack([_parities(block, strings) @ energies for block in blocks])
    return np.asarray(2 * np.abs(changes))
