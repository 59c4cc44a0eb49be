import math

import numpy as np
import pytest
from qiskit import QuantumCircuit, qasm2, qasm3
from qiskit.circuit import Parameter
from qiskit.quantum_info import Operator
from qiskit.transpiler import CouplingMap, InstructionProperties, Target

import hamsim_compiler as hc
from hamsim_compiler.backends.rzz import with_rzz
from tests.backends.test_devices import gates_of, is_native


def line(size):
    gates = ["cz", "rzz", "rx", "rz", "sx", "x", "measure"]
    return Target.from_configuration(gates, coupling_map=CouplingMap.from_line(size))


def angles(circuit):
    return [gate.params[0] for gate in circuit.data if gate.name == "rzz"]


def test_random_blocks_keep_their_unitary_and_phase():
    generator, made = np.random.default_rng(0), []
    for _ in range(40):
        circuit = QuantumCircuit(3)
        for name in generator.choice(["cx"] * 4 + ["rx", "ry", "rz", "h", "s", "y", "t"], 40):
            a, b = generator.permutation(3 if generator.random() < 0.2 else 2)[:2].tolist()
            own = (a, b) if name == "cx" else (generator.normal(0, 6), a) if "r" in name else (a,)
            getattr(circuit, name)(*own)
        result = with_rzz(circuit, lambda *_: 1)
        assert np.allclose(Operator(result).data, Operator(circuit).data, atol=1e-12)
        made += angles(result)
    assert len(made) > 20 and all(0 < angle <= math.pi / 2 for angle in made)


@pytest.mark.parametrize("routing", ["none", "qiskit"])
@pytest.mark.parametrize(
    ("source", "gates"), [("ising-4", 3), ("heisenberg-4:delta=0", 6), ("heisenberg-4:h=1", 9)]
)
def test_a_rotation_on_a_link_is_one_gate(source, gates, routing):
    options = {"backend": line(4), "routing": routing, "placement": range(4)}
    result = hc.compile(source, time=2.3, order=1, steps=1, metric="operator", **options)
    assert len(angles(result.circuit)) == result.report.counts.two_qubit == gates
    exact = Operator(hc.compile(source, time=0, steps=1).hamiltonian).data
    values, vectors = np.linalg.eigh(exact)
    exact = vectors * np.exp(-2.3j * values) @ vectors.conj().T
    distance = np.linalg.norm(Operator.from_circuit(result.circuit).data - exact, 2)
    assert distance == pytest.approx(result.report.error.value, rel=1e-6)


def test_the_planner_counts_native_gates():
    result = hc.compile("ising-4", backend=line(4), max_two_qubit=3)
    assert result.report.counts.two_qubit == 3


@pytest.mark.parametrize("source", ["heisenberg-3", "hubbard-2"])
def test_files_hold_the_gate(source, tmp_path):
    result = hc.compile(source, backend="fake_fractional", error=0.05, grouping="layers", effort=0)
    assert angles(result.circuit)
    for name in ("c.qasm", "c.qpy"):
        result.save(tmp_path / name)
        assert hc.verify(source, circuit=tmp_path / name).passed
    assert Operator(qasm3.loads(result.qasm(3))) == Operator(result.circuit)
    assert Operator(qasm2.loads(result.qasm(2))).equiv(Operator(result.circuit))


def test_a_symbolic_time_needs_free_angles():
    time, options = Parameter("time"), {"steps": 1, "order": 1, "grouping": "layers"}
    circuit = hc.compile("ising-3", time=time, backend=line(3), **options).circuit
    bound = hc.compile("ising-3", time=2.0, backend=line(3), **options).circuit
    assert len(angles(circuit)) == 2
    assert Operator(circuit.assign_parameters([2.0])) == Operator(bound)
    with pytest.raises(hc.InputError, match="needs a number"):
        hc.compile("ising-3", time=time, backend="fake_fractional", fractional=True, **options)


def test_a_link_without_rzz_takes_two_gates():
    target = line(3)
    target.update_instruction_properties("rzz", (0, 1), InstructionProperties(error=1.0))
    target.update_instruction_properties("rzz", (1, 0), InstructionProperties(error=1.0))
    circuit = hc.compile("ising-3", backend=target, steps=1, order=1).circuit
    assert is_native(circuit, target)
    assert (circuit.count_ops()["rzz"], circuit.count_ops()["cz"]) == (1, 2)


@pytest.mark.parametrize(
    ("dead", "counts"),
    [([(1, 0), (2, 3), (3, 2)], (2, 2)), ([(0, 1), (1, 0), (2, 1), (2, 3)], (2, 2))],
)
def test_rzz_is_turned_round_where_one_way_is_dead(dead, counts):
    target, options = line(4), {"steps": 1, "order": 1, "grouping": "layers"}
    for pair in dead:
        target.update_instruction_properties("rzz", pair, InstructionProperties(error=1.0))
    circuit = hc.compile("ising-4", backend=target, **options).circuit
    assert is_native(circuit, target) and not {("rzz", p) for p in dead} & set(gates_of(circuit))
    assert (circuit.count_ops()["rzz"], circuit.count_ops()["cz"]) == counts
    whole = hc.compile("ising-4", backend=line(4), **options).circuit
    assert Operator.from_circuit(circuit) == Operator.from_circuit(whole)


def test_rzz_is_twirled_by_the_paulis_that_commute_with_it():
    twirled = {"twirling.enable_gates": True, "twirling.group": "local_pauli"}
    options = {"backend": "fake_fractional", "fractional": True, "time": 0.6, "error": 0.02}
    run = hc.run("ising-2", observable=["X0 X1", "occupations"], ibm_option=twirled, **options)
    for found in run.observables.values():
        assert found.value == pytest.approx(found.exact, abs=0.1)


def test_a_fake_device_runs_its_fractional_gates():
    run = hc.run("ising-3", backend="fake_kingston", fractional=True, steps=1, shots=50)
    assert run.points[0].two_qubit == 2


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ({"backend": None}, "applies to a device"),
        ({"backend": "0-1"}, "no rzz"),
        ({"backend": "fake_manila"}, "no rzz"),
        ({"resilience": 2}, "zero-noise"),
        ({"ibm_option": {"resilience.zne_mitigation": True}}, "zero-noise"),
        ({"ibm_option": {"twirling.enable_gates": True}}, "gate twirling"),
    ],
)
def test_what_cannot_be_honoured_is_refused(options, cause):
    options = {"backend": "fake_fractional", "observable": "energy"} | options
    with pytest.raises(hc.InputError, match=cause):
        hc.run("ising-2", fractional=True, steps=1, **options)
