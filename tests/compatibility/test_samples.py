"""What a release stored still opens, and rebuilds a circuit that meets the stored error."""

import json
import tomllib
from pathlib import Path

import pytest

import hamsim_compiler as hc
from hamsim_compiler.driver.options import options_of
from hamsim_compiler.frontend.recipes import read_recipe
from tests.compatibility.interface import key_paths
from tests.oracles import aer_unitary, energy_shift

DATA = Path(__file__).parents[1] / "data"


def samples(pattern):
    paths = sorted(DATA.glob(f"*/{pattern}"))
    assert paths, pattern
    return pytest.mark.parametrize("path", paths, ids=lambda path: str(path.relative_to(DATA)))


@samples("report-*.json")
def test_a_report_rebuilds_its_circuit(path, monkeypatch):
    monkeypatch.chdir(path.parent)
    stored = json.loads(path.read_text())
    source, recipe, error = stored["source"], stored["recipe"], stored["error"]
    report = hc.compile(source, config=path).report.to_dict()
    assert recipe.items() <= json.loads(json.dumps(report["recipe"])).items()
    # A recipe needs no search, so no candidates are listed.
    assert key_paths(stored | {"candidates": []}) - key_paths(report) == set()
    assert (report["qubits"], report["ancillas"]) == (stored["qubits"], stored["ancillas"])
    assert report["error"]["kind"] == error["kind"] and report["error"]["value"] <= error["target"]
    if "phase_estimation" in recipe:
        energy = hc.run(source, config=path, shots=50).observables["energy"]
        assert abs(energy.value - energy.exact) <= error["target"]
    elif recipe["formula"] == "qdrift":  # The bound is on the mean over seeds, not on one circuit.
        assert report["error"]["value"] == pytest.approx(error["value"])
    else:
        assert hc.verify(source, config=path).error <= error["target"]


@samples("report-suzuki.json")
def test_a_search_lists_its_candidates_with_the_same_keys(path):
    stored, report = (
        json.loads(path.read_text()),
        hc.compile("h2", config=path, steps="auto").report,
    )
    assert key_paths(stored["candidates"]) - key_paths(report.to_dict()["candidates"]) == set()


@samples("estimate-*.json")
def test_an_estimate_rebuilds_its_step(path):
    stored = json.loads(path.read_text())
    step = hc.compile(stored["source"], config=path)
    assert stored["recipe"].items() <= step.report.recipe.items()
    assert step.circuit.num_qubits + 1 == stored["qubits"]
    shift = energy_shift(aer_unitary(step.circuit), step, stored["time_step"])
    # The procedure for a partitioning has only the leading order of the shift.
    slack = 1.1 if stored["recipe"]["grouping"] == "fc-si" else 1 + 1e-4
    assert abs(shift) <= stored["budget"]["trotter"] * slack


@samples("estimate-partitioned.json")
def test_an_estimate_keeps_its_keys_and_its_count(path):
    stored, found = json.loads(path.read_text()), hc.estimate("h2", grouping="fc-si")
    assert key_paths(stored) - key_paths(found.to_dict()) == set()
    assert found.t_count == pytest.approx(stored["t_count"], rel=1e-3)


@samples("walk.json")
def test_an_estimate_by_qubitization_is_found_again(path):
    stored, found = json.loads(path.read_text()), hc.estimate("h2", config=path)
    assert key_paths(stored) - key_paths(found.to_dict()) == set()
    assert found.method == "qubitization" and found.toffoli_count <= 1.05 * stored["toffoli_count"]


@samples("recipe*.toml")
def test_a_toml_recipe_is_followed(path):
    stored, result = tomllib.loads(path.read_text()), hc.compile("h2", config=path)
    assert all(
        result.report.recipe[name] == stored[name]
        for name in stored.keys() - {"format", "document"}
    )
    assert hc.verify("h2", circuit=result.circuit).error <= stored["error"]


@pytest.mark.parametrize(
    "path", sorted(DATA.glob("0.[12].0/report-*.json")), ids=lambda path: path.stem
)
def test_the_recipe_on_a_release_s_web_page_means_what_its_report_does(path, tmp_path):
    recipe = json.loads(path.read_text())["recipe"]
    lines = ["format = 1", *(f"{name} = {json.dumps(value)}" for name, value in recipe.items())]
    (page := tmp_path / "page.toml").write_text("\n".join(lines))
    options = options_of(read_recipe(page), {})
    assert options == options_of(read_recipe(path), {})
    assert (options.stabilise, options.localise) == (False, recipe.get("localise", False))


@samples("circuit*")
def test_a_circuit_file_brings_its_recipe(path):
    check = hc.verify("h2", circuit=path)
    assert (check.time, check.metric, check.target, check.passed) == (0.7, "operator", 2e-3, True)
    assert not hc.verify("h2", circuit=path, mapping="jordan-wigner").passed


def test_a_report_with_all_its_candidates_opens_whole():
    path = DATA / "report-format-1.json"
    stored, report = json.loads(path.read_text()), hc.compile("h2", config=path).report.to_dict()
    assert stored["recipe"].items() <= report["recipe"].items()
    assert key_paths(stored | {"candidates": []}) - key_paths(report) == set()
