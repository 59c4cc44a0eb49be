"""Estimated errors of orbital circuits, for molecules that are too large to simulate.

The exact evolution and the circuit's gates both act on a coupled-cluster state. Its amplitudes are
those of connected excitations, so the distance between the two sets is extensive, as the error is.
What the state leaves out, it leaves out on both sides.
"""

import functools
import math
from collections.abc import Callable, Sequence
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np

from hamsim_compiler.ir.bits import Reals
from hamsim_compiler.ir.kernels import in_parallel, serial_algebra
from hamsim_compiler.ir.orbitals import (
    Layer,
    Molecule,
    OrbitalCircuit,
    mean_field,
    propagator,
    transformed,
)
from hamsim_compiler.simulation.coupled_cluster.equations import SPINS, BySpins, Equations, by_spins
from hamsim_compiler.simulation.coupled_cluster.triples import Triples
from hamsim_compiler.simulation.protocol import Simulator

# The angle by which the fastest term may turn in one step of the integrator, and a typical one at
# an error of 1e-3. Smaller angles are more precise, and take more steps.
_FASTEST_TURN, _TYPICAL_TURN = 2.5, 0.4
_SINGLE_PRECISION = 5e-4
# From so many orbitals on, there are threads, short layers take a cheaper integrator, and fewer
# triples are drawn. Among so many amplitudes, what that changes only adds to an error.
_LARGE, _DRAWS, _FEWER_DRAWS = 20, 20_000, 5000
# Runge-Kutta methods, Ralston's and the classical one: each stage's moment and weight.
_SHORT = ((0.0, 1 / 4), (2 / 3, 3 / 4))
_CLASSICAL = ((0.0, 1 / 6), (0.5, 1 / 3), (0.5, 1 / 3), (1.0, 1 / 6))

# For each spin the singles; the doubles up, mixed and down; and the sampled triples.
_State = list[np.ndarray]


class _TwoBody(NamedTuple):
    """Gives the integrals from a matrix for each index. It may leave equal spins alone."""

    dressed: Callable[[list[np.ndarray]], np.ndarray]
    skips_one_spin: bool = False


