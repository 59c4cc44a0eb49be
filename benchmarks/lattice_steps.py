"""Steps on lattices beside swap networks by hand, ffsim, and Qiskit with edge-coloured terms.

python -m benchmarks.lattice_steps [hubbard] [spins] [equal]
"""

from __future__ import annotations

import itertools
import sys

import ffsim
import rustworkx as rx
from qiskit import QuantumCircuit, transpile
from qiskit.circuit import Parameter
from qiskit.circuit.library import PauliEvolutionGate, RZZGate
from qiskit.quantum_info import SparsePauliOp
from qiskit_ibm_runtime.fake_provider import FakeFez

import hamsim_compiler as hc
from benchmarks.by_hand import HOPPING, REPULSION, all_to_all, cost, on_a_line
from benchmarks.inputs import print_header, print_row

FIXED = {"order": 2, "guarantee": "none"}


def cell(circuit: QuantumCircuit) -> str:
    return "{:,} / {:,}".format(*cost(circuit))


def ffsim_circuit(width: int, height: int, steps: int) -> QuantumCircuit:
    """Its hops are exact, so its step has less error. It calls the second order 1."""
    model = ffsim.fermi_hubbard_2d(width, height, HOPPING, REPULSION)
    gate = ffsim.qiskit.SimulateTrotterDiagCoulombSplitOpJW(
        ffsim.DiagonalCoulombHamiltonian.from_fermion_operator(model), 1.0, n_steps=steps, order=1
    )
    circuit = QuantumCircuit(gate.num_qubits)
    circuit.append(gate, circuit.qubits)
    merged = ffsim.qiskit.PRE_INIT.run(circuit)
    return transpile(merged, basis_gates=["cz", "u"], optimization_level=2)


def hubbard() -> None:
    print_header("Four Hubbard steps", "Lattice", "Links", "ffsim", "By hand", "hamsim")
    for shapes, backend in (
        ([(50, 1), (4, 4), (6, 6), (8, 8)], None),
        ([(50, 1), (4, 4), (6, 6)], FakeFez()),
    ):
        for width, height in shapes:
            source = f"hubbard-{width}x{height}".removesuffix("x1")
            ours = hc.compile(source, steps=4, mode_order="auto", backend=backend, **FIXED)
            print_row(
                source,
                "FakeFez" if backend else "all",
                "" if backend else cell(ffsim_circuit(width, height, 4)),
                cell((on_a_line if backend else all_to_all)(width, height, [0.25] * 4)[0]),
                cell(ours.circuit),
            )


def coloured(operator: SparsePauliOp, steps: int) -> QuantumCircuit:
    """The field outside, then the bonds by colour; if those commute, they are one layer."""
    terms, graph = operator.to_sparse_list(), rx.PyGraph(multigraph=False)
    graph.extend_from_edge_list([tuple(at) for _, at, _ in terms if len(at) == 2])
    colours = rx.graph_bipartite_edge_color(graph)
    colour = {frozenset(pair): colours[k] for k, pair in enumerate(graph.edge_list())}
    is_diagonal = all(word == "ZZ" for word, at, _ in terms if len(at) == 2)
    layers: dict[int, list] = {}
    for term in sorted(terms, key=lambda t: (colour.get(frozenset(t[1]), -1), t[1])):
        own = colour.get(frozenset(term[1]), -1)
        layers.setdefault(min(own, 0) if is_diagonal else own, []).append(term)
    circuit = QuantumCircuit(operator.num_qubits)
    for own, run in itertools.groupby([*layers, *reversed(layers)] * steps):
        layer = SparsePauliOp.from_sparse_list(layers[own], operator.num_qubits)
        circuit.append(PauliEvolutionGate(layer, len(list(run)) / steps / 2), circuit.qubits)
    return circuit


def spins() -> None:
    """Qiskit gets the better of its own layout and ours."""
    print_header("Spins on FakeFez", "Model", "Steps", "rzz", "Qiskit", "hamsim")
    for source, steps, has_rzz in itertools.product(
        ("ising:graph=device", "heisenberg-100"), (1, 4), (False, True)
    ):
        backend = FakeFez()
        if has_rzz:
            angle = Parameter("angle")
            backend.target.add_instruction(RZZGate(angle), dict(backend.target["cz"]))
        ours = hc.compile(source, steps=steps, backend=backend, **FIXED)
        theirs = (
            transpile(
                coloured(ours.hamiltonian, steps),
                target=backend.target,
                initial_layout=layout,
                optimization_level=3,
                seed_transpiler=0,
            )
            for layout in (None, ours.report.recipe["placement"])
        )
        print_row(
            source, steps, ("no", "yes")[has_rzz], cell(min(theirs, key=cost)), cell(ours.circuit)
        )


def equal() -> None:
    """By hand: Suzuki's formulas at the fewest steps whose estimate passes, with no margin."""
    print_header("`hubbard-50` on FakeFez, t = 1, error 1e-2", "Formula", "Gates / depth", "Error")
    backend, share = FakeFez(), 1 / (4 - 4 ** (1 / 3))
    for order, shares in ((2, [1.0]), (4, [share, share, 1 - 4 * share, share, share])):
        steps, error = 1, 2.0
        while error > 1e-2:
            steps = max(steps + 1, int(0.9 * steps * (error / 1e-2) ** (1 / order)) * (steps > 1))
            options = {"order": order, "steps": steps, "formula": "suzuki", "error": 1e-2}
            error = hc.compile("hubbard-50", backend=backend, **options).report.error.value
        circuit = on_a_line(50, 1, [each / steps for each in shares] * steps)[0]
        print_row(f"by hand, order {order}, {steps} steps", cell(circuit), f"{error:.1e}")
    ours = hc.compile("hubbard-50", error=1e-2, backend=backend)
    print_row(
        f"hamsim, {ours.report.formula}", cell(ours.circuit), f"{ours.report.error.value:.1e}"
    )


if __name__ == "__main__":
    for name in sys.argv[1:] or ("hubbard", "spins", "equal"):
        {"hubbard": hubbard, "spins": spins, "equal": equal}[name]()
