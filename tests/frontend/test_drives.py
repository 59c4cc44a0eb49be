"""The forms of a Hamiltonian that changes with time, and who refuses them."""

import math

import numpy as np
import pytest
from qiskit.circuit import Parameter
from qiskit.quantum_info import SparsePauliOp

import hamsim_compiler as hc
from hamsim_compiler.frontend.drives.sampling import sampled

ZZ, X = SparsePauliOp("ZZ"), SparsePauliOp(["IX", "XI"])
T, QUICK = Parameter("t"), {"steps": 1, "guarantee": "none", "effort": 0}
GRID = np.linspace(0, 1, 2001)


@pytest.mark.parametrize(
    "source",
    [
        [-ZZ, (X, "-0.5cos(3t)")],
        [(-ZZ, 1), [X, lambda t, args: -0.5 * np.cos(3 * t)]],
        [-ZZ.to_matrix(), (X.to_matrix(sparse=True), (GRID, -0.5 * np.cos(3 * GRID)))],
        ["-1 Z0 Z1", ("1 X0", "-cos(3*t)/2"), ("1 X1", "-cos(3*t)/2")],
        SparsePauliOp(["ZZ", "IX", "XI"], np.array([-1, *[-0.5 * (3 * T).cos()] * 2])),
        "-Z0 Z1 - 0.5*cos(3*t) X0 - 0.5*cos(3*t)*X1",
        "# A drive.\r\n-1 ZZ\r\nIX, -cos(3*t)/2\r\n-0.5*np.cos(3*t) XI\r\n",
        "ising-2:h=cos(3*t)/2",
        "ising-2:j=2/2,h=min(cos(3*t), 2)/2",
    ],
)
def test_every_form_gives_the_same_hamiltonian(source, tmp_path):
    if isinstance(source, str) and "\n" in source:
        (path := tmp_path / "drive.txt").write_text(source, newline="")
        source = path
    found = hc.compile(source, **QUICK).hamiltonian_at(0.7).to_matrix()
    assert np.allclose(found, (-ZZ - 0.5 * math.cos(2.1) * X).to_matrix(), atol=1e-6)


def test_parameters_that_multiply_each_other():
    found = hc.compile("heisenberg-3:j=t,delta=1+t,h=2", **QUICK).hamiltonian_at(0.5)
    assert found.equiv(hc.compile("heisenberg-3:j=0.5,delta=1.5,h=2", **QUICK).hamiltonian)


@pytest.mark.parametrize(
    ("text", "function"),
    [
        ("1/(1+exp(-(t-1)/1e-4))", lambda t: (1 + np.tanh((t - 1) / 2e-4)) / 2),
        ("sqrt(t)*2^t + abs(t-0.3)", lambda t: np.sqrt(t) * 2**t + abs(t - 0.3)),
        (
            "t if 0.5 < t <= 1 or t > 1.7 else -1",
            lambda t: np.where((t > 0.5) & ((t < 1) | (t > 1.7)), t, -1),
        ),
        (
            "sign(sin(9*t))*tanh(cos(6*t))",
            lambda t: np.sign(np.sin(9 * t)) * np.tanh(np.cos(6 * t)),
        ),
        (
            "t % 0.3 + sech(40*(t-1)) + atan(9*t)",
            lambda t: t % 0.3 + 1 / np.cosh(40 * (t - 1)) + np.atan(9 * t),
        ),
    ],
)
def test_samples_follow_an_expression(text, function):
    times = np.random.default_rng(0).uniform(0, 2, 2000)
    found = sampled(text, 0, 2, "f").within(times, times[:, None])[:, 0]
    assert np.abs(found - function(times)).max() < 1e-10


@pytest.mark.parametrize(
    ("function", "message"),
    [
        ("1/(t-0.3)", r"'1/\(t-0.3\)' is not finite at t = 0.3"),
        ("sqrt(0.5-t)", "is not defined at t = 0.5"),
        ("exp(1j*t)", "is complex at t = "),
        ("cos(w*t)", "'w' is unknown"),
        ("__import__('os').getpid()*t", "may hold only numbers"),
        ("[t for t in range(9)]", "may hold only numbers"),
        ("cos(delta(t-0.5))", "must be a factor"),
        (lambda t: math.log(0.5 - t), "part 2 is not defined at t = 0.5: ValueError"),
        (lambda t: None, "gives None at t = 0"),
        (([0, 0.5], [1, 2]), "not defined at t = 1: its samples run from 0 to 0.5"),
        (([0, 0.5, 1], [1, math.inf, 2]), "not finite at t = 0.5"),
        (([0, 1, 0.5], [1, 2, 3]), "must rise"),
        (None, "no recipe has samples"),
        ("samples:AAAA", "damaged"),
    ],
)
def test_a_bad_function_is_named_with_the_time(function, message):
    with pytest.raises(hc.InputError, match=message):
        hc.compile([ZZ, (X, function)], **QUICK)


@pytest.mark.parametrize(
    ("command", "options", "name"),
    [
        *((each, {}, each) for each in ("energy", "spectrum", "estimate", "errors")),
        *(
            ("compile", {"formula": f}, f"formula '{f}'")
            for f in ("qdrift", "qsp", "multiproduct", "split")
        ),
        ("compile", {"phase_estimation": True}, "phase_estimation"),
        ("compile", {"directional": True}, "directional"),
        ("compile", {"metric": "energy"}, "metric 'energy'"),
        ("compile", {"drop": 0.1}, "drop"),
        ("compile", {"time": T, "steps": 1}, "a Parameter as the time"),
        ("run", {"observable": "energy"}, "observable 'energy'"),
    ],
)
def test_nothing_takes_a_drive_for_static(command, options, name):
    with pytest.raises(hc.InputError, match=f"{name} needs a Hamiltonian that does not change"):
        getattr(hc, command)("ising-4:h=t", **options)


def test_what_is_for_drives_alone_is_refused_without_one():
    with pytest.raises(hc.InputError, match="'magnus' is for a Hamiltonian that changes"):
        hc.compile("ising-4", formula="magnus")
    with pytest.raises(hc.InputError, match="an observable needs a Hamiltonian that does not"):
        hc.run("ising-4", observable="ising-4:h=t")
    with pytest.raises(hc.InputError, match="a bound needs the derivatives"):
        hc.compile([ZZ, (X, math.cos)], guarantee="bound")


def test_a_recipe_stores_a_function_as_its_samples(tmp_path):
    result = hc.compile([ZZ, (X, math.sin)], effort=0, formula="blanes-moan")
    result.save_report(report := tmp_path / "report.json")
    assert hc.compile([ZZ, (X, None)], config=report).qasm() == result.qasm()
    assert hc.compile([ZZ, (X, math.cos)], config=report).circuit != result.circuit


def test_a_scan_varies_a_drive(tmp_path):
    (recipe := tmp_path / "scan.toml").write_text(
        'inputs = ["ising-3:h=1-t/{length}"]\nformula = "suzuki"\nsteps = 2\n'
        "[geometry]\nlength = [1, 4]\n"
    )
    quick, slow = (
        row["error_value"] for row in hc.scan(recipe, workers=1, store=tmp_path / "kept").rows
    )
    assert slow == hc.compile("ising-3:h=1-t/4", steps=2).report.error.value != quick


def test_inspect_gives_the_first_moment():
    found = hc.inspect("ising-4:h=cos(t),j=t", start=2, ground=True)
    static = hc.inspect(f"ising-4:h={math.cos(2)},j=2", ground=True)
    assert found.ground_energy == pytest.approx(static.ground_energy)
    assert "at t = 2" in found.notes[0]
