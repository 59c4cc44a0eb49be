"""Which format a file is taken for, and matrices and graphs as text."""

import io
import json

import networkx as nx
import numpy as np
import pytest

import hamsim_compiler as hc
from hamsim_compiler.cli.main import main
from hamsim_compiler.frontend import load
from hamsim_compiler.frontend.formats.table import FORMATS
from hamsim_compiler.options import InputFormat, Options
from hamsim_compiler.options.fields import words_of

GRAPH = nx.Graph([(0, 1, {"weight": 0.5}), (1, 2, {"weight": -2.0}), (0, 4, {}), (2, 3, {})])
ADJACENCY = nx.to_numpy_array(GRAPH, range(5))
ROWS = [(u, v, weight) for u, v, weight in GRAPH.edges.data("weight", default=1.0)]
EITHER = "3 1 0\n1 2 2\n0 2 5\n"


@pytest.fixture
def dense(write):
    def matrix(content, **options):
        entries = load(write(content), Options.parse(options)).hamiltonian
        found = np.zeros((entries.size,) * 2, complex)
        found[entries.columns, entries.rows] = entries.values.conj()
        found[entries.rows, entries.columns] = entries.values
        return found

    return matrix


def saved(array, **options):
    np.savetxt(text := io.StringIO(), array, **options)
    return text.getvalue()


def table(heading, pattern):
    return heading + "".join(pattern.format(*row, k=k) + "\n" for k, row in enumerate(ROWS))


@pytest.mark.parametrize("size", [2, 3, 4, 12])
@pytest.mark.parametrize("unit", [0, 1j])
def test_dense_matrices(dense, rng, size, unit):
    matrix = rng.normal(size=(size, size)) + unit * rng.normal(size=(size, size))
    matrix = (matrix + matrix.conj().T).round(3)
    texts = [saved(matrix), saved(matrix, delimiter=","), str(matrix), f"H = {matrix!r}"]
    for text in (*texts, str(matrix.tolist())):
        assert np.allclose(dense(text), matrix), text


@pytest.mark.parametrize("text", [saved(ADJACENCY, fmt="%g"), table("u v w\n", "{} {} {}")])
def test_however_it_was_saved(dense, saved_as, text):
    assert np.array_equal(dense(saved_as(text)), ADJACENCY)


@pytest.mark.parametrize(
    "text",
    [
        "\n".join(nx.generate_edgelist(GRAPH)),
        f"{GRAPH}\n{GRAPH.edges(data=True)}",
        repr(GRAPH.edges.data("weight")),
        repr(GRAPH.adj),
        f"edges = {ROWS}",
        json.dumps(ROWS),
        str({(u, v): weight for u, v, weight in ROWS}),
        saved(ROWS),
        saved([row[::-1] for row in ROWS], header="weight target source"),
        table("", "{:.1f},{:.1f},{}"),
        table("", "{} {} {} red"),
        table("Edges: ", "{} {} {}"),
        table("Weight (eV);To;From\n", "{2};{1};{0}").replace(".", ","),
        table(",source,note,target,weight,year\n", "{k},{0},,{1},{2},2001"),
        table("   source  target  weight\n", "{k}  {0}  {1}  {2}"),
        "Graph edges: " + "\n".join(nx.generate_edgelist(GRAPH)),
        table("i j J\n", "{} {} {}"),
        table("5 4\n", "{} {} {}"),
        "5 4\n" + "".join(f"{u + 1} {v + 1} {weight}\n" for u, v, weight in ROWS),
        ",0,1,2,3,4\n" + saved(np.column_stack([range(5), ADJACENCY]), fmt="%g", delimiter=","),
    ],
    ids=lambda value: ascii(value)[:24],
)
def test_graphs(dense, text):
    assert np.array_equal(dense(text), ADJACENCY)


def test_a_first_line_of_counts(dense, caplog):
    text, path = "6 3\n0 1\n1 2\n2 3\n", nx.path_graph(4)
    path.add_nodes_from([4, 5])
    assert np.array_equal(dense(text), nx.to_numpy_array(path))
    assert "line 1 is taken as the numbers" in caplog.text
    path.add_edge(6, 3)
    assert np.array_equal(dense(text, input_format="plain-edges"), nx.to_numpy_array(path))
    from_one = dense("3 2\n1 2\n2 3\n", input_format="counted-edges")
    assert np.array_equal(from_one, nx.to_numpy_array(nx.path_graph(3)))


