import numpy as np
import pytest
from pyscf import gto, mcscf, scf
from qiskit import qasm2, qasm3, transpile
from qiskit_aer import AerSimulator

import hamsim_compiler as hc


def casci(atoms, electrons, orbitals):
    field = scf.RHF(gto.M(atom=atoms, basis="sto-3g", verbose=0)).run()
    return mcscf.CASCI(field, orbitals, electrons).kernel()[0]


@pytest.mark.parametrize("method", ["textbook", "iterative"])
@pytest.mark.parametrize(
    ("atoms", "space"), [("H 0 0 0; H 0 0 1", (2, 2)), ("Li 0 0 0; H 0 0 1.6", (2, 3))]
)
def test_phase_estimation_finds_the_ground_energy(method, atoms, space):
    run = hc.run(atoms, phase_estimation=method, active_space=space, taper=space[1] > 2, shots=300)
    energy = run.observables["energy"]
    assert abs(energy.value - casci(atoms, *space)) <= energy.standard_error <= 1.6e-3
    assert energy.exact == pytest.approx(casci(atoms, *space))


@pytest.mark.parametrize("method", ["textbook", "iterative"])
def test_the_file_for_phase_estimation_gives_the_textbook_distribution(method):
    options = {"phase_estimation": method, "phase_bits": 4, "time": 0.8, "error": 0.2}
    result = hc.compile("0.3 X0 + 0.4 Z0 + 7 I", initial_state="1", steps=4, order=4, **options)
    simulator = AerSimulator(seed_simulator=1)
    circuit = transpile(qasm3.loads(result.qasm()), simulator, optimization_level=0)
    counts = simulator.run(circuit, shots=2000).result().get_counts()
    for outcome in range(16):
        angles = 2 * 0.8 * (np.array([-0.5, 0.5]) + 0.4) - 2 * np.pi * outcome / 16
        odds = np.abs(np.exp(1j * np.outer(angles, range(16))).mean(axis=1)) ** 2 @ [0.9, 0.1]
        assert counts.get(f"{outcome:04b}", 0) / 2000 == pytest.approx(odds, abs=0.04)
    if method == "textbook":
        assert qasm2.loads(result.qasm(2)).count_ops() == result.circuit.count_ops()
    else:
        with pytest.raises(hc.InputError, match="dynamic circuit"):
            result.qasm(2)


@pytest.mark.parametrize(
    ("options", "words"),
    [({"time": 50}, "wrap round"), ({"initial_state": "1100"}, "another one")],
)
def test_phase_estimation_says_when_it_may_mislead(options, words):
    notes = " ".join(hc.run("h2", phase_estimation=True, taper=True, error=0.01, **options).notes)
    assert words in notes and ("found another" in notes) == ("time" in options)
