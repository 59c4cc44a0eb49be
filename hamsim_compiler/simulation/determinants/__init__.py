"""Simulation among the determinants with the reference's electrons of each spin.

A state is a matrix, with a row for each string of spin up and a column for each of spin down. H12
has 850,000 such amplitudes, where its 24 qubits have 17 million.
"""

import cmath
import functools
import math
from typing import Any

import numpy as np

from hamsim_compiler.ir.bits import Amplitudes, Indices
from hamsim_compiler.ir.kernels import serial_algebra
from hamsim_compiler.ir.orbitals import Molecule, OrbitalCircuit, Rotation
from hamsim_compiler.ir.states import Superposition
from hamsim_compiler.ir.system import spin_order_signs
from hamsim_compiler.simulation.determinants.exact import SectorHamiltonian
from hamsim_compiler.simulation.determinants.gates import hop, rotated, turn
from hamsim_compiler.simulation.determinants.strings import Strings
from hamsim_compiler.simulation.protocol import Deviation, StateSimulation

_MOST_AMPLITUDES, _MOST_STRINGS, _MOST_ORBITALS = 5e7, 8000, 62
# With fewer determinants, the exact state takes no time even to the last digits.
_SMALL = 50_000
# With up to so many strings, a whole matrix is quicker than a network's gates.
_FEW_STRINGS = 72


