import gzip
import io
import json

import numpy as np
import pytest
import scipy.linalg
import scipy.sparse
from qiskit import QuantumCircuit, qasm2, qasm3, qpy, transpile
from qiskit.circuit import Parameter
from qiskit.circuit.library import PauliEvolutionGate
from qiskit.circuit.random import random_circuit
from qiskit.quantum_info import DensityMatrix, SparsePauliOp, Statevector, random_statevector

import hamsim_compiler as hc
from hamsim_compiler.cli.main import main
from hamsim_compiler.driver.prepare import prepare_job

CHAIN = "heisenberg-4"
PAIRS = {"0011": 0.6, "0101": -0.48j, "1100": 0.64}
VECTOR = sum(value * Statevector.from_label(bits).data for bits, value in PAIRS.items())
QUICK = {"steps": 2, "effort": 0, "error": 2}


def vectors(state, source=CHAIN, **options):
    system = prepare_job(source, None, {"initial_state": state, **options}).system
    return np.array([each.vector() for each in system.initial_states])


def circuit_of(*steps, bits=0):
    circuit = QuantumCircuit(4, bits)
    for name, *arguments in steps:
        getattr(circuit, name)(*arguments)
    return circuit


def saved(write, *arguments, **options):
    write(stream := io.BytesIO(), *arguments, **options)
    return stream.getvalue()


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    return tmp_path


@pytest.mark.parametrize("label", ["+-rl", "01+l", "--10"])
def test_a_label_is_qiskits(label):
    assert np.allclose(vectors(label), Statevector.from_label(label).data)


@pytest.mark.parametrize(
    "state",
    [
        PAIRS,
        {bits: 1e-200 * value for bits, value in PAIRS.items()},
        3 * VECTOR,
        VECTOR.tolist(),
        VECTOR[:, None],
        scipy.sparse.csr_array(VECTOR[None]),
        Statevector(VECTOR),
        Statevector(VECTOR).to_dict(),
        [PAIRS],
        "0011:0.6,0101:-0.48j,1100:0.64",
        "1100:0.64, 0011:0.6, 0101:-0.48j",
        json.dumps({"0011": 0.6, "0101": [0, -0.48], "1100": "0.64"}),
        circuit_of(("initialize", VECTOR)),
    ],
)
def test_every_form_gives_the_same_state(state):
    assert np.allclose(vectors(state), VECTOR)


@pytest.mark.parametrize(
    "content",
    [
        b"0011 0.6\n0101 -0.48j\n1100 0.64\n",
        b"bits;real;imag\r\n0011;0,6;0\r\n0101;0;-0,48\r\n1100;0,64;0\r\n;;\r\n",
        "# a state\n0.6 |0011⟩\n-0.48j |0101⟩\n0.64 |1100⟩".encode("utf-16"),
        gzip.compress(saved(np.savetxt, VECTOR)),
        saved(np.savetxt, np.column_stack([VECTOR.real, VECTOR.imag]), fmt="%g"),
        saved(np.save, VECTOR),
        saved(np.savez, state=VECTOR),
        json.dumps([[each.real, each.imag] for each in VECTOR]).encode(),
    ],
    ids=range(8),
)
def test_files_of_amplitudes(folder, content):
    (folder / "state").write_bytes(content)
    assert np.allclose(vectors("state"), VECTOR)


def test_circuits_keep_their_phase_and_their_files_need_none(folder):
    circuit = random_circuit(4, 4, max_operands=3, seed=3)
    circuit.barrier()
    circuit.global_phase = 0.3
    assert np.allclose(vectors(circuit), Statevector(circuit).data)
    circuit = circuit_of(("h", 0), ("cx", 0, 3), ("ry", 1e-7, 1), ("rzz", 0.4, 0, 1))
    binary = saved(lambda stream: qpy.dump(circuit, stream))
    for content in (binary, qasm2.dumps(circuit).encode(), qasm3.dumps(circuit).encode()):
        (folder / "state").write_bytes(content)
        assert np.allclose(vectors(folder / "state"), Statevector(circuit).data)


