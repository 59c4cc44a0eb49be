import numpy as np
import openfermion as of
import pytest
import rustworkx
import scipy
from qiskit.quantum_info import SparsePauliOp, random_statevector

import hamsim_compiler as hc
from benchmarks.by_hand import all_to_all, on_a_line
from hamsim_compiler.experiments.dynamics import series
from tests.gaussian import gaussian_error

STEPS = {"steps": 2, "error": 2, "effort": 0}
LINE = [(k, k + 1) for k in range(79)]


@pytest.mark.parametrize("mapping", ["jordan-wigner", "bravyi-kitaev"])
def test_everything_follows_the_order_of_the_modes(rng, mapping):
    order = rng.permutation(6).tolist()
    given, moved = (
        hc.compile("hubbard-3", mapping=mapping, mode_order=o, **STEPS) for o in ("given", order)
    )
    assert np.allclose(
        *(np.linalg.eigvalsh(each.hamiltonian.to_matrix()) for each in (given, moved))
    )
    assert moved.decode(moved.initial_state) == given.decode(given.initial_state)
    assert moved.encode(of.fermi_hubbard(3, 1, 1.0, 4.0, periodic=False)).equiv(moved.hamiltonian)
    assert moved.report.recipe["mode_order"] == order
    if mapping == "jordan-wigner":
        assert moved.encode(of.number_operator(6, order[0])).equiv(
            SparsePauliOp(["I" * 6, "IIIIIZ"], [0.5, -0.5])
        )


@pytest.mark.parametrize(
    ("source", "options"),
    [
        ("hubbard-3x2:mu=0.5", {"grouping": "swap-network"}),
        ("hubbard-3x2", {"grouping": "swap-network", "order": 1}),
        ("hubbard-3x2", {"grouping": "swap-network", "formula": "fitted", "controlled": True}),
        ("hubbard-3x2:periodic", {"grouping": "swap-network", "formula": "blanes-moan"}),
        ("hubbard-5:periodic", {"grouping": "swap-network"}),
        ("hubbard-2x2", {"grouping": "swap-network", "mode_order": "given"}),
        ("hubbard-2x3:mu=1", {"grouping": "line-network", "backend": LINE}),
        ("hubbard-5", {"grouping": "line-network", "backend": LINE, "formula": "fitted"}),
    ],
)
def test_a_networks_gates_have_the_reported_error_and_are_rebuilt(tmp_path, source, options):
    result = hc.compile(source, **{"mode_order": "auto"} | STEPS | options)
    found = hc.verify(source, circuit=result.circuit).error
    assert found == pytest.approx(result.report.error.value, rel=1e-5)
    result.save_report(tmp_path / "report.json")
    assert hc.compile(source, config=tmp_path / "report.json").circuit == result.circuit


@pytest.mark.parametrize(("shape", "swaps"), [((4, 4), 20)])
def test_a_further_step_costs_its_terms_and_the_swaps_between_two_zigzags(shape, swaps):
    sites, bonds = shape[0] * shape[1], 2 * shape[0] * (shape[1] - 1)
    one, two = (
        hc.compile(
            f"hubbard-{shape[0]}x{shape[1]}", mode_order="auto", steps=n, guarantee="none", effort=0
        ).report.counts.two_qubit
        for n in (1, 2)
    )
    assert two - one == 2 * sites + 7 * bonds + 4 * swaps


def test_clusters_estimate_a_swap_network():
    options = {"mode_order": "auto", "grouping": "swap-network", "guarantee": "estimated"}
    result = hc.compile("hubbard-5x4:u=0,mu=1", time=0.4, **options, **STEPS)
    assert gaussian_error(result) == pytest.approx(result.report.error.value, rel=0.15)


def test_a_note_says_when_another_order_would_save():
    notes = [
        str(hc.compile("hubbard-3x3", mode_order=o, guarantee="none", **STEPS).report)
        for o in (None, "auto")
    ]
    assert ["mode_order 'auto'" in each for each in notes] == [True, False]