class DeterminantSimulator(StateSimulation[OrbitalCircuit]):
    """Resolves errors of about this ``size``, to its ``tolerance``, or 1% if it ``is_rough``.

    It starts from a ``state`` whose determinants all have as many electrons of each spin.
    """

    def __init__(
        self,
        molecule: Molecule,
        state: Superposition,
        time: float,
        size: float,
        is_rough: bool = False,
    ) -> None:
        self._molecule, self.state, self._filled = molecule, state, state.leading.reshape(-1, 2).T
        orbitals, counts = len(molecule), self._filled.sum(axis=1).tolist()
        up, down = (math.comb(orbitals, count) for count in counts)
        self.time, self.tolerance = time, 1e-12 if up * down < _SMALL else 1e-3 * min(size, 1e-4)
        if is_rough:
            self.tolerance = max(self.tolerance, size / 100)
        self.dimension, self.setup_work, self.product_work = up * down, math.inf, math.inf
        self._tabled: tuple[OrbitalCircuit, list[Any]] | None = None
        is_held = up * down <= _MOST_AMPLITUDES and max(up, down) <= _MOST_STRINGS
        if is_held and orbitals <= _MOST_ORBITALS:
            # The spectrum that the reference reaches is about as wide as three orbitals' gaps.
            products = 14 + 1.5 * np.ptp(molecule.canonical[0]) * abs(time)
            per_amplitude = orbitals**4 / 100 + 2 * orbitals**2 + (up + down) / 12
            self.product_work = up * down * per_amplitude + 3e4 * up + 3e5
            self.setup_work = float(products * self.product_work * (1 + (products > 80)))

    @functools.cached_property
    def strings(self) -> tuple[Strings, Strings]:
        """Those of the rows, and those of the columns."""
        of = functools.cache(functools.partial(Strings.of, len(self._molecule)))
        up, down = self._filled.sum(axis=1).tolist()
        return of(up), of(down)

    @functools.cached_property
    def exact(self) -> Amplitudes:
        """The exactly evolved state, without the phase of the molecule's constant."""
        with serial_algebra():
            return self.hamiltonian.evolved(self.start(), self.time, self.tolerance)

    @functools.cached_property
    def hamiltonian(self) -> SectorHamiltonian:
        """Without the molecule's constant."""
        return SectorHamiltonian(self._molecule.one_body, self._molecule.two_body, *self.strings)

    def work(self, circuit: OrbitalCircuit) -> float:
        layers = circuit.steps * len(circuit.layers)
        return layers * (self.dimension * (len(self._molecule) ** 2 / 2 + 30) + 2e6)

    def error(self, circuit: OrbitalCircuit) -> float:
        """The distance at the best global phase."""
        return self.deviation(circuit).distance

    def deviation(self, circuit: OrbitalCircuit) -> Deviation:
        return Deviation.between(self.applied(circuit, self.start()), self.exact)

    @serial_algebra()
    def applied(self, circuit: OrbitalCircuit, state: np.ndarray) -> Amplitudes:
        """The circuit times any state, without the phase of the molecule's constant."""
        state, length = state.astype(complex), circuit.time / circuit.steps
        for step in range(circuit.steps):
            for rotation, layer in circuit.step(step):
                state = self._rotated(state, rotation)
                turn(state, *self.strings, layer.pairs * (layer.share * length))
                for orbitals, strength in zip(layer.hops.tolist(), layer.strengths, strict=True):
                    hop(state, *self.strings, orbitals, strength * layer.share * length)
        state = self._rotated(state, circuit.home)
        state *= cmath.exp(-1j * circuit.constant * circuit.time)
        return state

    def repeated(self, circuit: OrbitalCircuit, vector: np.ndarray) -> Amplitudes:
        """The same on a flat vector, and far quicker for a small molecule's circuit that recurs."""
        state = vector.reshape(len(self.strings[0]), -1)
        if max(state.shape) > _FEW_STRINGS or any(len(own.hops) for own in circuit.layers):
            return self.applied(circuit, state).ravel()
        if self._tabled is None or self._tabled[0] is not circuit:
            self._tabled = circuit, self._tables(circuit)
        for up, down, phases in self._tabled[1]:
            state = up @ state @ down * phases
        return state.ravel()

    def _tables(self, circuit: OrbitalCircuit) -> list[tuple[Amplitudes, Amplitudes, Amplitudes]]:
        """Each rotation as a matrix for each spin, and the phases that follow it."""
        shape, length = tuple(map(len, self.strings)), circuit.time / circuit.steps

        def matrices(rotation: Rotation) -> tuple[Amplitudes, Amplitudes]:
            found = {
                own: rotated(np.eye(len(own), dtype=complex), own, rotation.gates, rotation.angles)
                for own in set(self.strings)
            }
            return found[self.strings[0]].T, found[self.strings[1]]

        step = []
        for rotation, layer in circuit.step(0):
            turn(
                phases := np.ones(shape, complex),
                *self.strings,
                layer.pairs * (layer.share * length),
            )
            step.append((*matrices(rotation), phases))
        later = [(*matrices(circuit.step(1)[0][0]), step[0][2]), *step[1:]]
        last = np.full(shape, cmath.exp(-1j * circuit.constant * circuit.time))
        return [*step, *later * (circuit.steps - 1), (*matrices(circuit.home), last)]

    def _rotated(self, state: Amplitudes, rotation: Rotation) -> Amplitudes:
        for strings in self.strings:
            state = rotated(state, strings, rotation.gates, rotation.angles)
        return state

    def start(self) -> np.ndarray:
        """The initial state as a matrix, which is real if it can be."""
        places, amplitudes = self._entries
        state: np.ndarray = np.zeros(tuple(map(len, self.strings)), amplitudes.dtype)
        state[places] = amplitudes
        return state

    @functools.cached_property
    def _entries(self) -> tuple[tuple[Indices, ...], np.ndarray]:
        filled, values = self.state.occupations(), self.state.amplitudes
        places = tuple(own.index(filled[:, spin::2]) for spin, own in enumerate(self.strings))
        return places, (values if values.imag.any() else values.real) * spin_order_signs(filled)


def by_spin_sector(state: Superposition) -> list[tuple[float, Superposition]]:
    """Its parts that have fixed numbers of electrons of each spin, with their weights."""
    counts = state.occupations().reshape(len(state), -1, 2).sum(axis=1)
    sectors = np.unique(counts, axis=0, return_inverse=True)[1].ravel()
    if not sectors.any():
        return [(1.0, state)]
    members = (sectors == k for k in range(sectors.max() + 1))
    return [(float(state.weights[own].sum()), state.take(own)) for own in members]
