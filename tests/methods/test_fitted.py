import numpy as np
import pytest
from qiskit.quantum_info import SparsePauliOp

import hamsim_compiler as hc
from hamsim_compiler.driver.prepare import prepare_job
from hamsim_compiler.methods.fitted.fit import Layering, Patch
from hamsim_compiler.methods.fitted.patch import patches
from hamsim_compiler.passes.grouping.layers import layers_of
from tests.oracles import aer_unitary, exact_unitary


@pytest.mark.parametrize(
    ("source", "count"),
    [("ising-5x5", 2), ("heisenberg-9:h=1,periodic", 3), ("hubbard-3x3", 5), ("heisenberg-4x4", 4)],
)
def test_the_terms_of_a_layer_commute(source, count):
    system = prepare_job(source, None, {}).system
    labels, terms = layers_of(system.local), SparsePauliOp(system.qubits.hamiltonian.labels())
    assert labels.max() + 1 == count
    assert all(len(terms[labels == k].group_commuting()) == 1 for k in range(count))


def test_a_chains_patches_are_a_ring_and_its_two_ends():
    local = prepare_job("heisenberg-100", None, {}).system.local
    found = [
        (sum(map(len, terms)), weight) for terms, weight in patches(local, layers_of(local), 10)
    ]
    assert found == [(27, 1.0), (30, 9.0)]


def test_the_slopes_are_those_of_the_residual(rng):
    local = prepare_job("hubbard-3", None, {}).system.local
    patch = Patch(*patches(local, layers_of(local), 10)[0])
    sequence, times = (
        Layering(np.array([0, 1, 2, 1, 0]), np.array([0, 1, 2, 1, 0]), 0.3),
        rng.random(3),
    )
    off, slopes = patch.residual(sequence, times, 3)
    moved = [patch.residual(sequence, times + 1e-7 * unit, 0)[0] for unit in np.eye(3)]
    assert np.allclose((moved - off) / 1e-7, slopes, atol=1e-5)


def test_a_fit_beats_the_published_formulas_for_every_state(tmp_path):
    options = {"metric": "operator", "effort": 0}
    result = hc.compile("ising-7", **options)
    others = [hc.compile("ising-7", formula=f, **options).report for f in ("suzuki", "blanes-moan")]
    assert result.report.recipe["formula"] == "fitted"
    assert result.report.counts.two_qubit < 0.8 * min(each.counts.two_qubit for each in others)
    off = np.linalg.norm(aer_unitary(result.circuit) - exact_unitary(result.hamiltonian, 1), 2)
    assert off == pytest.approx(result.report.error.value, rel=1e-6) and off <= 1e-3
    result.save_report(tmp_path / "report.json")
    again = hc.compile("ising-7", config=tmp_path / "report.json")
    assert again.circuit == result.circuit and again.rotations() == result.rotations()


def test_the_times_do_not_depend_on_the_initial_state():
    first, second = (
        hc.compile(
            "heisenberg-30", formula="fitted", steps=1, effort=0, guarantee="none", initial_state=s
        )
        for s in ("01" * 15, "0011" * 7 + "01")
    )
    assert first.report.recipe["layer_times"] == second.report.recipe["layer_times"]


def test_a_fit_runs_backward_and_under_a_control():
    assert hc.verify("ising-6", formula="fitted", time=-0.7, directional=True, effort=0).passed


@pytest.mark.parametrize(
    ("source", "options", "message"),
    [
        ("h4", {}, "need a local Hamiltonian"),
        ("ising-8", {"guarantee": "bound"}, "no useful bound"),
        ("ising-8", {"order": 2}, "no order"),
        ("ising-8", {"layers": "0,1", "steps": 1}, "go together"),
        ("ising-8", {"layers": "0,2", "layer_times": "0.5,1", "steps": 1}, "from 0 to 1"),
    ],
)
def test_refusals(source, options, message):
    with pytest.raises(hc.InputError, match=message):
        hc.compile(source, formula="fitted", **options)


def test_no_time_is_too_long():
    report = hc.compile("ising-100", time=1e9).report
    assert report.recipe["formula"] != "fitted" and report.error.value <= 1e-3
    with pytest.raises(hc.InputError, match="cannot be fitted"):
        hc.compile("ising-100", time=1e9, formula="fitted", steps=1)
