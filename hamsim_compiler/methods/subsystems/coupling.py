"""The state error of leaving out the coupling between subsystems.

The coupling is W = Σ V_ab·δF_a·δF_b / 2. Each F is p†p or p†q + q†p of one subsystem, summed over
the spins, and δF is its difference from the reference's value. To first order the error is at most
∫‖Wψ(s)‖ds. As ψ(s) is a product, that norm follows from the mean and covariance of each one's F.
"""

import math
from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np
import scipy

from hamsim_compiler.ir.bits import Amplitudes, Flags, Reals
from hamsim_compiler.ir.integrals import Integrals
from hamsim_compiler.ir.system import electron_counts
from hamsim_compiler.simulation.determinants.exact import SectorHamiltonian
from hamsim_compiler.simulation.determinants.strings import Strings

_SNAPSHOTS, _TOLERANCE = 8, 1e-3
# A gigabyte, which is just enough for H12.
_MOST_AMPLITUDES = 7e7


class Moments(NamedTuple):
    """At each snapshot, the mean of a subsystem's δF and its covariance."""

    means: Reals
    covariances: Amplitudes


class CouplingError(NamedTuple):
    """The parts of the error that excite one subsystem, and two at once. They are orthogonal."""

    single: float
    double: float


def coupling_norm(coupling: Reals) -> float:
    """A bound on the norm of W, as no δF has a norm above 2."""
    return 2 * float(abs(coupling).sum())


def can_evolve(reference: Flags) -> bool:
    """Whether ``evolution`` and ``moments`` are affordable for a subsystem."""
    size = len(reference) // 2
    strings = [math.comb(size, electrons) for electrons in electron_counts(reference)]
    amplitudes = max(math.prod(strings) * math.comb(size + 1, 2), max(strings) ** 2)
    return size < 63 and amplitudes <= _MOST_AMPLITUDES


def evolution(
    integrals: Integrals, reference: Flags, intervals: Sequence[float], tolerance: float
) -> Iterator[Amplitudes]:
    """The exact state after each interval, with a row for each string up."""
    up, down = _strings(reference)
    hamiltonian = SectorHamiltonian(integrals.one_body[0], integrals.two_body[0], up, down)
    state = np.zeros((len(up), len(down)), complex)
    state[up.index(reference[0::2]), down.index(reference[1::2])] = 1
    for interval in intervals:
        yield (state := hamiltonian.evolved(state, interval, tolerance / len(intervals)))


def _strings(reference: Flags) -> list[Strings]:
    return [Strings.of(len(reference) // 2, electrons) for electrons in electron_counts(reference)]


def moments(integrals: Integrals, reference: Flags, time: float) -> Moments:
    """In the exact evolution, at the middles of equal intervals."""
    (up, down), step = _strings(reference), time / _SNAPSHOTS
    at_first = np.diag(reference.reshape(-1, 2).sum(axis=1))[np.tril_indices(up.orbitals)]
    means, covariances = [], []
    intervals = [step / 2] + [step] * (_SNAPSHOTS - 1)
    for state in evolution(integrals, reference, intervals, _TOLERANCE):
        images = np.zeros((len(at_first), *state.shape), complex)
        for strings, source, view in ((up, state, images), (down, state.T, images.swapaxes(1, 2))):
            for pairs, targets, signs in zip(*(each.T for each in strings.hops), strict=True):
                view[pairs, np.arange(len(strings))] += signs[:, None] * source[targets]
        images = images.reshape(len(images), -1)
        mean = (images @ state.conj().ravel()).real
        means.append(mean - at_first)
        covariances.append(images.conj() @ images.T - np.outer(mean, mean))
    return Moments(np.array(means), np.array(covariances))


def coupling_error(coupling: Reals, subsystems: Sequence[Moments], time: float) -> CouplingError:
    """To first order. It errs on the high side, since it lets nothing cancel over time."""
    squares = []
    for k in range(_SNAPSHOTS):
        field = coupling @ np.concatenate([each.means[k] for each in subsystems])
        covariance = scipy.linalg.block_diag(*(each.covariances[k] for each in subsystems))
        double = np.sum((coupling @ covariance) * (covariance @ coupling)) / 2
        squares.append([field @ covariance @ field, double])
    return CouplingError(*(abs(time) * np.sqrt(np.abs(squares)).mean(axis=0)).tolist())
