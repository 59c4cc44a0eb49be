"""The times of a symmetric sequence of layers, by least squares on a patch.

The distance from exp(-iHt) is taken on a random state, which stands for all: with hundreds of
amplitudes it is the mean over states, to a few percent.
"""

import functools
import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
import scipy

from hamsim_compiler.ir.bits import Indices, Reals
from hamsim_compiler.ir.kernels import check_interrupt, kernel
from hamsim_compiler.ir.pauli import PauliSum
from hamsim_compiler.simulation.statevector.evolution import exact_state
from hamsim_compiler.simulation.statevector.rotations import SIGNS, combine
from hamsim_compiler.simulation.statevector.sector import Sector

# A fit ends once an iteration lowers its squared distance by less than this share. Fits that go on
# take the work that further starts would put to better use.
_LEAST_GAIN = 0.01


class Layering(NamedTuple):
    """Entry j runs ``layers[j]`` for the time of parameter ``owners[j]``. All take ``time``."""

    layers: Indices
    owners: Indices
    time: float


class Patch:
    """Layers on a few qubits, and a random state whose squared norm is the patch's ``weight``."""

    def __init__(self, layers: Sequence[PauliSum], weight: float) -> None:
        self._whole = PauliSum.joined(layers)
        self.size, generator = self._whole.num_qubits, np.random.default_rng(0)
        sector = Sector.around(self._whole, generator.random(self.size) < 0.5)
        # One of two or four sectors is as good as all. A smaller one would be special.
        is_typical = sector is not None and len(sector.pivots) >= max(self.size - 2, 7)
        self._sector = sector if sector and is_typical else Sector.everything(self.size)
        self._terms, self._starts = (
            self._sector.generators(self._whole),
            np.cumsum([0, *map(len, layers)]),
        )
        self._state = generator.normal(size=2 * self._sector.dimension)
        self._state *= math.sqrt(weight) / np.linalg.norm(self._state)
        self._exact = functools.cache(self._evolved)

    def work(self, entries: int, parameters: int) -> float:
        """Of one iteration, in the unit of ``measurement``."""
        terms = entries * len(self._whole) / (len(self._starts) - 1)
        return float((0.75 * parameters + 4) * terms * self._sector.dimension + 4e5)

    def residual(self, sequence: Layering, times: Reals, slopes: int) -> tuple[Reals, Reals]:
        """The difference from the exact state, and its derivatives by the first so many times."""
        check_interrupt()
        state, terms = self._state.copy(), self._terms
        angles = np.outer(times, terms.coefficients)
        factors = np.cos(angles), np.sin(angles), terms.coefficients, np.ones(len(terms.flips))
        images, columns = (
            np.empty((len(sequence.layers) * (slopes > 0), len(state))),
            np.empty((slopes, len(state))),
        )
        _propagate(
            terms.flips,
            terms.signs,
            self._starts,
            sequence.layers,
            sequence.owners,
            factors,
            SIGNS,
            state,
            images,
            columns,
        )
        return state - self._exact(sequence.time), columns

    def _evolved(self, time: float) -> Reals:
        state = exact_state(self._whole, self._sector, time, self._state.view(complex))
        return np.ascontiguousarray(state).view(float)


def fit_times(
    patches: Sequence[Patch], sequence: Layering, times: Reals, iterations: int
) -> tuple[Reals, float, int]:
    """The best times from this start, their distance and the iterations made."""
    found = scipy.optimize.least_squares(
        lambda own: np.hstack([each.residual(sequence, own, 0)[0] for each in patches]),
        times,
        lambda own: np.hstack([each.residual(sequence, own, len(own))[1] for each in patches]).T,
        ftol=_LEAST_GAIN,
        xtol=1e-12,
        gtol=1e-15,
        max_nfev=iterations,
    )
    return found.x, float(np.linalg.norm(found.fun)), found.njev


@kernel
def _propagate(
    flips: Indices,
    signs: Indices,
    starts: Indices,
    layers: Indices,
    owners: Indices,
    factors: tuple[Reals, Reals, Reals, Reals],
    table: Reals,
    state: Reals,
    images: Reals,
    columns: Reals,
) -> None:
    """Evolve the state in place, and fill each column with its derivative by one parameter."""
    cosines, sines, rates, ones = factors
    for j in range(len(layers)):
        a, b, p = starts[layers[j]], starts[layers[j] + 1], owners[j]
        combine(state, state, flips[a:b], signs[a:b], cosines[p, a:b], sines[p, a:b], table)
        if len(columns):
            images[j].fill(0.0)
            combine(images[j], state, flips[a:b], signs[a:b], ones[a:b], rates[a:b], table)
    for parameter in range(len(columns)):
        column, has_begun = columns[parameter], False
        column.fill(0.0)
        for j in range(len(layers)):
            a, b, p = starts[layers[j]], starts[layers[j] + 1], owners[j]
            if has_begun:
                combine(
                    column, column, flips[a:b], signs[a:b], cosines[p, a:b], sines[p, a:b], table
                )
            if p == parameter:
                has_begun = True
                for k in range(len(column)):
                    column[k] += images[j, k]
