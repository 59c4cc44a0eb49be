"""Each readout's window against exact levels, and its initial state against the ground state."""

import math
import re

import numpy as np
import pytest
from pyscf import fci, gto, mcscf, scf
from pyscf.tools import fcidump

import hamsim_compiler as hc
from benchmarks.readout import molecules, shares, textbook_odds, trotter_odds
from hamsim_compiler.driver import levels, start
from hamsim_compiler.driver.prepare import prepare_job
from hamsim_compiler.experiments.estimate.model import ROTATION_MODELS
from hamsim_compiler.experiments.estimate.qubitization import qubitized, solvers
from hamsim_compiler.experiments.estimate.qubitization.response import response_of
from hamsim_compiler.experiments.estimate.trotter import trotterised
from tests.experiments.estimate.test_tiles import outcome_weights


def spectrum(source, **options):
    """The levels that the initial state has a part in, and its weights there."""
    own = hc.compile(source, **options, time=0, steps=1, guarantee="none", effort=0)
    energies, states = np.linalg.eigh(own.hamiltonian.to_matrix())
    weights = abs(states[int(own.initial_state, 2)]) ** 2
    return energies[weights > 1e-12], weights[weights > 1e-12]


@pytest.mark.parametrize("number", range(4))
def test_a_stretched_molecule_reads_its_ground_energy_and_nothing_below(number):
    geometry, options, ground = list(molecules(5, number + 1))[-1]
    energies, weights = spectrum(geometry, taper=True, **options)
    found = hc.estimate(geometry, effort=0, **options)
    report = hc.compile(geometry, phase_estimation=True, taper=True, effort=0, **options).report
    for each, odds, tail in ((found, trotter_odds, 1e-3), (report, textbook_odds, 0.015)):
        assert each.window[0] < ground - 1.6e-3 and energies[-1] < each.window[1]
        right, low = shares(*odds(geometry, each), ground)
        assert right > 0.8 * weights[0] and low < tail


def header_energies(path, size):
    """Of each outcome, by the formula in the file."""
    formula = re.search(r"E = (\S+) \+ (.*)", path.read_text())
    turns = np.arange(size) / size
    if walk := re.fullmatch(r"(\S+) \* cos\(2 \* pi \* k / 2\^m\)", formula[2]):
        return float(formula[1]) + float(walk[1]) * np.cos(2 * math.pi * turns)
    time = float(re.fullmatch(r"pi \* k / 2\^m / (\S+)", formula[2])[1])
    return float(formula[1]) + math.pi * (turns - (turns >= 0.5)) / time


@pytest.mark.parametrize("method", ["trotter", "qubitization"])
def test_the_program_reads_a_high_level_where_it_is(method, tmp_path):
    source = "1.5 Z0 + 0.5 X0 + 3 I"
    options = {"initial_state": "1", "error": 0.15, "taper": False, "effort": 0, "drop": 0}
    found = hc.estimate(source, method=method, output=tmp_path / "a.qasm", **options)
    job, model = prepare_job(source, None, options | {"metric": "energy"}), "repeat-until-success"
    if method == "trotter":
        _, build = trotterised(job, ROTATION_MODELS[model], None, "auto")
        assert found.short_steps > 0
        odds = outcome_weights(build(), np.eye(2)[1])
    else:
        ((_, build),) = qubitized(job, None, ROTATION_MODELS[model], every=False)
        odds = outcome_weights(build().expanded(), np.eye(2)[0])
    read, level = header_energies(tmp_path / "a.qasm", len(odds)), math.hypot(1.5, 0.5)
    # The high level has a weight of 0.026, which so coarse a Trotter step raises.
    low, high = (odds[abs(read - 3 - sign * level) < 0.45].sum() for sign in (-1, 1))
    assert low > 0.94 and high > 0.02 and low + high > 0.98
    assert found.window[0] <= read.min() + 1e-9 and read.max() <= found.window[1] + 1e-9


@pytest.mark.parametrize("source", ["h4", "hubbard-2x2:u=8", "heisenberg-6"])
def test_beyond_simulation_a_bound_holds_every_level(source, monkeypatch):
    monkeypatch.setattr(levels, "_MOST_WORK", 0)
    energies, _ = spectrum(source)
    found = levels.Levels.of(prepare_job(source, None, {}).system, 0.0)
    assert abs(energies - found.centre).max() < found.reach


def test_a_large_lattices_window_holds_the_free_fermions_ground_energy():
    hops = -2 * np.cos(np.pi * np.arange(1, 7) / 7)
    free = 2 * np.sort(np.add.outer(hops, hops).ravel())[:18].sum()
    found = hc.estimate("hubbard-6x6:u=1", error=0.2, formula="tiles")
    assert found.window[0] < free and -free + 36 < found.window[1]


