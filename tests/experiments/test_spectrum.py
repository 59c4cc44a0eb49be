import csv
import json
import math
from dataclasses import replace

import numpy as np
import openfermion
import pytest
from pyscf import gto, mcscf, scf, tools
from qiskit.quantum_info import SparsePauliOp
from qiskit_aer import AerSimulator

import hamsim_compiler as hc
from benchmarks.spectra import full_ci
from hamsim_compiler.experiments.answers import answer
from hamsim_compiler.frontend import load
from hamsim_compiler.ir.states import Superposition
from hamsim_compiler.options import Reading
from hamsim_compiler.simulation import operator_action
from hamsim_compiler.simulation.ground.chain import ChargedChain

H2 = "H 0 0 0; H 0.3 0.4 0.6"
WATER = "O 0.1 0.2 0.3; H 0.7 0.9 0.2; H 0.6 -0.6 0.5"


def assert_has(peaks, lines, error=3e-3):
    """Each bright line, and no bright peak besides."""
    bright = lines[lines[:, 1] > 0.05 * lines[:, 1].max()]
    for energy, strength in bright:
        peak = min(peaks, key=lambda own: abs(own.energy - energy))
        assert abs(peak.energy - energy) < min(error, 4 * peak.uncertainty)
        assert abs(peak.strength - strength) < min(0.1 * strength, 4 * peak.strength_uncertainty)
    assert sum(peak.strength > 0.06 * lines[:, 1].max() for peak in peaks) <= len(bright)


def lines_of(hamiltonian, operator):
    energies, states = np.linalg.eigh(hamiltonian)
    strengths = np.abs(states.conj().T @ operator @ states[:, 0]) ** 2
    firsts = np.flatnonzero(np.diff(energies, prepend=-np.inf) > 1e-8)
    return np.column_stack([energies[firsts] - energies[0], np.add.reduceat(strengths, firsts)])


def spins(terms, size):
    return SparsePauliOp.from_sparse_list(terms, size)


@pytest.fixture(scope="module")
def absorption():
    return hc.spectrum(H2, effort=0)


@pytest.mark.parametrize("kind", ["ionisation", "attachment"])
def test_the_delivered_circuits_give_the_lines_of_full_ci(kind, tmp_path):
    plan = hc.spectrum(H2, kind, run=False, effort=0, shots=300_000, error=0.01)
    assert not plan.peaks and plan.is_accurate and plan.shots <= 300_000
    assert max(own.count_ops().get("cx", 0) for own in plan.circuits) == plan.deepest_two_qubit
    run = AerSimulator(seed_simulator=1).run(plan.circuits, shots=plan.shots_each)
    plan.save(tmp_path / "plan.json")
    found = hc.analyse(tmp_path / "plan.json", run.result().get_counts())
    assert_has(found.peaks, full_ci(H2, kind, {}), 0.01)
    assert found.is_accurate, (found.notes, found.peaks)


def test_absorption_adds_the_axes_and_a_polarisation_takes_one(absorption):
    lines = full_ci(H2, "absorption", {})
    assert_has(absorption.peaks, lines)
    (exact,) = absorption.exact
    assert (exact.energy, exact.strength) == pytest.approx(lines[lines[:, 1].argmax()], abs=1e-6)
    (along,) = hc.spectrum(H2, polarisation="0,1,1", run=False, effort=0, error=0.05).exact
    assert along.strength / exact.strength == pytest.approx(0.5 / 0.61)


def test_the_curve_has_the_peaks_area_and_is_saved(absorption, tmp_path):
    (peak,) = absorption.peaks
    area = np.trapezoid(absorption.intensity, absorption.frequencies)
    assert area == pytest.approx(peak.strength, rel=0.03)
    assert peak.electron_volts == pytest.approx(27.2114 * peak.energy, rel=1e-5)
    for name in ("s.csv", "s.svg"):
        absorption.save(tmp_path / name)
    rows = list(csv.DictReader((tmp_path / "s.csv").read_text().splitlines()))
    assert [row["row"] for row in rows[:3]] == ["peak", "exact", "curve"]
    assert float(rows[0]["strength"]) == peak.strength
    assert json.loads(absorption.to_json())["peaks"][0]["uncertainty"] == peak.uncertainty


