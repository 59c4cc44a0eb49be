"""The gates that prepare sums of determinants, beside the peers'; and large states of each kind.

python -m benchmarks.preparation [molecules | t | sizes]
"""

from __future__ import annotations

import functools
import importlib.util
import itertools
import os
import sys
import time
from collections.abc import Iterator
from typing import Any

import numpy as np
from pyscf import fci, gto, mcscf, scf
from qiskit import QuantumCircuit, transpile
from qiskit.circuit.library import StatePreparation
from qiskit.transpiler import TranspilerError
from qiskit_aer import AerSimulator

from benchmarks.inputs import print_header, print_row
from benchmarks.program_states import ProgramStates
from hamsim_compiler.backends.qiskit import to_circuit
from hamsim_compiler.ir.bits import pack
from hamsim_compiler.ir.program import AND, CX, TOFFOLI, are_rotations
from hamsim_compiler.ir.states import InitialState, Superposition
from hamsim_compiler.ir.states.chain import ChainState
from hamsim_compiler.ir.states.preparation import Preparation
from hamsim_compiler.passes.synthesis.preparation import prepare

# Atoms in Å, and the active orbitals and electrons.
MOLECULES = {
    "N2 (6,6)": ("N 0 0 0; N 0 0 2.0", 6, 6),
    "N2 (10,8)": ("N 0 0 0; N 0 0 2.0", 8, 10),
    "H10": ("; ".join(f"H 0 0 {1.5 * k}" for k in range(10)), 10, 10),
}
JOBS = [("N2 (6,6)", 30), *itertools.product(("N2 (10,8)", "H10"), (10, 50, 300))]
MOST_DENSE, MOST_OPTIMISED = 14, 30_000