def test_a_list_of_states_is_not_a_vector(folder):
    expected = [Statevector.from_label(label).data for label in ("0011", "+000")]
    assert np.allclose(vectors(["0011", expected[1].tolist(), PAIRS]), [*expected, VECTOR])
    (folder / "two.txt").write_text("0011\n+000\n")
    assert np.allclose(vectors("two.txt"), expected)
    (folder / "column.txt").write_text("0\n1\n-1\n0\n")
    assert np.allclose(vectors("column.txt", "ising-2"), np.array([0, 1, -1, 0]) / 2**0.5)
    assert np.allclose(vectors("0,1", "1 Z0"), [0, 1])
    assert np.allclose(vectors(["reference", "0001"], "h2"), np.eye(16)[[3, 1]])


@pytest.mark.parametrize(
    "state", [{"0110": -2}, np.eye(16)[6], circuit_of(("x", 1), ("cx", 1, 2)), ["0110"]]
)
def test_one_basis_state_in_any_form_is_its_bits(state):
    expected = hc.compile(CHAIN, initial_state="0110", prepare=True, **QUICK)
    found = hc.compile(CHAIN, initial_state=state, prepare=True, **QUICK)
    assert found.report.to_dict() == expected.report.to_dict()


def test_a_vector_for_a_matrix_is_padded_like_it():
    assert np.allclose(vectors([3, 0, 4], np.ones((3, 3))), [0.6, 0, 0.8, 0])


def test_overlap_cuts_a_given_state():
    system = prepare_job(CHAIN, None, {"initial_state": PAIRS, "overlap": 0.7}).system
    assert len(system.start) == 2 and system.overlap.kind == "measured"
    assert system.overlap.value == pytest.approx(abs(np.vdot(VECTOR, system.start.vector())) ** 2)


@pytest.mark.parametrize(
    ("state", "message"),
    [
        ("+++", "must have 4 letters"),
        ("grund", "a label over"),
        ("missing.npy", "cannot read"),
        (5, "not a value of type int"),
        (np.ones(8), "wrong size"),
        (np.ones(15), "2\\^4 amplitudes, not 15"),
        (np.eye(16), "no vector"),
        (DensityMatrix(VECTOR), "DensityMatrix"),
        (QuantumCircuit(5), "wrong size"),
        (np.zeros(16), "norm zero"),
        ({"0011": 0}, "norm zero"),
        ({}, "norm zero"),
        ([], "amplitudes, not 0"),
        ({"0011": np.nan}, "NaN"),
        ({"0011": None}, "not a number"),
        ({3: 1.0}, "0s and 1s"),
        ({"11": 1, "1100": 1}, "zeros in front"),
        ("0011:1 0011:2", "twice"),
        ("vector:eJw=", "damaged"),
        ("0 0.5\n1 0.5\n2 0.5\n3 0.5", "no index"),
        ("0011 0.6\n1100", "line 2"),
        ("0,6\n-0,48", "decimal"),
        ("0011,\n1100,", "amplitude is missing"),
        ("0011,0.6\n1100,(0.8)", "not a number"),
        (circuit_of(("measure", 0, 0), bits=1), "measurements"),
        (circuit_of(("h", 0), ("reset", 0)), "resets"),
        (circuit_of(("h", 0), ("initialize", [0, 1], 0)), "resets"),
        (circuit_of(("rx", Parameter("a"), 0)), "free parameter, 'a'"),
    ],
)
def test_bad_states(state, message):
    with pytest.raises(hc.InputError, match=message):
        vectors(state)


def test_a_pickle_is_never_loaded(folder):
    np.save(folder / "state.npy", np.array(PAIRS))
    with pytest.raises(hc.InputError, match="Python objects"):
        vectors("state.npy")


def test_a_state_must_have_the_electrons_that_are_asked_for():
    assert len(vectors({"0011": 1, "1100": 1}, "h2", electrons=2)) == 1
    with pytest.raises(hc.InputError, match="does not have 1 electrons up"):
        vectors({"0011": 1, "0001": 1}, "h2", electrons=2)


@pytest.mark.parametrize(
    ("command", "options"),
    [
        (hc.compile, {"prepare": True}),
        (hc.compile, {"phase_estimation": True}),
        (hc.run, {}),
        (hc.estimate, {}),
    ],
)
def test_what_starts_from_one_state_refuses_a_list(command, options):
    with pytest.raises(hc.InputError, match="one initial state, not a list of 2"):
        command("h2", initial_state=["0011", "1100"], **options)


