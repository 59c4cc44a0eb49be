from pathlib import Path

import pytest

import hamsim_compiler as hc
from tests.oracles import heisenberg_chain

ROOT = Path(__file__).parents[2]


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"eror": 0.1}, "unknown option 'eror'; did you mean 'error'"),
        ({"mapping": "bravyi"}, "did you mean 'bravyi-kitaev'"),
        ({"order": 3}, "order must be 1 or even, not 3"),
        ({"order": 0}, "order must be greater"),
        ({"error": 0}, "error must be greater than 0"),
        ({"error": -1e-3}, "error must be greater than 0"),
        ({"error": 1e-17}, "floating point"),
        ({"time": 1e14}, "floating point"),
        ({"time": 1.7e308}, "floating point"),
        ({"time": float("nan")}, "time must be a finite number"),
        ({"time": 1j}, "time must be a real number"),
        ({"steps": 2.5}, "steps must be a valid integer"),
        ({"steps": True}, "steps must be a real number"),
        ({"effort": 4}, "effort must be less than or equal to 3"),
        ({"guarantee": "none"}, "needs steps"),
        ({"metric": "state"}, "needs an initial state"),
        ({"prepare": True}, "needs an initial state"),
        ({"initial_state": "01"}, "must have 3 bits"),
        ({"initial_state": "012"}, "0s and 1s"),
    ],
)
def test_bad_options(options, message):
    with pytest.raises(hc.InputError, match=message):
        hc.compile(heisenberg_chain(3), **options)


@pytest.mark.parametrize(
    "options", [{}, {"guarantee": "bound", "seed": 5}, {"order": 1, "error": 0.05}]
)
def test_a_recipe_rebuilds_the_same_bytes(h4_file, tmp_path, options):
    result = hc.compile(h4_file, **options)
    assert hc.compile(h4_file, **result.report.recipe).qasm() == result.qasm()
    (tmp_path / "report.json").write_text(result.report.to_json())
    assert hc.compile(h4_file, config=tmp_path / "report.json").qasm() == result.qasm()


def test_keywords_override_a_recipe(tmp_path):
    path = tmp_path / "recipe.toml"
    path.write_text("time = 2.0\nsteps = 3\n")
    recipe = hc.compile("h2", config=path, steps=4, time=None).report.recipe
    assert (recipe["time"], recipe["steps"]) == (2.0, 4)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("time = ", "not a valid recipe"),
        ("tme = 1", "did you mean 'time'"),
        ("format = 9", "format 9"),
    ],
)
def test_bad_recipes(tmp_path, text, message):
    (tmp_path / "recipe.toml").write_text(text)
    with pytest.raises(hc.InputError, match=message):
        hc.compile("h2", config=tmp_path / "recipe.toml")


def test_auto_hands_a_recipes_steps_back_to_the_search():
    stored = ROOT / "tests/data/report-format-1.json"
    assert hc.compile("h2", config=stored, error=1e-6, steps="auto").report.error.value <= 1e-6


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"gateset": "clifford+t", "backend": "fake_manila"}, "gates of its own"),
        ({"gateset": "clifford+t", "synthesis_error": 1}, "leaves nothing"),
        ({"phase_estimation": True, "order": 1}, "symmetric formula"),
        ({"phase_estimation": True, "metric": "state"}, "metric 'energy'"),
        ({"controlled": True, "max_two_qubit": 99}, "cannot count"),
    ],
)
def test_options_that_clash_are_refused(options, message):
    with pytest.raises(hc.InputError, match=message):
        hc.compile("h2", **options)