@functools.cache
def ground_state(name: str) -> Superposition:
    """In STO-3G, with the orbitals of spin up on the low qubits."""
    atoms, orbitals, electrons = MOLECULES[name]
    molecule = gto.M(atom=atoms, basis="sto-3g", symmetry="D2h", verbose=0)
    solver = mcscf.CASCI(scf.RHF(molecule).run(), orbitals, electrons).fix_spin_(ss=0).run()
    strings = fci.cistring.make_strings(range(orbitals), electrons // 2).astype(np.uint64)
    rows = (strings[:, None] | strings << np.uint64(orbitals)).reshape(-1, 1)
    return Superposition.of(2 * orbitals, rows, solver.ci.ravel())


def cnots(circuit: QuantumCircuit) -> int:
    """At Qiskit's level 3, or at level 1 where that would take minutes."""
    plain = transpile(circuit, basis_gates=["cx", "u"], optimization_level=1, seed_transpiler=0)
    count = plain.count_ops().get("cx", 0)
    if count > MOST_OPTIMISED:
        return count
    best = transpile(circuit, basis_gates=["cx", "u"], optimization_level=3, seed_transpiler=0)
    return min(count, best.count_ops().get("cx", 0))


def dense_cnots(vector: np.ndarray, after: QuantumCircuit, qubits: list[int]) -> int:
    """Qiskit's preparation and then more gates. By its formula, if it is long or Qiskit fails."""
    if len(qubits) <= MOST_DENSE:
        circuit = QuantumCircuit(after.num_qubits)
        circuit.append(StatePreparation(vector, normalize=True), qubits)
        try:
            return cnots(circuit.compose(after))
        except TranspilerError:
            print(f"Qiskit failed on {len(qubits)} qubits", file=sys.stderr)
    return (1 << len(qubits)) - len(qubits) - 1 + cnots(after)


def by_qiskit(state: Superposition) -> int:
    """It has no sparse method, so it is spared the qubits that never change."""
    bits = state.occupations()
    live = np.flatnonzero((bits != bits[0]).any(axis=0))
    vector = np.zeros(1 << len(live), complex)
    vector[bits[:, live] @ (1 << np.arange(len(live)))] = state.amplitudes
    return dense_cnots(vector, QuantumCircuit(state.size), live.tolist())


def by_qdk(state: Superposition) -> int:
    """Its sparse isometry, with Qiskit's dense preparation on the qubits that it leaves."""
    from qdk_chemistry.algorithms.state_preparation.sparse_isometry import (
        SparseIsometryGF2XStatePreparation,
    )
    from qdk_chemistry.utils import Logger

    Logger.set_global_level("off")
    strings = [f"{row:0{state.size}b}" for row in state.rows[:, 0].tolist()]
    method = SparseIsometryGF2XStatePreparation()
    found, vector = method._perform_gf2x(strings, state.amplitudes.real)
    after = QuantumCircuit(state.size)
    for name, qubits in reversed(found.operations):
        after.cx(*qubits[::-1]) if name == "cnot" else after.x(qubits)
    return dense_cnots(vector, after, list(found.row_map))


def by_pennylane(state: Superposition) -> int:
    """The better of its sparse templates, with all the ancillas that they want.

    A temporary AND counts as three CNOTs, and its erasure by a measurement as one.
    """
    import pennylane as qp

    qp.decomposition.enable_graph()
    wires, amplitudes = range(state.size), state.amplitudes.real
    templates = [
        qp.SumOfSlatersPrep(amplitudes, wires, tuple(state.rows[:, 0].tolist())),
        qp.Superposition(amplitudes, state.occupations().astype(int), wires, state.size),
    ]
    prices = {"CNOT": 1, "TemporaryAND": 3, "Adjoint(TemporaryAND)": 1}
    singles = ["X", "Y", "Z", "H", "S", "T", "Adjoint(S)", "Adjoint(T)", "RX", "RY", "RZ"]
    weights = prices | dict.fromkeys([*singles, "PhaseShift", "GlobalPhase", "Identity"], 0)
    counts = []
    for template in templates[: 1 + (len(state) <= 30)]:
        tape = qp.tape.QuantumScript([template])
        tapes, _ = qp.decompose(tape, gate_set=weights, num_work_wires=100)
        (tape,), _ = qp.transforms.resolve_dynamic_wires(tapes[0], min_int=state.size + 1)
        circuit, extra = QuantumCircuit(1 + max(tape.wires)), 0
        for gate in tape.operations:
            if gate.name == "CNOT":
                circuit.cx(*gate.wires)
            elif gate.name in prices:
                circuit.barrier(*gate.wires)
                extra += prices[gate.name]
            elif gate.name not in ("GlobalPhase", "Identity"):
                circuit.unitary(gate.matrix(), list(gate.wires))
        counts.append(extra + cnots(circuit))
    return min(counts)


def measured(found: Preparation, state: InitialState) -> float:
    """Its distance on Aer, with the phase."""
    circuit = to_circuit(found.program)
    circuit.save_statevector()
    made = np.array(AerSimulator().run(circuit, shots=1).result().get_statevector())
    made[: 1 << state.size] -= state.vector()
    return float(np.linalg.norm(made))


def timed(state: InitialState, distance: float, **options: Any) -> tuple[Preparation, str]:
    start = time.process_time()
    return prepare(state, distance, **options), f"{time.process_time() - start:.1f}"


def molecules() -> None:
    peers = {"Qiskit": by_qiskit, "qdk-chemistry": by_qdk, "PennyLane": by_pennylane}
    for peer, module in (("qdk-chemistry", "qdk_chemistry"), ("PennyLane", "pennylane")):
        if importlib.util.find_spec(module) is None:
            print(f"{peer} is not installed, and is left out.")
            del peers[peer]
    columns = "State", "Qubits", "Determinants", "Overlap", *peers, "hamsim", "Each", "Ratio"
    print_header("CNOTs", *columns, "Seconds", "Distance")
    for name, count in JOBS:
        state = (whole := ground_state(name)).take(slice(count))
        (found, seconds), theirs = timed(state, 0.0), [peer(state) for peer in peers.values()]
        ours, overlap = found.block.tally[CX], f"{whole.weights[:count].sum():.4f}"
        counts = [f"{each:,}" for each in (*theirs, ours)]
        shares = f"{ours / count:.1f}", f"{ours / min(theirs):.2g}"
        distance = f"{measured(found, state):.0e}"
        print_row(name, state.size, count, overlap, *counts, *shares, seconds, distance)


def toffolis() -> None:
    columns = "Determinants", "Ancillas", "Method", "Toffolis", "Lookups' ANDs", "Rotations"
    print_header("H10 within 1e-3", *columns, "Seconds", "Bound", "Distance")
    for count, ancillas in itertools.product((50, 300, 3000), (0, 30)):
        state = ground_state("H10").take(slice(count))
        found, seconds = timed(state, 1e-3, ancillas=ancillas, counts_t=True)
        tally, rotations = found.block.tally, are_rotations(found.block.gates).sum()
        counts = [f"{each:,}" for each in (tally[TOFFOLI], tally[AND], rotations)]
        distances = f"{found.distance:.1e}", f"{followed(found, state):.1e}"
        print_row(count, found.ancillas, found.method, *counts, seconds, *distances)


def followed(found: Preparation, state: Superposition) -> float:
    """Its distance on a list of basis states, which can be of any width."""
    zeros = np.zeros((found.size + found.ancillas, 1), bool)
    made = ProgramStates(zeros, np.ones(1)).run(found.program)
    rows = np.pad(state.occupations(), ((0, 0), (0, found.ancillas)))
    wanted = dict(zip(map(bytes, rows), state.amplitudes, strict=True))
    pairs = zip(made.bits.T, made.amplitudes, strict=True)
    errors = [amplitude - wanted.pop(bytes(row), 0) for row, amplitude in pairs]
    return float(np.linalg.norm([*errors, *wanted.values()]))


def random_rows(size: int, count: int, ones: int | None = None) -> Superposition:
    """Real amplitudes on random bits, or on double excitations of so many electrons."""
    generator = np.random.default_rng(0)
    bits = generator.random((count, size)) < 0.5
    if ones is not None:
        bits[:] = np.arange(size) < ones
        for low, high in ((0, ones), (ones, size)):
            places = low + generator.random((count, high - low)).argsort()[:, :2]
            bits[np.arange(count)[:, None], places] ^= True
    rows = np.unique(pack(bits), axis=0)
    return Superposition.of(size, rows, generator.normal(size=len(rows)))


def random_chain(size: int, bond: int) -> ChainState:
    generator, tensors, right = np.random.default_rng(0), [], 1
    for site in reversed(range(size)):
        left = min(bond, 2 * right, 2**site)
        matrix = generator.normal(size=(2 * right, left, 2)) @ [1, 1j]
        tensors.append(np.linalg.qr(matrix)[0].T.reshape(left, 2, right))
        right = left
    return ChainState(size, tuple(tensors[::-1]))


def large_states() -> Iterator[tuple[str, InitialState]]:
    yield "H10, 3,000 determinants", ground_state("H10").take(slice(3000))
    for count in (300, 10_000):
        yield f"{count:,} random doubles on 100 qubits", random_rows(100, count, 20)
    for count in (300, 100_000):
        yield f"{count:,} random basis states on 100 qubits", random_rows(100, count)
    vector = np.random.default_rng(0).normal(size=(1 << 20, 2)) @ [1, 1j]
    yield "A random complex vector on 20 qubits", Superposition.of_vector(vector)
    yield "A vector of bond 4 on 20 qubits", random_chain(20, 4).listed("this")
    for bond in (2, 8, 32):
        yield f"A chain of 100 at bond {bond}", random_chain(100, bond)


def sizes() -> None:
    print_header("Large states, exactly", "State", "Method", "CNOTs", "Seconds")
    for name, state in large_states():
        found, seconds = timed(state, 0.0)
        print_row(name, found.method, f"{found.block.tally[CX]:,}", seconds)


def main() -> None:
    os.environ["QSHARP_PYTHON_TELEMETRY"] = "none"  # Or importing qdk-chemistry would report it.
    parts = {"molecules": molecules, "t": toffolis, "sizes": sizes}
    for name in sys.argv[1:] or parts:
        parts[name]()


if __name__ == "__main__":
    main()
