import functools
import gzip

import numpy as np
import pytest
import scipy
from qiskit import qasm3
from qiskit.quantum_info import Operator, Statevector

import hamsim_compiler as hc
from benchmarks.matrices import laplacian, regular_graph, spin_x
from hamsim_compiler.bounds import berry
from tests.oracles import aer_unitary, random_hermitian


def padded_unitary(matrix, time):
    matrix = scipy.sparse.csr_array(matrix).toarray()
    return scipy.linalg.expm(
        -1j * time * np.pad(matrix, (0, 2 ** (len(matrix) - 1).bit_length() - len(matrix)))
    )


def matching(rng, qubits, pairs):
    low, high = rng.choice(2**qubits, (2, pairs), replace=False)
    values, places = (
        rng.normal(size=2 * pairs).view(complex),
        (np.append(low, high), np.append(high, low)),
    )
    return scipy.sparse.coo_array((np.append(values, values.conj()), places), (2**qubits,) * 2)


@pytest.mark.parametrize("colouring", ["edge", "xor", "local", "ats", "pauli", None])
def test_each_colouring_meets_its_error_on_aer(colouring, rng, tmp_path):
    matrix = random_hermitian(rng, 7, 0.4)
    result = hc.compile(matrix, colouring=colouring, time=0.6, effort=0)
    true = np.linalg.norm(aer_unitary(result.circuit) - padded_unitary(matrix, 0.6), 2)
    assert true == pytest.approx(result.report.error.value, rel=1e-5) and true <= 1e-3
    assert any("size 7 is padded" in note for note in result.report.notes)
    assert np.allclose(result.hamiltonian.to_matrix()[:7, :7], matrix)
    (tmp_path / "report.json").write_text(result.report.to_json())
    assert hc.compile(matrix, config=tmp_path / "report.json").circuit == result.circuit
    bounded = hc.compile(matrix, config=tmp_path / "report.json", guarantee="bound")
    assert bounded.report.error.value >= true


@pytest.mark.parametrize(("qubits", "pairs"), [(1, 1), (3, 3), (7, 64), (7, 40), (8, 1), (11, 2)])
def test_a_one_sparse_matrix_is_exact(qubits, pairs, rng):
    for matrix in (matching(rng, qubits, pairs), abs(matching(rng, qubits, pairs))):
        matrix = matrix if np.iscomplexobj(matrix) else scipy.sparse.diags_array(matrix.sum(axis=0))
        circuit = hc.compile(matrix, synthesis="multiplexor", time=0.9).circuit
        state = rng.normal(size=2 << qubits).view(complex)
        exact = scipy.sparse.linalg.expm_multiply(-0.9j * matrix.tocsr(), state)
        assert np.allclose(Statevector(state).evolve(circuit).data, exact)
        assert all(len(gate.qubits) <= 2 for gate in circuit.data)


@pytest.mark.parametrize("size", [200, 512])
def test_a_band_costs_little(size):
    result = hc.compile(
        laplacian(size), colouring="edge", steps=1, initial_state="1".zfill((size - 1).bit_length())
    )
    assert hc.verify(laplacian(size), circuit=result.circuit).error == pytest.approx(
        result.report.error.value
    )
    assert result.report.counts.two_qubit < 2500


def test_oracles_return_their_ancillas_clean(rng):
    matrix, options = np.round(random_hermitian(rng, 4, 0.7)), {"colouring": "edge", "steps": 1}
    result = hc.compile(matrix, synthesis="oracle", **options)
    plain = hc.compile(matrix, synthesis="multiplexor", **options)
    assert result.report.ancillas == result.circuit.num_qubits - 2 > 3
    assert np.allclose(np.abs(np.linalg.norm(aer_unitary(result.circuit)[:4, :4], axis=0)), 1)
    for each in (result, plain):
        assert hc.verify(matrix, circuit=each.circuit).error == pytest.approx(
            each.report.error.value
        )


def test_the_cost_follows_the_entries_and_not_the_size(rng):
    matrix = matching(rng, 40, 5)
    costs = [hc.compile(matrix, ancillas=n).report.counts.two_qubit for n in (0, 200)]
    assert costs[1] <= costs[0] < 25_000


@pytest.mark.parametrize(
    "options", [{"controlled": True}, {"gateset": "clifford+t"}, {"backend": "0-1,1-2"}]
)
def test_matrices_go_through_every_backend(options, rng):
    matrix = random_hermitian(rng, 8, 0.25)
    result = hc.compile(matrix, colouring="edge", error=0.05, time=0.3, **options)
    assert hc.verify(matrix, circuit=result.circuit).passed
    if "gateset" not in options:
        assert Operator(qasm3.loads(result.qasm())) == Operator(result.circuit)


@pytest.mark.parametrize(
    ("steps", "measured", "bound"), [(300, 1.74e-6, 0.106), (1000, 1.41e-8, 5.87e-4)]
)
def test_spin_50_has_the_papers_errors(steps, measured, bound):
    result = hc.compile(spin_x(101), colouring="edge", time=np.pi / 4, order=4, steps=steps)
    assert result.report.error.value == pytest.approx(measured, rel=0.01)
    tau = spin_x(101).tocsr().max() * np.pi / 4
    assert berry.error_bound(2, tau, 4, steps) == pytest.approx(bound, rel=0.01)