def drawn(plan, lines, damping=0.0):
    """The answer if every signal but the first had these lines, above the expected ground state."""
    ground, odds = plan.signals[0].expected.energies[0], []
    for k, signal in enumerate(plan.signals):
        energies, weights = np.array(lines if k else [(0, 1)]).T
        for steps, angle in signal.settings:
            time = steps * signal.step_time
            value = np.exp(1j * (angle - (ground + energies - signal.offset) * time)) @ weights
            odds.append(abs(1 + value * math.exp(-damping * time)) ** 2 / 4)
    hits = np.random.default_rng(0).binomial(plan.shots_each, np.clip(odds, 0, 1))
    return answer(plan, hits, plan.shots_each)


def test_the_peaks_follow_the_counts_and_not_the_exact_lines(absorption):
    found = drawn(absorption, [(0.4, 0.7), (1.6, 0.3)])
    assert [peak.energy for peak in found.peaks] == pytest.approx([0.4, 1.6], abs=5e-3)
    assert not found.is_accurate


def test_lines_that_the_counts_cannot_tell_apart_get_a_large_uncertainty(absorption):
    found = drawn(replace(absorption, exact=[]), [(0.89, 0.5), (0.91, 0.5)])
    (peak,) = found.peaks
    assert peak.energy == pytest.approx(0.9, abs=2e-3) and peak.uncertainty > 0.005
    assert not found.is_accurate and "cannot support" in found.notes[-1]


def test_noise_that_was_not_planned_for_is_found(absorption):
    (exact,) = absorption.exact
    found = drawn(replace(absorption, backend="elsewhere"), [(exact.energy, 0.9)], damping=0.1)
    (peak,) = found.peaks
    assert abs(peak.energy - exact.energy) < 3 * peak.uncertainty
    assert any("Noise" in note for note in found.notes)


def test_a_close_pair_is_told_apart_down_to_the_resolution():
    hamiltonian = spins([("Z", [0], 0.5), ("Z", [1], 0.51)], 2)
    operator = spins([("X", [0], 1), ("X", [1], 0.7)], 2)
    fine = hc.spectrum(hamiltonian, "correlation", operator=operator)
    assert_has(fine.peaks, np.array([(1.0, 1.0), (1.02, 0.49)]))
    coarse = hc.spectrum(hamiltonian, "correlation", operator=operator, resolution=0.05)
    (peak,) = coarse.peaks
    assert peak.strength == pytest.approx(1.49, rel=0.05) and peak.uncertainty > 0.008


def test_a_structure_factor_has_the_lines_of_each_momentum():
    found = hc.spectrum(
        "heisenberg-4:periodic",
        "structure-factor",
        momentum=["pi/2", math.pi],
        error=0.05,
        effort=0,
    )
    bonds = spins([(2 * p, [k, (k + 1) % 4], 1) for k in range(4) for p in "XYZ"], 4).to_matrix()
    for name, q in (("q=0.5π", math.pi / 2), ("q=1π", math.pi)):
        wave = spins([("Z", [k], np.exp(1j * q * k) / 4) for k in range(4)], 4).to_matrix()
        peaks = [peak for peak in found.peaks if peak.channel == name]
        assert_has(peaks, lines_of(bonds, wave), 0.05)
        assert peaks[0].electron_volts is None and name in found.intensities


def test_a_fake_device_says_that_it_is_too_noisy():
    found = hc.spectrum(
        spins([("Z", [0], 0.5), ("X", [0], 0.2)], 1),
        "correlation",
        operator="Y0",
        backend="fake_manila",
        shots=20_000,
        error=1e-3,
        effort=0,
    )
    peak = max(found.peaks, key=lambda own: own.strength)
    assert abs(peak.energy - 2 * math.hypot(0.5, 0.2)) < 4 * peak.uncertainty
    assert not found.is_accurate


