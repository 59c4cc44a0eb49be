"""Standard errors against the scatter of repeated runs."""

import numpy as np
import pytest
from qiskit.providers.fake_provider import GenericBackendV2

import hamsim_compiler as hc
from hamsim_compiler.backends.ibm import ESTIMATOR, SAMPLER, results
from hamsim_compiler.backends.sampling import Shots, seeds_from
from hamsim_compiler.experiments.dynamics import local

# The state is (|00> - i|11>)/√2, so both terms of the observable always agree. Without their
# covariance, the error would come out too small by √2.
BELL = {"time": np.pi / 4, "steps": 1, "order": 1, "effort": 0, "observable": {"z": "1 Z0 + 1 Z1"}}
TWIRLS = {"num_randomizations": 10}


def ratio(pairs):
    """Of the scatter to the errors that were claimed."""
    values, errors = np.array(pairs).T
    return values.std(ddof=1) / np.sqrt(np.mean(errors**2))


@pytest.fixture
def captured(monkeypatch):
    """What a run prepares, so that it can be repeated without compiling again."""
    found, on_fake, workloads = {}, local._on_fake, local.workloads
    monkeypatch.setattr(local, "workloads", lambda *a: found.update(w := workloads(*a)) or w)
    monkeypatch.setattr(local, "_on_fake", lambda d, *a: found.update(design=d) or on_fake(d, *a))
    monkeypatch.setattr(results, "_MOST_SAMPLES", 8)
    return found


@pytest.mark.parametrize("backend", ["aer", "0-1", GenericBackendV2(2, seed=1), "fake_manila"])
def test_the_circuits_of_a_run_are_independent(backend):
    options = BELL | {"time": None, "times": [BELL["time"]] * 3, "observable": "occupations"}
    run, again = (hc.run("1 XX", backend=backend, seed=2**63, **options) for _ in range(2))
    assert len({str(point.counts) for point in run.points}) == 3 and run == again


def test_the_estimators_error_has_the_covariance():
    run = hc.run("1 XX", backend="fake_manila", resilience=0, shots=400, **BELL)
    agreement = (run.counts["00"] + run.counts["11"]) / 400  # Noise makes it less than 1.
    expected = 2 * np.sqrt(agreement / 400)
    assert run.observables["z"].standard_error == pytest.approx(expected, rel=0.12)


@pytest.mark.parametrize("resilience", [0, 1, 2])
def test_the_estimators_error_is_its_scatter(captured, resilience):
    options = {"resilience": resilience, "shots": 200, "ibm_option": {"twirling": TWIRLS}}
    hc.run("1 XX", backend="fake_manila", **options, **BELL)
    seeds = seeds_from(1)
    means = [results.means_of(captured[ESTIMATOR].simulate(seeds))[0][:2] for _ in range(30)]
    # An exponential fit to values near 0 is erratic, and there the error is on the safe side.
    assert (0.7 if resilience < 2 else 0.4) < ratio(means) < 1.3


def test_shots_that_share_a_twirl_are_a_cluster(captured, rng):
    options = BELL | {"observable": None, "ibm_option": {"twirling.enable_gates": True}}
    hc.run("1 XX", backend="fake_manila", shots=640, **options)
    raw = captured[SAMPLER].simulate(seeds_from(0))
    ((_, total, twirls),) = results.samples_of(raw, "bits")
    assert np.bincount(twirls).tolist() == [64] * 10
    pairs = []
    for _ in range(100):  # A coherent error gives each twirl odds of its own.
        bits = rng.random((total, 2)) < rng.uniform(0.2, 0.8, 10)[twirls, None]
        found = captured["design"].analysis.read([Shots(bits, total, twirls)], [], [])
        pairs.append((found.observables["n0"].value, found.observables["n0"].standard_error))
    assert 0.8 < ratio(pairs) < 1.2