def test_a_level_at_the_one_norm_is_inside_the_window():
    found = hc.estimate("1 Z0 Z1 + 0.5 Z0", error=0.01)
    assert found.window[0] < -1.53 and found.window[1] > 1.53
    assert found.initial_state == "01"


@pytest.fixture(scope="module")
def stretched(tmp_path_factory):
    """Its lowest determinant is not the SCF's."""
    field = scf.RHF(gto.M(atom="N 0 0 0; N 0 0 2.2", symmetry="D2h", verbose=0)).run()
    active, path = mcscf.CASCI(field, 6, 6), tmp_path_factory.mktemp("n2") / "n2.fcidump"
    (one, core), two = active.get_h1eff(), active.get_h2eff()
    fcidump.from_integrals(str(path), one, two, 6, 6, core)
    energy, vector = fci.direct_spin0.kernel(one, two, 6, 6, ecore=core, max_cycle=300)
    return path, energy, vector


def weight_in(vector, bits):
    up, down = (fci.cistring.str2addr(6, 3, int(bits[k::2], 2)) for k in (1, 0))
    return vector[up, down] ** 2


def test_the_start_overlaps_with_the_ground_state(stretched):
    path, energy, vector = stretched
    assert weight_in(vector, hc.inspect(path).reference) < 0.05
    found = hc.estimate(path, grouping="fc-si", figure="alpha", taper=True)
    assert weight_in(vector, found.recipe["initial_state"]) > 0.1
    assert found.window[0] < energy and "one run in about" in found.notes[0]
    options = {"phase_estimation": True, "taper": True, "guarantee": "none", "effort": 0}
    built = hc.compile(path, steps=1, order=2, **options)
    assert built.report.recipe["initial_state"] == found.recipe["initial_state"]
    assert np.linalg.eigvalsh(built.hamiltonian.to_matrix())[0] == pytest.approx(energy, abs=1e-5)


def test_a_degenerate_ground_level_keeps_its_reference():
    found = hc.estimate("O 0 0 0; H 0 0 0.97", grouping="fc-si", figure="alpha")
    assert "initial_state" not in found.recipe and "weight" not in str(found.notes)


def test_without_full_ci_the_start_is_the_scfs_determinant(stretched, monkeypatch):
    monkeypatch.setattr(start, "_MOST_DETERMINANTS", 0)
    assert start.overlapping(prepare_job(stretched[0], None, {})).options.initial_state == (
        "000000111111"
    )


def test_a_walks_steps_suffice_up_to_the_determinant_that_it_starts_from():
    own = prepare_job("h4", None, {"initial_state": "00110011"}).evolution.molecule
    wanted = hc.inspect("h4", initial_state="00110011").reference_energy
    assert response_of(own, "auto", 1.6e-3).ceiling == pytest.approx(wanted)


def test_perturbation_theory_is_not_built_on_an_scf_that_did_not_converge(monkeypatch):
    own, field = prepare_job("h4", None, {}).evolution.molecule, solvers._field
    assert response_of(own, "estimated", 1.6e-3).kind == "estimated"
    monkeypatch.setattr(
        solvers, "_field", lambda *given: field(*given).set(max_cycle=1, conv_tol=0)
    )
    assert response_of(own, "estimated", 1.6e-3).kind == "bound"
    assert response_of(own, "auto", 1.6e-3).kind == "measured"


def test_a_long_step_keeps_the_large_levels_of_a_stretched_radical():
    geometry, options, ground = list(molecules(0, 7))[-1]
    energies, weights = spectrum(geometry, taper=True, **options)
    read, odds = trotter_odds(geometry, hc.estimate(geometry, **options))
    right, low = shares(read, odds, ground)
    assert right > 0.95 * weights[energies < ground + 1e-3].sum() and low < 5e-4
    large = energies[weights > 0.05]
    assert len(large) > 1
    for energy in large:
        assert odds[read < energy - 8e-3].sum() < weights[energies < energy - 1e-6].sum() + 0.06


def test_phase_estimation_round_an_estimates_step_holds_every_level(tmp_path):
    source, options = "Li 0 0 0; H 0 0 1.23", {"active_space": (2, 3)}
    found = hc.estimate(source, effort=0, **options)
    (path := tmp_path / "step.json").write_text(found.to_json())
    built = hc.compile(source, config=path, phase_estimation=True)
    energies, _ = spectrum(source, taper=True, **options)
    assert found.short_steps and built.report.recipe["steps"] == 1
    assert built.report.window[0] < energies[0] and energies[-1] < built.report.window[1]
    assert built.report.error.value <= 1.6e-3
    assert shares(*textbook_odds(source, built.report), energies[0])[0] > 0.9