class CoupledCluster(Simulator[OrbitalCircuit]):
    """Resolves errors of about this ``size``.

    Amplitudes are kept in the frame of the canonical orbitals' energies.
    """

    def __init__(self, molecule: Molecule, time: float, size: float) -> None:
        assert molecule.filled is not None
        self._molecule, self._time, self._size = molecule, time, size
        self._energies, self._orbitals = molecule.canonical
        self._orders = [np.argsort(~row, kind="stable") for row in molecule.filled]
        self._counts = molecule.filled.sum(axis=1).tolist()
        self._are_alike = bool((molecule.filled[0] == molecule.filled[1]).all())
        self._dtype = np.dtype(np.complex64 if size >= _SINGLE_PRECISION else np.complex128)
        self._turn = min(_TYPICAL_TURN * (size / 1e-3) ** 0.25, 0.8)
        self._short = 3 * size**0.5 * (len(molecule) >= _LARGE and self._are_alike)
        # First-order odds of each orbital to be excited, and the typical gap.
        empty, filled = np.flatnonzero(molecule.density < 1), np.flatnonzero(molecule.density > 0)
        hops = self._energies[empty, None] - self._energies[filled]
        gaps = np.abs(np.add.outer(hops, hops))
        odds = molecule.canonical_two_body[np.ix_(empty, filled, empty, filled)] ** 2
        odds = odds / (gaps**2 + 6 / time**2) + 1e-300
        self._odds = np.zeros(len(molecule))
        self._odds[empty] += odds.sum(axis=(1, 2, 3))
        self._odds[filled] += odds.sum(axis=(0, 2, 3))
        speed = max(gaps.max() / _FASTEST_TURN, np.average(gaps, weights=odds) / self._turn)
        self._steps = 2 + math.ceil(abs(time) * speed)
        self.setup_work = 1.5 * self._work_of(self._steps)

    def work(self, circuit: OrbitalCircuit) -> float:
        return self._work_of(circuit.steps * len(circuit.layers))

    def _work_of(self, layers: int) -> float:
        size, hops = len(self._molecule), self._counts[0] * (len(self._molecule) - self._counts[0])
        each = (size**5 / 4 + 2 * hops**3 + 20 * size**4) * self._dtype.itemsize / 8 + 1e7
        return float(4 * layers * each * (1 if self._are_alike else 3))

    @property
    def excitation(self) -> float:
        """The largest odds that a spin orbital is excited, at any time of the exact evolution."""
        return self._exact[1]

    @serial_algebra()
    def error(self, circuit: OrbitalCircuit) -> float:
        """About the distance of the circuit's final state from the exact one, but for a phase."""
        state, frame = self._start(), self._orbitals.astype(complex)
        length = circuit.time / circuit.steps
        with np.errstate(over="ignore", invalid="ignore"):
            for step in range(circuit.steps):
                for rotation, layer in circuit.step(step):
                    middle = layer.basis.conj().T @ self._frame((step + layer.moment) * length)
                    state, frame = self._layer(
                        state, rotation.unitary @ frame, middle, layer, length
                    )
                    if not np.abs(state[3]).max(initial=0) < 10:
                        return 2.0
            state = self._reframed(state, circuit.home.unitary @ frame, self._frame(circuit.time))
        weights = (1, 1, 0.25, 1, 0.25, self._triples.weights)
        pairs = zip(weights, state, self._exact[0], strict=True)
        return min(2.0, math.sqrt(sum((w * np.abs(a - b) ** 2).sum() for w, a, b in pairs)))

    @functools.cached_property
    def _triples(self) -> Triples:
        odds = [np.sqrt(self._odds[order] + 1e-3 * self._odds.max()) for order in self._orders]
        holes, particles = zip(*map(np.split, odds, [[k] for k in self._counts]), strict=True)
        return Triples(list(holes), list(particles), _FEWER_DRAWS if self._short else _DRAWS)

    @functools.cached_property
    def _exact(self) -> tuple[_State, float]:
        molecule, state, most = self._molecule, self._start(), 0.0
        two_body = _TwoBody(functools.partial(transformed, molecule.two_body.astype(self._dtype)))
        one_body = molecule.one_body - self._orbitals * self._energies @ self._orbitals.T
        length = self._time / self._steps
        with serial_algebra(), np.errstate(over="ignore", invalid="ignore"):
            for step in range(self._steps):
                own = functools.partial(self._frame, start=step * length)
                state = self._advanced(state, own, one_body, two_body, length, self._turn)
                most = max(_excitation(state), most)
                if not most < 1:
                    return state, math.inf
        return state, most

    def _layer(
        self,
        state: _State,
        frame: np.ndarray,
        middle: np.ndarray,
        layer: Layer,
        length: float,
    ) -> tuple[_State, np.ndarray]:
        """The frame follows the layer's mean field. It should pass through ``middle``.

        That keeps it near the canonical frame, as it must be since the triples cannot be turned.
        """
        # What couples to the number of electrons is a one-body term, which the frame takes exactly.
        shifts = layer.couplings.mean(axis=0) - layer.couplings.mean() / 2
        layer = replace(layer, couplings=layer.couplings - np.add.outer(shifts, shifts))
        field = mean_field(layer.couplings, frame * self._molecule.density @ frame.conj().T)
        moving = field + np.diag(layer.singles + (sum(self._counts) - 1) * shifts)
        (energies, orbitals), time = np.linalg.eigh(moving), layer.share * length
        start = propagator(moving, -time / 2) @ middle
        if np.abs(start - frame).max() > self._size / 4:
            state, frame = self._reframed(state, frame, start), start

        def frames(passed: float) -> np.ndarray:
            return np.asarray(
                orbitals * np.exp(-1j * passed * energies) @ orbitals.conj().T @ frame
            )

        angle = (np.ptp(energies) / 4 + np.abs(layer.couplings).max()) * abs(time)
        two_body = _TwoBody(functools.partial(_dressed, layer), bool(len(layer.hops)))
        return self._advanced(state, frames, -field, two_body, time, angle), frames(time)

    def _reframed(self, state: _State, frame: np.ndarray, wanted: np.ndarray) -> _State:
        """The same state in another frame, by way of the logarithm of the change."""
        change, unit = wanted.conj().T @ frame, np.eye(len(frame))
        tangents, orbitals = np.linalg.eigh(-1j * np.linalg.solve(unit + change, unit - change))
        angles = 2 * np.arctan(tangents)
        if np.ptp(angles) < 1e-7:
            return state
        one_body = orbitals * angles @ orbitals.conj().T
        return self._advanced(state, lambda _: unit, one_body, None, 1.0, 2 * np.ptp(angles))

    def _advanced(
        self,
        state: _State,
        frames: Callable[[float], np.ndarray],
        one_body: np.ndarray,
        two_body: _TwoBody | None,
        time: float,
        angle: float,
    ) -> _State:
        """In as many steps as it takes, if the fastest term turns by about this angle."""
        steps = max(1, math.ceil(angle / self._turn))
        length = float(time) / steps
        for step in range(steps):
            start = rates = state
            for moment, weight in _SHORT if angle < self._short else _CLASSICAL:
                stage = [y - 1j * length * moment * k for y, k in zip(start, rates, strict=True)]
                rates = self._rates(stage, frames((step + moment) * length), one_body, two_body)
                state = [y - 1j * length * weight * k for y, k in zip(state, rates, strict=True)]
        return state

    def _rates(
        self, state: _State, frame: np.ndarray, one_body: np.ndarray, two_body: _TwoBody | None
    ) -> _State:
        alike, sides = self._are_alike, []
        for order, count, singles in zip(self._orders, self._counts, state, strict=False):
            creating, annihilating = frame[:, order].conj() + 0j, frame[:, order] + 0j
            creating[:, count:] -= creating[:, :count] @ singles.T
            annihilating[:, :count] += annihilating[:, count:] @ singles
            sides.append([creating.astype(self._dtype), annihilating.astype(self._dtype)])
        doubles = by_spins(*map(np.ascontiguousarray, state[2:5]), are_alike=alike)
        fields = [(left.T @ one_body @ right).astype(self._dtype) for left, right in sides]
        integrals: BySpins | None = None
        if two_body is not None:
            mixed = two_body.dressed(sides[0] + sides[1])
            if two_body.skips_one_spin:
                same = [0 * mixed] * 2
            else:
                same = [mixed if alike else two_body.dressed(2 * own) for own in sides]
            integrals = by_spins(same[0], mixed, same[1], are_alike=alike)
        equations = Equations(fields, integrals, doubles)

        def others() -> _State:
            triples = self._triples.rates(integrals, doubles) if integrals else 0 * state[5]
            return [equations.singles(0), equations.ladders(0, 1), triples]

        jobs = [others, lambda: [equations.rings(0, 1, are_alike=alike)]]
        (singles, ladders, triples), (rings,) = _side_by_side(jobs, len(frame))
        mixed = ladders + rings
        if not alike:
            up, down = (equations.doubles(s, s, are_alike=False) for s in SPINS)
            return [singles, equations.singles(1), up, mixed, down, triples]
        # In a singlet the mixed doubles fix the others. Hops on opposite spins alone break that.
        if two_body is not None and two_body.skips_one_spin:
            up = equations.doubles(0, 0, are_alike=True)
        else:
            up = mixed - mixed.transpose(0, 3, 2, 1)
        return [singles, singles, up, mixed, up, triples]

    def _frame(self, time: float, start: float = 0.0) -> np.ndarray:
        return np.asarray(self._orbitals * np.exp(-1j * (start + time) * self._energies))

    def _start(self) -> _State:
        up, down = ((len(self._molecule) - count, count) for count in self._counts)
        shapes = up, down, up + up, up + down, down + down
        return [
            *(np.zeros(shape, self._dtype) for shape in shapes),
            np.zeros(len(self._triples.weights), complex),
        ]