@pytest.mark.parametrize(
    ("source", "state"),
    [
        ("ising-7", random_statevector(128, seed=1)),
        (CHAIN, circuit_of(("h", 0), ("cx", 0, 1), ("rz", 0.3, 1), ("sx", 2))),
        (CHAIN, ["+0r1", PAIRS]),
    ],
)
def test_reports_and_circuit_files_keep_the_state(source, state):
    result = hc.compile(source, initial_state=state, time=0.5, **QUICK)
    result.save_report("report.json")
    result.save("circuit.qasm")
    again = hc.compile(source, config="report.json")
    assert again.report.recipe == result.report.recipe and again.circuit == result.circuit
    assert np.array_equal(again.initial_vectors, result.initial_vectors)
    check = hc.verify(source, circuit="circuit.qasm")
    assert check.error == pytest.approx(result.report.error.value, rel=1e-3)


def test_the_prepared_circuit_evolves_the_state():
    result = hc.compile(CHAIN, initial_state=PAIRS, prepare=True, error=1e-2, effort=0)
    exact = scipy.linalg.expm(-1j * result.hamiltonian.to_matrix()) @ VECTOR
    assert np.linalg.norm(Statevector(result.circuit).data - exact) < 1e-2


@pytest.mark.parametrize(
    "line",
    [
        'initial_state = {0011 = 0.6, 0101 = "-0.48j", 1100 = 0.64}',
        "[initial_state]\n0011 = 0.6\n0101 = [0, -0.48]\n1100 = 0.64",
        "initial_state = state.npy",
    ],
)
def test_typed_recipes(folder, line):
    np.save("state.npy", VECTOR)
    (folder / "job.toml").write_text(line)
    assert np.allclose(prepare_job(CHAIN, "job.toml", {}).system.start.vector(), VECTOR)


def test_the_flag_repeats_and_its_file_is_safe(folder, capfd):
    np.save("state.npy", VECTOR)
    line = f"compile {CHAIN} --steps 1 --error 2 --initial-state -+01 --initial-state state.npy"
    assert main(f"{line} --report report.json".split()) == 0
    assert main(f"{line} -o state.npy".split()) == 2
    assert "both the initial state and" in capfd.readouterr().err
    (folder / "state.npy").unlink()
    first, second = hc.compile(CHAIN, config="report.json").initial_vectors
    assert np.allclose([first, second], [Statevector.from_label("-+01").data, VECTOR])


def test_a_scan_runs_again_when_its_state_file_changes(folder):
    (own := folder / "own").mkdir()
    text = 'inputs = ["1 Z0"]\ncommands = ["inspect"]\nvary.initial_state = ["state.txt", {1 = 1}]'
    (own / "scan.toml").write_text(text)
    for content, energy in (("0", 1), ("1", -1)):
        (own / "state.txt").write_text(content)
        rows = hc.scan(own / "scan.toml", workers=1).rows
        assert [row["reference_energy"] for row in rows] == [energy, -1]
        assert rows[0]["initial_state"] == "state.txt"


def test_a_transpiled_circuit_counts_by_where_its_qubits_end():
    own = QuantumCircuit(3)
    own.x(0)
    own.h(1)
    own.cx(1, 2)
    links = [[0, 1], [1, 2], [2, 3], [1, 0], [2, 1], [3, 2]]
    placed = transpile(own, coupling_map=links, initial_layout=[2, 0, 1], optimization_level=0)
    (found,) = hc.compile("ising-3", initial_state=placed, steps=1).initial_vectors
    assert np.allclose(found, Statevector(own).data)


def test_states_that_could_mean_two_things_are_refused():
    evolved = QuantumCircuit(2)
    evolved.append(PauliEvolutionGate(SparsePauliOp(["XI", "ZZ"]), 1.0), [0, 1])
    mapped = hc.compile("h2", mapping="parity", prepare=True, steps=1).circuit
    for source, state, message in [
        ("ising-2", evolved, "different states"),
        ("h2", mapped, "not the modes"),
        ("h2", "0011,1100", "several strings"),
    ]:
        with pytest.raises(hc.InputError, match=message):
            hc.inspect(source, initial_state=state)


def test_a_recipes_state_file_is_beside_it(tmp_path):
    np.save(tmp_path / "state.npy", [0, 0, 1, 0])
    (tmp_path / "job.toml").write_text('initial_state = "state.npy"')
    assert hc.inspect("ising-2", config=tmp_path / "job.toml").initial_state == "10"
