import pickle

import numpy as np
import pytest
from qiskit import qasm2, qasm3
from qiskit.providers.fake_provider import GenericBackendV2
from qiskit.quantum_info import Operator
from qiskit.transpiler import CouplingMap
from qiskit_aer.primitives import EstimatorV2
from qiskit_ibm_runtime.fake_provider import FakeManilaV2, FakeSherbrooke, FakeTorino

import hamsim_compiler as hc
from tests.oracles import exact_unitary, random_operator

SWEEP = {"order": 1, "steps": 1, "guarantee": "none"}


@pytest.fixture(scope="module")
def torino():
    return FakeTorino()


def gates_of(circuit):
    return [(g.name, tuple(circuit.find_bit(q).index for q in g.qubits)) for g in circuit.data]


def is_native(circuit, target):
    return all(target.instruction_supported(name, qubits) for name, qubits in gates_of(circuit))


@pytest.mark.parametrize("routing", ["none", "qiskit"])
@pytest.mark.parametrize("kind", [FakeTorino, FakeSherbrooke, FakeManilaV2])
def test_circuits_are_native_and_right_under_their_layout(kind, routing, rng):
    backend, operator = kind(), random_operator(rng, 4, 9)
    options = {"initial_state": "0110", "prepare": True, "routing": routing, "time": 0.4}
    result = hc.compile(operator, backend=backend, **options)
    circuit, counts, probe = result.circuit, result.report.counts, random_operator(rng, 4, 5)
    assert is_native(circuit, backend.target)
    assert (counts.two_qubit, counts.total) == (circuit.num_nonlocal_gates(), circuit.size())
    assert counts.two_qubit_depth == circuit.depth(lambda gate: len(gate.qubits) == 2)
    state = exact_unitary(operator, 0.4)[:, 0b0110]
    found = EstimatorV2().run([(circuit, probe.apply_layout(circuit.layout))]).result()[0].data.evs
    assert found == pytest.approx(np.vdot(state, probe.to_matrix() @ state).real, abs=1e-2)


@pytest.mark.parametrize("suffix", ["qasm", "qasm2", "qpy"])
@pytest.mark.parametrize("routing", ["none", "qiskit"])
def test_files_keep_the_layout_and_the_phase(suffix, routing, tmp_path):
    backend = GenericBackendV2(
        5, ["ecr", "rz", "sx", "x"], coupling_map=[[0, 1], [2, 1], [2, 3], [4, 3]], seed=1
    )
    result = hc.compile("h2", backend=backend, routing=routing, metric="operator", error=0.02)
    result.save(path := tmp_path / f"h2.{suffix}")
    assert hc.verify("h2", circuit=path).error == pytest.approx(result.report.error.value)
    assert Operator(qasm3.loads(result.qasm())) == Operator(result.circuit)
    assert Operator(qasm2.loads(result.qasm(2), strict=True)).equiv(Operator(result.circuit))


@pytest.mark.parametrize("grouping", ["auto", "lr", "fc-si"])
@pytest.mark.parametrize("taper", [False, True])
def test_a_line_needs_no_swaps_for_any_fragments(h4_file, grouping, taper):
    line = CouplingMap.from_line(8)
    options = {"grouping": grouping, "taper": taper, "routing": "none", "steps": 2, "effort": 0}
    result = hc.compile(h4_file, backend=line, **options)
    assert result.report.device.placement == result.report.device.final_placement
    assert {pair for _, pair in gates_of(result.circuit) if len(pair) == 2} <= set(line.get_edges())
    check = hc.verify(h4_file, circuit=result.circuit)
    assert check.error == pytest.approx(result.report.error.value, rel=1e-6)


def test_a_wide_chain_avoids_what_is_dead(torino):
    dead = {pair for pair, own in torino.target["cz"].items() if own.error >= 1}
    result = hc.compile("ising-100", backend=torino, effort=0, **SWEEP)
    assert dead and not dead & {qubits for _, qubits in gates_of(result.circuit)}
    assert is_native(result.circuit, torino.target)
    assert any("mostly noise" in note for note in result.report.notes)


def test_nothing_is_routed_where_the_model_fits_the_device():
    result = hc.compile("ising-3x3", backend=CouplingMap.from_grid(4, 4), **SWEEP)
    assert result.report.recipe["routing"] == "none"
    assert result.report.counts.two_qubit == 2 * 12


def test_the_forecast_agrees_with_qiskits_timing(torino):
    result = hc.compile("h2", backend=torino, **SWEEP)
    device, target = result.report.device, torino.target
    assert device.duration == pytest.approx(result.circuit.estimate_duration(target))
    gates = np.prod([1 - (target[name][q].error or 0) for name, q in gates_of(result.circuit)])
    assert 0.8 * gates < device.success_probability < gates


@pytest.mark.parametrize("routing", ["auto", "qiskit"])
def test_a_recipe_rebuilds_a_device_circuit(h4_file, routing, tmp_path):
    result = hc.compile(h4_file, backend="fake_guadalupe", routing=routing, error=0.05)
    (path := tmp_path / "report.json").write_text(result.report.to_json())
    assert hc.compile(h4_file, config=path).circuit == result.circuit
    assert pickle.loads(pickle.dumps(result)).qasm() == result.qasm()
    moved = hc.compile(h4_file, config=path, backend=CouplingMap.from_line(8))
    assert sorted(moved.report.device.placement) == list(range(8))


def test_a_mapping_that_was_given_stays(torino):
    result = hc.compile("h4", backend=torino, mapping="ternary-tree", **SWEEP)
    assert result.report.recipe["mapping"] == "ternary-tree"


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"backend": "fake_torin"}, "did you mean 'fake_torino'"),
        ({"backend": "0-1,1-2,4-5"}, "needs 4 qubits, but .* has only 3"),
        ({"backend": "0-1,1-"}, "links such as"),
        ({"backend": "1-1"}, "to itself"),
        ({"backend": 3.5}, "backend must be a name"),
        ({"placement": "0,1,2,3"}, "set backend"),
        ({"backend": "fake_manila", "placement": "0,1,2,2"}, "4 different qubits"),
        ({"backend": "fake_manila", "placement": "0,1,2,9"}, "does not have"),
        ({"backend": "fake_manila", "placement": "0,1,3,4"}, "no working links"),
    ],
)
def test_bad_devices_are_refused(options, message):
    with pytest.raises(hc.InputError, match=message):
        hc.compile("h2", **options)
