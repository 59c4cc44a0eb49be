"""The levels that phase estimation lists, against exact ones."""

import json

import numpy as np
import pytest
from pyscf import fci, gto, scf
from qiskit.quantum_info import SparsePauliOp
from qiskit_aer import AerSimulator

import hamsim_compiler as hc
from hamsim_compiler.cli.main import main
from hamsim_compiler.experiments.dynamics.analysis import Phase
from hamsim_compiler.experiments.dynamics.peaks import fitted_peaks

ATOMS = "H 0 0 0; H 0 0 2.2"


def drawn(levels, size, shots, seed, noise=0.0):
    """The outcomes of an ideal Fourier transform."""
    waves = np.exp(2j * np.pi * np.outer(list(levels), np.arange(size)) / size)
    odds = np.array(list(levels.values())) @ np.abs(np.fft.fft(waves) / size) ** 2
    return np.random.default_rng(seed).choice(size, shots, p=(1 - noise) * odds + noise / size)


@pytest.mark.parametrize("noise", [0.0, 0.4])
@pytest.mark.parametrize(
    "levels", [{7.5: 1.0}, {255.6: 0.97, 40.5: 0.03}, {3.0: 0.5, 6.3: 0.3, 200.5: 0.2}]
)
def test_each_level_is_one_peak_and_its_tails_are_none(levels, noise):
    for seed in range(10):
        found = sorted(fitted_peaks(drawn(levels, 256, 4096, seed, noise), 256))
        places, weights = np.array(sorted((place % 256, w) for place, w in found)).T
        assert places == pytest.approx(sorted(levels), abs=0.2)
        assert weights == pytest.approx([(1 - noise) * levels[k] for k in sorted(levels)], abs=0.04)


def test_one_shot_is_one_peak():
    assert fitted_peaks(np.array([5]), 8) == [(5.0, pytest.approx(1))]


@pytest.mark.parametrize("method", ["textbook", "iterative"])
def test_a_stretched_molecule_shows_two_levels(capsys, method):
    solver = fci.FCI(scf.RHF(gto.M(atom=ATOMS, verbose=0)).run())
    energies, vectors = solver.kernel(nroots=4)
    levels = [
        (e, v[0, 0] ** 2) for e, v in zip(energies, vectors, strict=True) if v[0, 0] ** 2 > 0.01
    ]
    line = ["run", ATOMS, "--phase-estimation", method, "--taper", "--error", "5e-3"]
    assert main([*line, "--shots", "1e3", "--json"]) == 0
    found = json.loads(capsys.readouterr().out)
    assert found["shots"] == 1000 and len(found["peaks"]) == len(levels) == 2
    for peak, (energy, weight) in zip(found["peaks"], levels, strict=True):
        assert peak["energy"] == pytest.approx(energy, abs=5e-3)
        assert peak["weight"] == pytest.approx(weight, abs=4 * peak["weight_error"])


def test_the_text_lists_the_levels_of_a_spin_model():
    operator = SparsePauliOp(["XI", "IX", "ZZ", "IZ"], [0.6, 0.3, 0.5, 0.2])
    energies, vectors = np.linalg.eigh(operator.to_matrix())
    run = hc.run(operator, initial_state="01", phase_estimation=True, error=0.02)
    assert [peak.energy for peak in run.peaks] == pytest.approx(energies, abs=0.02)
    assert [peak.weight for peak in run.peaks] == pytest.approx(abs(vectors[1]) ** 2, abs=0.03)
    assert all(f"{peak.energy:.6f}" in str(run) for peak in run.peaks)


@pytest.mark.parametrize("backend", [None, AerSimulator()])
def test_the_energy_is_the_lowest_levels_although_another_is_stronger(backend):
    options = {"initial_state": "0", "phase_estimation": True, "error": 0.1, "backend": backend}
    run = hc.run("1 Z0 + 0.4 X0", **options)
    assert run.peaks[0].weight < 0.1 * run.peaks[-1].weight
    assert run.observables["energy"].value == pytest.approx(-np.hypot(1, 0.4), abs=0.1)


def lowest_level(outcomes, success):
    phase = Phase(0.0, 1.0, success)
    return phase.lowest_level(phase.peaks((outcomes[:, None] >> np.arange(8) & 1) == 1)).energy


@pytest.mark.parametrize("flip", [0.002, 0.02, 0.1])
def test_flipped_bits_make_no_lower_energy(flip):
    for seed in range(5):
        flips = np.random.default_rng(seed).random((8192, 8)) < flip
        outcomes = drawn({21.2: 0.4, 90.0: 0.6}, 256, 8192, seed) ^ flips @ (1 << np.arange(8))
        assert lowest_level(outcomes, (1 - flip) ** 8) == pytest.approx(21.2, abs=0.5)


@pytest.mark.parametrize("levels", [{20.0: 0.6, 21.3: 0.4}, {19.5: 0.3, 20.1: 0.4, 20.5: 0.3}])
def test_the_tails_of_merged_levels_make_no_lower_energy(levels):
    for seed in range(5):
        assert lowest_level(drawn(levels, 256, 200_000, seed), 1.0) > min(levels) - 1
