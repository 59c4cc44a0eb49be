"""Initial states for lattices: shallow circuits, and the ground states of other models."""

import numpy as np
from qiskit import QuantumCircuit

from hamsim_compiler.driver.prepare import prepare_job
from hamsim_compiler.ir.system import System


def tilted(size, angle=0.6, staggered=False):
    """All spins up, or the Néel state, with each spin turned toward x by the angle."""
    circuit = QuantumCircuit(size)
    for q in range(size):
        circuit.ry(np.pi - angle if staggered and q % 2 else angle, q)
    return circuit


def dimers(size, pairs=None):
    """Singlets, by default on the sites 0 and 1, 2 and 3, and so on."""
    circuit = QuantumCircuit(size)
    for a, b in pairs or [(q, q + 1) for q in range(0, size - 1, 2)]:
        circuit.x([a, b])
        circuit.h(a)
        circuit.cx(a, b)
    return circuit


def spin_singlets(sites):
    """Of the electrons on the sites 0 and 1, 2 and 3, and so on."""
    circuit = QuantumCircuit(2 * sites)
    for q in range(0, 2 * sites, 4):
        circuit.compose(dimers(2), [q, q + 1], inplace=True)
        circuit.cx(q + 1, q + 2)
        circuit.cx(q, q + 3)
    return circuit


def bricks(size, layers, seed=None):
    """Layers of gates on neighbours: all alike, or with a seed each with angles of its own."""
    circuit, generator = QuantumCircuit(size), np.random.default_rng(seed)
    for layer in range(layers):
        for q in range(layer % 2, size - 1, 2):
            a, b, c = (0.9, 0.4, 1.3) if seed is None else generator.uniform(0, 3, 3)
            circuit.ry(a, q)
            circuit.rx(b, q + 1)
            circuit.cx(q, q + 1)
            circuit.u(c, a, b, q + 1)
    return circuit


def quenched(before, after):
    """One model in the ground state of another."""
    (state,) = prepare_job(before, None, {"initial_state": "ground"}).system.states
    hamiltonian = prepare_job(after, None, {}).system.hamiltonian
    return System(after, hamiltonian, state.leading, states=(state,))