@pytest.mark.parametrize("extra", [0, 1])
def test_a_lattice_is_found_in_the_device_in_any_numbering(rng, extra):
    links = [*rustworkx.generators.hexagonal_lattice_graph(1, 3).edge_list()]
    size = 1 + max(map(max, links))
    names = rng.permutation(size).tolist()
    bonds = [(names[a], names[b]) for a, b in links + [(0, 2)] * extra]
    terms = [("ZZ", bond, 1.0) for bond in bonds] + [("X", [q], 0.7) for q in range(size)]
    operator = SparsePauliOp.from_sparse_list(terms, size)
    result = hc.compile(operator, backend=links, initial_state="0" * size, **STEPS | {"steps": 1})
    counts = result.report.counts
    assert counts.two_qubit <= 2 * len(links) + 10 * extra and (
        extra or counts.two_qubit_depth == 6
    )
    assert hc.verify(operator, circuit=result.circuit).error == pytest.approx(
        result.report.error.value
    )


@pytest.mark.parametrize(
    ("source", "options", "message"),
    [
        ("ising-4", {"mode_order": "1,0,2,3"}, "applies to fermions"),
        ("hubbard-2", {"mode_order": "1,1,2,3"}, "each mode from 0 to 3 once"),
        ("hubbard-2", {"mode_order": "best"}, "choose from given, auto"),
        ("hubbard-3x2", {"grouping": "swap-network", "taper": True}, "no tapering"),
        ("hubbard-5:periodic", {"grouping": "line-network"}, "bipartite"),
    ],
)
def test_refusals(source, options, message):
    with pytest.raises(hc.InputError, match=message):
        hc.compile(source, **STEPS, **options)


@pytest.mark.parametrize(
    ("build", "options"),
    [(all_to_all, {}), (on_a_line, {"grouping": "line-network", "backend": LINE})],
)
def test_networks_by_hand_evolve_the_model_and_have_no_fewer_gates(build, options):
    circuit, modes = build(3, 2, [0.02] * 2)
    model = of.fermi_hubbard(3, 2, 1.0, 4.0, periodic=False)
    matrix = of.get_sparse_operator(of.reorder(model, lambda mode, _: modes.index(mode)), 12)
    start = random_statevector(1 << 12, seed=0)
    exact = scipy.sparse.linalg.expm_multiply(-0.04j * matrix, start.reverse_qargs().data)
    assert abs(np.vdot(exact, start.evolve(circuit).reverse_qargs().data)) > 1 - 1e-7
    ours = hc.compile("hubbard-4x4", mode_order="auto", guarantee="none", **STEPS, **options)
    assert ours.report.counts.two_qubit <= build(4, 4, [0.5] * 2)[0].num_nonlocal_gates()


def test_a_run_chooses_the_order_and_reports_in_the_given_one(monkeypatch):
    orders, build = [], series.Build
    monkeypatch.setattr(series, "Build", lambda job: orders.append(job.system.order) or build(job))
    start = {"initial_state": "00001101", "time": 0.4, "error": 1e-2, "effort": 0}
    chosen, given = (hc.run("hubbard-4", **start, **o) for o in ({}, {"mode_order": "given"}))
    assert orders == [(0, 2, 4, 6, 1, 3, 5, 7), None]
    for bits, count in given.counts.items():
        assert chosen.counts.get(bits, 0) == pytest.approx(count, abs=200)


def test_a_run_by_observables_warns_of_its_counts():
    run = hc.run("ising-6", metric="observable", observable="Z0", steps=2, shots=10)
    assert any("counts need not" in note for note in run.to_dict()["notes"])


def test_a_heavy_hexagon_has_three_layers():
    links = list(rustworkx.generators.heavy_hex_graph(5).edge_list())
    options = STEPS | {"steps": 1, "order": 1, "guarantee": "none"}
    result = hc.compile("heisenberg:graph=device", backend=links, **options)
    assert result.report.counts.two_qubit_depth == 3 * 3


def test_a_ring_that_does_not_fit_is_no_worse_than_routed():
    ring = [(k, (k + 1) % 12) for k in range(12)]
    ours, routed = (
        hc.compile("ising-11:periodic", backend=ring, **STEPS, **o).report.counts.two_qubit
        for o in ({}, {"routing": "qiskit"})
    )
    assert ours <= routed
