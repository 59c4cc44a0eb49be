import numpy as np
import pytest
from qiskit import QuantumCircuit, transpile
from qiskit.circuit import Parameter
from qiskit.circuit.library import PauliEvolutionGate
from qiskit.quantum_info import Operator, SparseObservable, SparsePauliOp
from qiskit.synthesis import LieTrotter, MatrixExponential, QDrift, SuzukiTrotter
from qiskit.transpiler import CouplingMap
from qiskit.transpiler.passes import HLSConfig

import hamsim_compiler as hc
from hamsim_compiler.api.plugin import PauliEvolutionSynthesis
from tests.oracles import aer_unitary, random_operator


def transpiled(gate, method="hamsim", **options):
    circuit = QuantumCircuit(gate.num_qubits)
    circuit.append(gate, circuit.qubits)
    config = HLSConfig(PauliEvolution=[method])
    options |= {"optimization_level": 1, "seed_transpiler": 0}
    return transpile(circuit, basis_gates=["cx", "u"], hls_config=config, **options)


@pytest.mark.parametrize(
    "formula", [LieTrotter(), LieTrotter(3), SuzukiTrotter(2, 2), SuzukiTrotter(4)]
)
def test_the_plugin_builds_the_gates_own_formula(formula, rng):
    time = Parameter("t")
    gate = PauliEvolutionGate(random_operator(rng, 4, 25), 2 * time + 0.1, synthesis=formula)
    ours, theirs = transpiled(gate), transpiled(gate, "default")
    assert ours.num_nonlocal_gates() < 0.7 * theirs.num_nonlocal_gates()
    assert Operator(ours.assign_parameters([0.3])) == Operator(theirs.assign_parameters([0.3]))


def test_a_free_order_and_a_coupling_map_are_used():
    operator, line = hc.compile("h4", time=0).hamiltonian, CouplingMap.from_line(9)
    kept, free = (
        PauliEvolutionGate(operator, 0.05, synthesis=LieTrotter(preserve_order=choice))
        for choice in (True, False)
    )
    assert transpiled(free).num_nonlocal_gates() < transpiled(kept).num_nonlocal_gates()
    routed = transpiled(free, coupling_map=line)
    assert (
        routed.num_nonlocal_gates()
        < transpiled(free, "default", coupling_map=line).num_nonlocal_gates() / 3
    )
    qubits = [3, 1, 2, 4, 5, 8, 7, 6]
    placed = PauliEvolutionSynthesis().run(kept, coupling_map=line, qubits=qubits)
    pairs = [
        [qubits[placed.find_bit(q).index] for q in g.qubits] for g in placed.data if g.name == "cx"
    ]
    assert all(abs(a - b) == 1 for a, b in pairs)
    assert np.allclose(aer_unitary(placed), aer_unitary(transpiled(kept, "default")))


def test_lists_of_commuting_operators_are_taken():
    operators = [SparsePauliOp(["XX", "YY"], [1, 0.5]), SparsePauliOp(["ZI", "II"], [0.7, 2])]
    gate = PauliEvolutionGate(operators, 0.8, synthesis=SuzukiTrotter(2, 2))
    assert Operator(PauliEvolutionSynthesis().run(gate)) == Operator(transpiled(gate, "default"))


@pytest.mark.parametrize(
    ("operator", "formula"),
    [
        (SparsePauliOp(["XX", "ZI"]), QDrift(seed=1)),
        (SparsePauliOp(["XX", "ZI"]), MatrixExponential()),
        (SparsePauliOp(["XX", "ZI"]), LieTrotter(2, insert_barriers=True)),
        (SparsePauliOp(["XX", "ZI", "XX"]), LieTrotter()),
        ([SparsePauliOp(["XX", "ZI"]), SparsePauliOp("YI")], SuzukiTrotter()),
        (SparseObservable("0X"), LieTrotter()),
    ],
)
def test_what_is_declined_falls_back(operator, formula):
    gate = PauliEvolutionGate(operator, 0.5, synthesis=formula)
    assert PauliEvolutionSynthesis().run(gate) is None
    assert set(transpiled(gate).count_ops()) <= {"cx", "u", "barrier"}