def test_an_operator_acts_on_a_list_and_on_a_chain_as_its_matrix_does(monkeypatch):
    generator = np.random.default_rng(0)
    vector = generator.normal(size=32) + 1j * generator.normal(size=32)
    vector /= np.linalg.norm(vector)
    operator = spins([("XYZ"[k % 3], [k], 0.3 + 1j * k) for k in range(5)] + [("", [], 0.4)], 5)
    monkeypatch.setattr(operator_action, "_MOST_LISTED_SITES", 0)
    wanted = operator.to_matrix() @ vector
    for state in (Superposition.of_vector(vector), ChargedChain.of_vector(vector).cut(1.0)[0]):
        found, weight = operator_action.acted_on(load(operator).hamiltonian, state)
        assert type(found) is type(state)
        assert abs(np.vdot(found.vector(), wanted)) ** 2 == pytest.approx(weight)
        assert weight == pytest.approx(np.vdot(wanted, wanted).real)


@pytest.mark.parametrize("way", ["geometry", "core", "uhf", "casci", "smaller casci", "apart"])
def test_the_references_dipole_is_pyscfs(way):
    atoms = "Li 0 0 0; H 0 0 1.6; Li 30 0 0; H 30 1.6 0" if way == "apart" else WATER
    molecule = gto.M(atom=atoms, charge=(way == "uhf") * 1, spin=(way == "uhf") * 1, verbose=0)
    field = (scf.UHF if way == "uhf" else scf.RHF)(molecule).run(conv_tol=1e-12)
    source = mcscf.CASCI(field, 5, 6) if "casci" in way else field if way == "uhf" else atoms
    options = {"core": {"frozen_core": True}, "smaller casci": {"active_space": (2, 2)}}
    system = load(source, Reading.parse(options.get(way, {})))
    filled, dipole = system.reference.reshape(-1, 2).T, system.dipole
    found = dipole.constant + np.einsum("sapp,sp->a", dipole.one_body, filled)
    assert found == pytest.approx(field.dip_moment(unit="au", verbose=0), abs=1e-5)


def test_an_fcidump_has_no_dipole(tmp_path):
    tools.fcidump.from_scf(scf.RHF(gto.M(atom=H2, verbose=0)).run(), str(tmp_path / "FCIDUMP"))
    with pytest.raises(hc.InputError, match="FCIDUMP does not hold"):
        hc.spectrum(tmp_path / "FCIDUMP")


@pytest.mark.parametrize(
    ("source", "arguments", "words"),
    [
        ("h2", {"kind": "ionization"}, "ionisation"),
        ("h2", {"polarisation": "0,0,0"}, "polarisation must"),
        ("h2", {"polarisation": "x"}, "is empty"),
        ("h2", {"momentum": 1}, "applies to kind 'structure-factor'"),
        ("h2", {"kind": "ionisation", "orbital": 2}, "from 0 to 1"),
        ("h2", {"kind": "correlation"}, "needs an operator"),
        ("h2", {"kind": "correlation", "operator": openfermion.FermionOperator("7")}, "8 modes"),
        ("h2", {"kind": "structure-factor"}, "on sites"),
        ("h2", {"resolution": math.nan}, "resolution must"),
        ("ising-2", {"kind": "ionisation"}, "needs electrons"),
        ("ising-2x2", {"kind": "structure-factor", "momentum": "pi"}, "2 components"),
        ("ising-2", {"kind": "structure-factor", "momentum": "pie"}, "in radians"),
    ],
)
def test_what_cannot_be_done_is_refused(source, arguments, words):
    with pytest.raises(hc.InputError, match=words):
        hc.spectrum(source, **arguments)
