import csv
import json
import sys

import numpy as np
import openfermion
import pytest
from qiskit.providers.fake_provider import GenericBackendV2
from qiskit.quantum_info import SparsePauliOp

import hamsim_compiler as hc
from hamsim_compiler.cli.main import main
from tests.oracles import exact_unitary

DYNAMIC = {"formula": "multiproduct", "combination": "retry", "attempts": 2, "steps": 1}


def is_within_its_error(found, truth):
    return abs(found.value - truth) < 5 * found.standard_error + 4e-3


@pytest.mark.parametrize("taper", [False, True])
@pytest.mark.parametrize("mapping", ["jordan-wigner", "bravyi-kitaev", "parity", "ternary-tree"])
def test_counts_are_occupations_under_any_mapping(mapping, taper):
    plain = hc.compile("hubbard-3", time=0)
    state = exact_unitary(plain.hamiltonian, 0.7)[:, int(plain.initial_state, 2)]
    run = hc.run("hubbard-3", time=0.7, mapping=mapping, taper=taper, steps=3, order=4, effort=0)
    assert sum(run.counts.values()) == 4096
    for bits, count in run.counts.items():
        assert count / 4096 == pytest.approx(abs(state[int(bits, 2)]) ** 2, abs=0.04)
    for mode in range(6):
        truth = (np.abs(state) ** 2)[np.arange(64) >> mode & 1 == 1].sum()
        assert run.observables[f"n{mode}"].exact == pytest.approx(truth)
        assert is_within_its_error(run.observables[f"n{mode}"], truth)


def test_operators_and_their_standard_errors():
    current = openfermion.FermionOperator("0^ 2", 1j) + openfermion.FermionOperator("2^ 0", -1j)
    asked = {"current": current, "energy": "energy", "flip": "X0", "one": "1.5 I"}
    options = {"observable": asked, "shots": 400, "steps": 4, "order": 4, "time": 0.3, "effort": 0}
    runs = [hc.run("hubbard-2", seed=seed, **options).observables for seed in range(24)]
    plain = hc.compile("hubbard-2", time=0)
    state = exact_unitary(plain.hamiltonian, 0.3)[:, int(plain.initial_state, 2)]
    truth = np.vdot(state, plain.encode(current).to_matrix() @ state).real
    assert abs(truth) > 0.3 and runs[0]["current"].exact == pytest.approx(truth)
    assert runs[0]["flip"].exact == 0 and runs[0]["one"].value == 1.5
    for name in ("current", "energy"):
        scores = [(run[name].value - run[name].exact) / run[name].standard_error for run in runs]
        assert abs(np.mean(scores)) < 0.8 and 0.55 < np.std(scores) < 1.5


def test_post_selection_helps_under_noise():
    options = {"backend": "fake_manila", "steps": 1, "observable": ["occupations", "energy"]}
    options |= {"mitigation": "none"}
    raw, kept = (hc.run("h2", post_select=choice, **options) for choice in (False, True))
    assert raw.kept == 1 and 0.4 < kept.kept < 0.95
    assert kept.counts == {bits: n for bits, n in raw.counts.items() if bits.count("1") == 2}
    errors = [abs(r.observables["n0"].value - r.observables["n0"].exact) for r in (raw, kept)]
    assert errors[1] < errors[0]
    assert 0.02 < raw.observables["energy"].value - raw.observables["energy"].exact < 0.6


@pytest.mark.parametrize(
    "backend", ["0-1,1-2,2-3,3-4", GenericBackendV2(5, noise_info=False, seed=0)]
)
def test_routed_circuits_are_read_where_their_qubits_end(backend):
    options = {"routing": "qiskit", "observable": ["occupations", "energy"], "time": 0.5}
    run = hc.run("hubbard-2", backend=backend, steps=2, order=4, **options)
    assert all(is_within_its_error(found, found.exact) for found in run.observables.values())


