import openfermion as of
import pytest
from qiskit.quantum_info import SparsePauliOp

import hamsim_compiler as hc
from tests.frontend.test_models import hamiltonian

BONDS = [(0, 1, 0.5), (1, 2, -2.0), (0, 2, 1.5), (2, 3, 1.0)]


@pytest.fixture
def graph(tmp_path):
    path = tmp_path / "My Kite, v2.txt"
    path.write_text("".join(f"{a} {b} {weight}\n" for a, b, weight in BONDS))
    return path


def test_weights_scale_the_couplings(graph):
    terms = [("ZZ", [a, b], -3 * weight) for a, b, weight in BONDS]
    terms += [("X", [site], -0.5) for site in range(4)]
    expected = SparsePauliOp.from_sparse_list(terms, 4)
    assert hamiltonian(f"Ising:J=3,graph={graph},h=0.5").equiv(expected)
    expected = of.FermionOperator()
    for a, b, weight in BONDS:
        for spin in (0, 1):
            hop = of.FermionOperator(f"{2 * a + spin}^ {2 * b + spin}", -weight)
            expected += hop + of.hermitian_conjugated(hop)
    assert hamiltonian(f"hubbard:graph={graph},u=0").equiv(hamiltonian(expected))


def test_the_neel_state_follows_the_distance_from_site_0(graph):
    assert hc.inspect(f"heisenberg:graph={graph}").reference_energy == -0.5 - 2 - 1.5 - 1


def test_a_device_gives_its_largest_part(tmp_path):
    result = hc.compile("ising:graph=device,h=0", backend="0-1,2-7,4-7,5-7")
    terms = [("ZZ", [site, 3], -1) for site in range(3)]
    assert result.hamiltonian.equiv(SparsePauliOp.from_sparse_list(terms, 4))
    result.save(tmp_path / "c.qasm")
    assert hc.verify("ising:graph=device,h=0", circuit=tmp_path / "c.qasm").passed


def test_a_scan_finds_the_graph_beside_it(graph):
    scan = graph.with_name("scan.toml")
    scan.write_text(f'inputs = ["ising:graph={graph.name}"]\ncommands = ["inspect"]\n')
    assert hc.scan(scan).rows[0]["terms"] == 8


@pytest.mark.parametrize(
    ("name", "edges", "cause"),
    [
        ("ising:graph=device", "", "set backend"),
        ("ising-4:graph={}", "0 1", "no size"),
        ("ising:graph=", "", "graph=FILE"),
        ("ising:graph={},periodic", "0 1", "no parameter 'periodic'"),
        ("ising:graph={}", "0 1\n1 1", "to itself"),
        ("ising:graph={}", "0 1 1j", "must be real"),
        ("ising:graph={}", "0 99999999999", "qubits"),
    ],
)
def test_refusals(name, edges, cause, graph):
    graph.write_text(edges)
    with pytest.raises(hc.InputError, match=cause):
        hc.inspect(name.format(graph))


@pytest.mark.parametrize("row", ["{} {} {}", "{} {} {{'weight': {}}}"])
def test_vertices_may_count_from_one(graph, write, row):
    path = write("".join(row.format(a + 1, b + 1, weight) + "\n" for a, b, weight in BONDS))
    assert hamiltonian(f"heisenberg:graph={path}") == hamiltonian(f"heisenberg:graph={graph}")
    matrices = [
        hc.compile(each, input_format="edges", steps=1).hamiltonian for each in (path, graph)
    ]
    assert matrices[0] == matrices[1]


@pytest.mark.parametrize(
    ("model", "text", "message"),
    [
        ("ising:graph=", "10 11\n11 12\n", "sites 0 and 1 have no bond"),
        ("ising:graph=", "3 2\n1 0\n2 1\n", "could be an edge, or the numbers"),
        ("ising:graph=", "0 1 {'J': 0.5}\n", "'J' may be the weight"),
        ("", "1 1 0.5\n1 2 0.1\n2 2 0.5\n3 3 1.0\n", "may count from 0 or from 1"),
    ],
)
def test_a_doubtful_graph_is_refused(write, model, text, message):
    with pytest.raises(hc.InputError, match=message):
        hc.inspect(f"{model}{write(text)}")
