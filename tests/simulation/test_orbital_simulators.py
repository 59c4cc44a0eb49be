import numpy as np
import pytest
import scipy.linalg
import scipy.sparse.linalg
from pyscf import fci

import hamsim_compiler as hc
from hamsim_compiler.driver.build import Build
from hamsim_compiler.driver.prepare import prepare_job
from hamsim_compiler.metrics import exact_state
from hamsim_compiler.passes.synthesis.orbital.givens import GivensNetwork
from hamsim_compiler.planner.neighbours import determinants_of
from hamsim_compiler.simulation.determinants.exact import SectorHamiltonian
from hamsim_compiler.simulation.determinants.gates import rotated, turn
from hamsim_compiler.simulation.determinants.strings import Strings
from hamsim_compiler.simulation.statevector.sector import Sector

METHYLENE = "C 0 0 0; H 0 0.99 0.6; H 0 -0.99 0.6"


@pytest.mark.parametrize("electrons", [(2, 2), (3, 1), (1, 0)])
def test_exact_evolution_is_that_of_pyscfs_matrix(rng, electrons):
    molecule = prepare_job("lih", None, {}).evolution.molecule
    strings = [Strings.of(6, count) for count in electrons]
    tensor = fci.direct_spin1.absorb_h1e(molecule.one_body, molecule.two_body, 6, electrons, 0.5)
    shape = tuple(map(len, strings))
    units = np.eye(shape[0] * shape[1]).reshape(-1, *shape)
    matrix = np.array(
        [fci.direct_spin1.contract_2e(tensor, u, 6, electrons).ravel() for u in units]
    )
    state = rng.normal(size=shape)
    state /= np.linalg.norm(state)
    ours = SectorHamiltonian(molecule.one_body, molecule.two_body, *strings)
    for time in (-1.0, 60.0):  # The longer one needs restarts.
        expected = scipy.linalg.expm(-1j * time * matrix) @ state.ravel()
        assert np.linalg.norm(ours.evolved(state, time, 1e-8).ravel() - expected) < 2e-8


def test_a_network_acts_by_minors_and_a_layer_by_phases(rng):
    up, down = Strings.of(7, 2), Strings.of(7, 3)
    unitary = np.linalg.qr(rng.normal(size=(7, 14)).view(complex))[0]
    network = GivensNetwork.to_places(unitary, np.eye(7))
    state = rng.normal(size=(len(up), 2 * len(down))).view(complex)
    filled = [np.flatnonzero(row) for row in up.occupations]
    minors = np.array([[np.linalg.det(unitary[np.ix_(a, b)]) for b in filled] for a in filled])
    ours = rotated(state, up, np.array(network.gates), np.array(network.angles))
    assert np.allclose(ours.T, minors @ state)
    angles, turned = rng.normal(size=(14, 14)), state.copy()
    turn(turned, up, down, angles)
    modes = np.array([[[*a, *b] for b in down.occupations] for a in up.occupations])
    assert np.allclose(
        turned, state * np.exp(-1j * np.einsum("abp,pq,abq->ab", modes, angles, modes))
    )


@pytest.mark.parametrize(
    "options",
    [
        {"mapping": "ternary-tree", "taper": True},
        {"mapping": "bravyi-kitaev", "electrons": (3, 1)},
        {"mapping": "parity", "taper": True, "mode_order": [5, 0, 7, 2, 1, 4, 3, 6]},
    ],
)
def test_the_exact_state_carries_over_to_the_qubits(options):
    job = prepare_job("h4", None, options)
    evolution, accuracy = job.evolution, job.accuracy
    sector = Sector.around(evolution.hamiltonian, evolution.bits)
    series = exact_state.state_simulator(evolution, accuracy, sector, is_for_search=True).exact
    assert np.allclose(
        exact_state._in_sector(evolution, determinants_of(evolution, accuracy), sector),
        series,
        atol=1e-6,
    )


@pytest.mark.parametrize(
    ("source", "options"),
    [
        ("F 0 0 0; H 0 0 0.92", {}),
        (METHYLENE, {"spin": 2, "error": 5e-3}),
        (
            "H 0 0 0; H 0 0.1 0.9; H 0.3 0 1.9; H 0 0.4 2.7; H 1 1 3; H 1 1.8 3",
            {"time": 4.0, "error": 1e-2},
        ),
    ],
)
def test_coupled_cluster_estimates_molecules_that_did_not_set_its_margin(source, options):
    build = Build(
        prepare_job(source, None, options | {"grouping": "cdf", "guarantee": "estimated"})
    )
    plan = build.plan
    true = (
        determinants_of(build.job.evolution, build.job.accuracy)
        .deviation(plan.candidate.circuit(plan.steps))
        .distance
    )
    assert "coupled cluster" in plan.evidence.notes[0]
    assert 0.6 < true / plan.evidence.value < 1.1
    assert true <= build.job.accuracy.error


def test_coupled_cluster_gives_no_figure_for_broken_bonds():
    source = "; ".join(f"H 0 0 {3 * k}" for k in range(4))
    options = {"grouping": "cdf", "formula": "multirate", "steps": 4, "time": 8.0}
    assert hc.compile(source, guarantee="estimated", **options).report.error.kind == "measured"