def test_a_series_as_table_csv_and_plot(tmp_path, capsys):
    files = [tmp_path / f"series.{ending}" for ending in ("csv", "png", "json")]
    outputs = [word for path in files for word in ("-o", str(path))]
    assert main(["run", "0.5 X0", "--times", "0:2:5", "--observable=-1 Z0", *outputs]) == 0
    assert "exact" in capsys.readouterr().out and files[1].read_bytes().startswith(b"\x89PNG")
    rows = list(csv.DictReader(files[0].read_text().splitlines()))
    assert [float(row["'-1 Z0_exact"]) for row in rows] == pytest.approx(-np.cos(np.arange(5) / 2))
    assert len(json.loads(files[2].read_text())["points"]) == 5


@pytest.mark.parametrize(
    ("source", "options", "message"),
    [
        ("h2", {"shots": 0}, "shots must be"),
        ("h2", {"times": "0:2"}, "START:END:COUNT"),
        ("h2", {"times": [float("nan")]}, "finite"),
        ("h2", {"observable": "enrgy"}, "did you mean 'energy'"),
        ("h2", {"observable": "Z7"}, "acts on 8 qubits"),
        ("h2", {"observable": SparsePauliOp("Z", 1j)}, "not Hermitian"),
        ("h2", {"resilience": 1}, "IBM's devices"),
        ("h2", {"backend": "fake_manila", "ibm_option": ["twirl=1"]}, "no option 'twirl'"),
        ("h2", {"backend": "fake_manila", "ibm_option": ["twirling.gate=1"]}, "is refused"),
        ("h2", {"backend": "fake_manila", "shots": 2 * 10**7}, "10,000,000 executions"),
        ("ising-3", {"post_select": True}, "needs a particle number"),
        ("ising-60", {"steps": 40, "guarantee": "none", "backend": "fake_fez"}, "simulating"),
        ("h2", {"mitigation": "extrapolate"}, "did you mean 'extrapolation'"),
        ("h2", {"mitigation": "echo"}, "noisy backend"),
        ("h2", {"mitigation": "echo", "shots": 100}, "256 shots"),
        ("h2", {"objective": "total-error"}, "calibrated backend"),
        ("ising-3", {"backend": "fake_manila", "mitigation": "post-selection"}, "particles"),
    ],
)
def test_bad_requests_are_refused(source, options, message):
    with pytest.raises(hc.InputError, match=message):
        hc.run(source, **options)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"ibm_option": ["dynamical_decoupling.enable=true"], **DYNAMIC}, "dynamic circuits"),
        ({"ibm_option": ["twirling.enable_gates=true"], **DYNAMIC}, "change ibm_option"),
        ({"ibm_option": ["resilience.pec_mitigation=true"], "observable": "energy"}, "noise model"),
    ],
)
def test_what_the_client_cannot_do_on_a_fake_device_is_refused(options, message):
    with pytest.raises(hc.InputError, match=message):
        hc.run("0.5 XX + 0.3 ZI", backend="fake_manila", effort=0, shots=8, **options)


def test_the_estimator_takes_an_observable_in_small_units():
    run = hc.run("0.5 X0", backend="fake_manila", observable={"z": "1e-9 Z0 + 2e-9 I"}, effort=0)
    assert run.observables["z"].value * 1e9 == pytest.approx(2 + np.cos(1), abs=0.06)


def test_a_fermionic_observable_needs_no_coefficients():
    found = hc.run("h2", time=0, shots=10, observable={"n": "[0^ 0] - [2^ 2] + 0.5 [1^ 1]"})
    assert found.observables["n"].value == pytest.approx(1.5)


def test_a_missing_extra_is_named(monkeypatch):
    monkeypatch.setitem(sys.modules, "qiskit_ibm_runtime", None)
    for backend in ("fake_torino", "least-busy"):
        with pytest.raises(hc.InputError, match="extra 'ibm'"):
            hc.run("h2", backend=backend)