@pytest.mark.parametrize("bits", [(1, 0, 1, 1, 0), (0, 1, 1, 0, 0)])
def test_the_parity_hamiltonian_computes_the_parity(bits):
    def hamiltonian(x, i):
        j, line = divmod(x, 2)
        step = j - i
        if not 0 <= step < len(bits):
            return x, 0
        return 2 * (j + 1 - 2 * i) + (line ^ bits[step]), np.sqrt(
            (len(bits) - step) * (step + 1)
        ) / 2

    run = hc.run(hc.BlackBox(hamiltonian, 4, 2), time=np.pi, colouring="local", shots=50)
    assert run.counts == {f"{2 * len(bits) + sum(bits) % 2:04b}": 50}


def test_every_file_gives_the_same_matrix(tmp_path, rng):
    matrix = random_hermitian(rng, 6, 0.5) + np.eye(6)
    sparse = scipy.sparse.csr_array(matrix)
    np.save(tmp_path / "a.npy", matrix)
    np.savez_compressed(tmp_path / "b.npz", h=matrix)
    scipy.sparse.save_npz(tmp_path / "c.npz", sparse)
    scipy.io.mmwrite(tmp_path / "d.mtx", sparse, symmetry="hermitian")
    scipy.io.mmwrite(tmp_path / "e.mtx", matrix)
    edges = "".join(f"{a},{b},{matrix[a, b]}\r\n" for a, b in np.argwhere(np.triu(matrix)))
    (tmp_path / "f.csv").write_text(f"source,target,weight\n{edges}", "utf-16")
    (tmp_path / "g.gz").write_bytes(gzip.compress((tmp_path / "d.mtx").read_bytes()))
    for path in tmp_path.iterdir():
        assert np.allclose(hc.compile(path, time=0).hamiltonian.to_matrix()[:6, :6], matrix), path
    assert hc.inspect(sparse, ground=True).ground_energy == pytest.approx(
        np.linalg.eigvalsh(matrix)[0]
    )
    assert hc.inspect(regular_graph(1 << 14)).terms == 3 << 14


@pytest.mark.parametrize(
    ("source", "message"),
    [
        (np.ones((2, 3)), r"square, not of shape \(2, 3\)"),
        (np.array([[0, 1], [2, 0]]), r"entry \(0, 1\) is 1, but entry \(1, 0\) is 2"),
        (np.array([[1j, 0], [0, 0]]), r"entry \(0, 0\) .* not real"),
        (np.array([[0, np.nan], [1, 0]]), r"entry \(0, 1\) .* not finite"),
        (lambda x, i: (x, 1), "BlackBox"),
        (hc.BlackBox(lambda x, i: ((x + 1) % 4, 1.0 * (i == 0)), 2, 2), "not Hermitian"),
        (hc.BlackBox(lambda x, i: (x ^ 1, 1.0), 2, 2), r"entry \(0, 1\) twice"),
        (hc.BlackBox(lambda x, i: (x ^ i + 1, 1.0), 2, 2), r"entry \(0, 3\) is one more"),
        (hc.BlackBox(lambda x, i: (9, 1.0), 2, 1), r"function\(0, 0\) must give"),
        ("0 1 1.5\n1 2 1\n0 1 1.5\n", "line 3: this edge is listed twice"),
        ("0 1 1.5\n1 0 2\n", "not Hermitian"),
        ("%MatrixMarket matrix coordinate real symmetric\n2 2 1\n2 1 1\n", "no line begins"),
        ("0 1 1.5\n1 2\n", "line 2: an edge is"),
        ("%%MatrixMarket matrix coordinate real symmetric\n2 2 1\n2 1 1,5\n", "line 3"),
        ("%%MatrixMarket matrix coordinate real symmetric\n2 2 2\n2 1 1\n1 2 1\n", "twice"),
        ("%%MatrixMarket matrix coordinate real general\n2 2 2\n1 1 1\n", "not a valid"),
    ],
)
def test_bad_matrices_are_refused_with_the_entry(source, message, tmp_path):
    if isinstance(source, str):
        (tmp_path / "matrix").write_text(source)
        source = tmp_path / "matrix"
    with pytest.raises(hc.InputError, match=message):
        hc.compile(source)


def test_no_pickle_is_loaded(tmp_path):
    np.save(tmp_path / "objects.npy", np.array([[None]]))
    with pytest.raises(hc.InputError, match="can run code"):
        hc.compile(tmp_path / "objects.npy")


def test_the_padding_is_not_taken_for_the_ground_state():
    matrix = np.array([[1, 1j, 0], [-1j, 2, 0.5], [0, 0.5, 3]])
    for command in (hc.estimate, hc.errors, functools.partial(hc.compile, metric="energy")):
        with pytest.raises(hc.InputError, match="lie below its ground energy"):
            command(matrix)
    assert hc.estimate(matrix, initial_state="00", effort=0).budget["trotter"] > 1e-5
