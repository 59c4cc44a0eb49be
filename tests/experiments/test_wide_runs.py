import csv
import dataclasses
import json

import numpy as np
import pytest
from pydantic import TypeAdapter
from qiskit import QuantumCircuit
from qiskit.circuit.random import random_circuit
from qiskit.quantum_info import Statevector, random_unitary
from qiskit.transpiler import CouplingMap

import hamsim_compiler as hc
from hamsim_compiler.backends.aer import gates_of
from hamsim_compiler.experiments.dynamics import series, wide
from hamsim_compiler.simulation.mps.circuit import lined_up, run_circuit
from tests.lattice_states import dimers

GIVEN = {"steps": 2, "order": 2, "guarantee": "none", "effort": 0}


@pytest.fixture
def all_are_wide(monkeypatch):
    for module in (wide, series):
        monkeypatch.setattr(module, "MOST_DENSE_QUBITS", 0)
    monkeypatch.setattr(wide, "free_memory", lambda: 0)


@pytest.fixture(scope="module")
def chain():
    return hc.run("ising-40", times=[0.4, 0, 0.2], observable=["occupations", "Z0 Z1"], **GIVEN)


def test_shots_follow_the_state_vector_in_any_basis():
    circuit = random_circuit(5, 6, max_operands=2, seed=1)
    gates, sites = lined_up(gates_of(circuit, np.arange(5)), 5)
    state = run_circuit(np.zeros(5, bool), gates, weight=1e-10, most_work=1e9)
    bases = np.empty((5, 2, 2), complex)
    for qubit, site in enumerate(sites):
        bases[site] = random_unitary(2, seed=qubit).data
        circuit.unitary(bases[site], [qubit])
    bits = state.sample(bases, 50_000, np.random.default_rng(0))[:, sites]
    expected = 50_000 * Statevector(circuit).probabilities()
    counts = np.bincount(bits @ (1 << np.arange(5)), minlength=32)
    assert (np.abs(counts - expected) < 4 * np.sqrt(expected) + 2).all()


def test_a_ring_is_folded():
    ring = QuantumCircuit(30)
    for qubit in range(30):
        ring.rzz(0.3, qubit, (qubit + 1) % 30)
    gates, _ = lined_up(gates_of(ring, np.arange(30)), 30)
    assert max(abs(a - b) for _, (a, b) in gates) == 2


@pytest.mark.usefixtures("all_are_wide")
@pytest.mark.parametrize(
    "options",
    [{}, {"mapping": "bravyi-kitaev", "taper": True}, {"backend": CouplingMap.from_line(7)}],
)
def test_values_and_standard_errors_match_exact_evolution(options):
    options = options | {"steps": 3, "order": 4, "effort": 0, "time": 0.6}
    run = hc.run("hubbard-3", observable=["occupations", "energy", "Z0"], **options)
    assert run.truncation.largest_bond > 2 and sum(run.counts.values()) == 4096
    for found in run.observables.values():
        assert abs(found.value - found.exact) < 4 * found.standard_error
    first = run.observables["n0"]
    assert first.standard_error == pytest.approx((first.exact * (1 - first.exact)) ** 0.5 / 64, 0.1)


@pytest.mark.usefixtures("all_are_wide")
def test_shots_whose_ancillas_fail_are_dropped(monkeypatch):
    options = {"formula": "multiproduct", "steps": 1, "time": 0.5, "effort": 0}
    run = hc.run("ising-3", **options)
    monkeypatch.setattr(wide, "MOST_DENSE_QUBITS", 22)
    dense = hc.run("ising-3", **options)
    assert run.truncation and run.kept == pytest.approx(dense.kept, abs=0.04) and run.kept < 0.9
    found = run.observables["n0"]
    assert abs(found.value - found.exact) < 4 * found.standard_error


def test_the_end_of_a_long_chain_is_that_of_a_short_one(chain):
    short = hc.run("ising-10", time=0.4, observable=["occupations", "Z0 Z1"], **GIVEN)
    assert short.truncation is None and chain.truncation.discarded_weight < 1e-4
    for name in ("n0", "n1", "n4", "Z0 Z1"):
        found = chain.points[0].observables[name]
        assert abs(found.value - short.observables[name].exact) < 4 * found.standard_error + 5e-3
        assert found.exact is None
    assert chain.points[1].counts == {"0" * 40: 4096}


def test_a_wide_series_is_shown_as_a_map(chain, tmp_path):
    lines = str(chain).splitlines()
    assert len(lines) < 60 and any(line.startswith("truncation") for line in lines)
    values = [f"{point.observables['n7'].value:.3f}" for point in chain.points]
    assert ["n7", *values] in [line.split() for line in lines]
    chain.save(tmp_path / "m.svg")
    assert "<image" in (tmp_path / "m.svg").read_text()
    chain.save(tmp_path / "m.csv")
    first, *_ = csv.DictReader((tmp_path / "m.csv").read_text().splitlines())
    assert float(first["n39"]) == chain.points[0].observables["n39"].value


def test_a_stored_run_opens_with_or_without_its_truncation(chain):
    adapter, stored = TypeAdapter(type(chain)), json.loads(chain.to_json())
    assert adapter.validate_python(stored) == chain
    del stored["truncation"]
    assert adapter.validate_python(stored) == dataclasses.replace(chain, truncation=None)


def test_too_entangled_a_state_is_refused_after_its_first_gates(monkeypatch):
    monkeypatch.setattr(wide, "_MOST_WORK", 1e8)
    with pytest.raises(hc.InputError, match=r"entangles too much, .* after [12]?\d% of it"):
        hc.run("heisenberg-60", time=5, **GIVEN | {"steps": 20})


def test_a_series_has_the_gates_of_compile_and_each_time_meets_the_target():
    run = hc.run("ising-24", times=[0.1, -0.3, 0.2], shots=10, effort=0)
    alone = hc.compile("ising-24", time=-0.3, effort=0).report
    assert run.points[1].two_qubit <= alone.counts.two_qubit
    assert len({point.error.value for point in run.points}) == 3
    for point in run.points:
        assert point.error.value <= 1e-3 and point.two_qubit <= run.points[1].two_qubit


def test_a_wide_run_starts_from_dimers():
    options = {"time": 0.3, "order": 2, "steps": 3, "guarantee": "none", "observable": "X0 X1"}
    wide, narrow = (
        hc.run(f"heisenberg-{size}", initial_state=dimers(size), shots=4000, **options)
        for size in (26, 8)
    )
    (found,), (expected,) = (each.observables.values() for each in (wide, narrow))
    assert wide.truncation is not None
    assert found.value == pytest.approx(expected.exact, abs=0.04)