def _dressed(layer: Layer, matrices: list[np.ndarray]) -> np.ndarray:
    """A layer's integrals. Its hops are taken as if they commuted, since they are weak."""
    first, second, third, fourth = matrices
    if len(layer.hops):
        p, q, r, s = layer.hops.T
        left = first[p, :, None] * second[q, None] + first[q, :, None] * second[p, None]
        right = third[r, :, None] * fourth[s, None] + third[s, :, None] * fourth[r, None]
        right *= layer.strengths[:, None, None]
    else:
        left, right = first[:, :, None] * second[:, None], third[:, :, None] * fourth[:, None]
        right = np.tensordot(layer.couplings.astype(right.dtype), right, 1)
    size, rows, columns = len(first), left.reshape(len(left), -1).T, right.reshape(len(right), -1)
    product = np.empty((size**2, size**2), columns.dtype)
    halves = slice(size**2 // 2), slice(size**2 // 2, None)
    _side_by_side(
        [functools.partial(np.matmul, rows[own], columns, product[own]) for own in halves], size
    )
    return product.reshape((size,) * 4)


def _side_by_side(jobs: Sequence[Callable[[], Any]], orbitals: int) -> list[Any]:
    return in_parallel(jobs) if orbitals >= _LARGE else [job() for job in jobs]


def _excitation(state: _State) -> float:
    up, down, both_up, mixed, both_down = (np.abs(each) ** 2 for each in state[:5])
    odds: list[Reals] = [
        up + both_up.sum(axis=(2, 3)) / 2 + mixed.sum(axis=(2, 3)),
        down + both_down.sum(axis=(2, 3)) / 2 + mixed.sum(axis=(0, 1)),
    ]
    return float(np.max([each.sum(axis=k).max(initial=0) for each in odds for k in SPINS]))
