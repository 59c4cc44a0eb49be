"""The other methods that ``estimate`` compares, and the cost of a spectrum."""

import json
import math

import numpy as np
import pytest

import hamsim_compiler as hc
from hamsim_compiler.cli.main import main
from hamsim_compiler.experiments.estimate.randomised import rounds_for


@pytest.mark.parametrize(("overlap", "signal", "angle"), [(1.0, 1.0, 1.0), (0.8, 0.7, 0.4)])
def test_robust_phase_estimation_succeeds_with_the_models_shots(overlap, signal, angle):
    generator = np.random.default_rng(0)
    ground, gap = generator.uniform(-3, 3, 3000), generator.uniform(0, 1, 3000)
    found = np.zeros(3000)
    for time, shots in zip(*rounds_for(0.01, 0.95, overlap, signal, angle, 4.0), strict=True):
        value = signal * np.exp(1j * ground * time)
        value *= overlap + (1 - overlap) * np.exp(1j * gap * time)
        x, y = (generator.binomial(int(shots), (1 + own) / 2) for own in (value.real, value.imag))
        found += np.angle((x + 1j * y - shots / 2 * (1 + 1j)) * np.exp(-1j * found * time)) / time
    assert np.mean(abs(found - ground) <= 0.01) >= 0.95


def test_a_spectrums_short_circuits_are_those_that_it_runs(capsys):
    flags = ["--spectrum", "correlation", "--operator", "Z0", "--error", "0.02", "--effort", "0"]
    assert main(["estimate", "1 Z0 Z1 + 0.4 X0 + 0.3 X1", *flags, "--method", "all", "--json"]) == 0
    steps, walk = json.loads(capsys.readouterr().out)["alternatives"]
    options = {"operator": "Z0", "error": 0.02, "effort": 0, "run": False}
    plan = hc.spectrum("1 Z0 Z1 + 0.4 X0 + 0.3 X1", "correlation", **options)
    turns = [sum(own.count_ops().get(k, 0) for k in ("rx", "ry", "rz")) for own in plan.circuits]
    assert steps["total"]["runs"] == plan.shots
    assert steps["t_count"] == pytest.approx(max(turns) * steps["t_per_rotation"], rel=0.05)
    # The walk reads a line with a standard deviation of a quarter of the resolution.
    assert 0.3 < walk["steps"] / (math.pi * walk["one_norm"] / (2 * 0.01)) <= 1.02
    assert walk["total"]["toffoli_count"] <= walk["total"]["runs"] * walk["toffoli_count"]


def test_a_spectrums_arguments_are_checked():
    with pytest.raises(hc.InputError, match="resolution"):
        hc.estimate("h2", spectrum={"kind": "absorption", "resolutoin": 0.01})