def test_input_format_settles_a_file_that_reads_two_ways(dense, write, tmp_path):
    with pytest.raises(hc.InputError, match="matrix or an edge list; set --input-format matrix or"):
        dense(EITHER)
    assert np.array_equal(dense(EITHER, input_format="matrix"), np.loadtxt(io.StringIO(EITHER)))
    assert dense(EITHER, input_format="edges")[0, 2] == dense("u v w\n" + EITHER)[0, 2] == 5
    path, circuit = str(write(EITHER)), str(tmp_path / "out.qasm")
    assert main(["inspect", path]) == 2
    assert main(["compile", path, "--input-format", "matrix", "-o", circuit]) == 0
    assert main(["verify", path, "--circuit", circuit]) == 0


def test_a_matrix_that_is_not_hermitian_is_edges_only_if_that_is_said(dense):
    text = "0 1 1\n1 2 1\n0 2 3\n"
    with pytest.raises(hc.InputError, match=r"not Hermitian.*set --input-format edges"):
        dense(text)
    assert dense(text, input_format="edges")[2, 0] == dense("u v w\n" + text)[2, 0] == 3
    assert np.array_equal(dense(table("", "{} {} {} 199{k}"), input_format="edges"), ADJACENCY)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("0.5 0 0 0\n0 2 0 0\n0 0 3 0\n", "must be square"),
        ("1 2 3 4\n2 1 0 0\n3 0 1 0\n4 0 0 1\n", "dense matrix or a list of atoms"),
        ("[[0 1 1]\n [1 2 1]\n [0 2 3]]", "not Hermitian.*dense matrix"),
        ("[[0, 1, 1], [1, 2, 1], [0, 2, 3]]", "not Hermitian.*dense matrix"),
        ("[[0.5 1.]\n [1. 2.]", "cut off"),
        (str(np.eye(40)), "shortened"),
        ("0.5 (1.0)\n(1.0) 2\n", "ambiguous"),
        ("from,to,weight\n0,1,2\n1,2,(3e-1)\n", "line 3.*ambiguous.*an edge list"),
        ("3 2\n1 2\n2 3\n", "plain-edges or counted-edges"),
        ("4 4\n0 1\n1 2\n2 3\n", "plain-edges or counted-edges"),
        ("3 3\n0 1 0.5\n1 2 0.5\n", "states 3 edges, but 2 follow"),
        ("0 1 0.5 0.25\n1 2 0.5 0.75\n", "which column is the weight"),
        ("source,target,cost,length\n0,1,2,3\n", "which column is the weight"),
        ("weight,source,target\n#DIV/0!,0,1\n2,1,2\n", "line 2: a spreadsheet's error"),
        ("weight,source,target\neV,id,id\n2,0,1\n", "line 2"),
        ("O 1 0.5\n1 2 0.5\n", "line 1"),
        ("the first edge 0 1\n1 2\n", "line 1: this could be an edge or a title"),
        ("0 1\n1 2.5\n2 3\n", "line 2"),
        (str(nx.grid_2d_graph(2, 2).edges), "convert_node_labels_to_integers"),
        (repr(nx.DiGraph([(0, 1)]).edges), "undirected"),
        ("\n".join(nx.generate_gml(GRAPH)), "GML"),
        ("\n".join(nx.generate_graphml(GRAPH)), "GraphML"),
        ("\n".join(nx.generate_pajek(GRAPH)), "Pajek"),
        (json.dumps(nx.node_link_data(GRAPH)), "node-link"),
        ("OPENQASM 2.0;\nqreg q[1];\nx q[0];\n", "OpenQASM circuit"),
        ("Dear all,\nI think that this is a letter.\n", "no known format"),
    ],
    ids=lambda value: ascii(value)[:24],
)
def test_a_refusal_names_what_the_file_is(dense, text, message):
    with pytest.raises(hc.InputError, match=message):
        dense(text)


@pytest.mark.parametrize("name", words_of(InputFormat))
def test_the_wrong_format_is_refused(write, name):
    with pytest.raises(hc.InputError):
        hc.inspect(write("nothing of the kind\n"), input_format=name)


def test_every_format_can_be_asked_for():
    assert {each.name for each in FORMATS} <= set(words_of(InputFormat))
    with pytest.raises(hc.InputError, match="files and text only"):
        hc.inspect("h2", input_format="xyz")
