import json

import numpy as np
import pytest
from pyscf import fci

import hamsim_compiler as hc
from hamsim_compiler.cli.main import main
from tests.oracles import aer_unitary, random_operator


@pytest.mark.parametrize(
    ("source", "grouping", "figure", "printed"),
    [
        ("h2", "qwc-si", "epsilon", 6.2e6),
        ("h2", "fc-si", "alpha", 1.4e7),
        ("lih", "qwc-si", "epsilon", 2.5e8),
        ("lih", "fc-si", "epsilon_app", 2.7e8),
    ],
)
def test_the_papers_procedure_gives_its_tables(source, grouping, figure, printed):
    found = hc.estimate(source, grouping=grouping, figure=figure)
    assert found.t_count == pytest.approx(printed, rel=0.2)
    assert sum(found.budget.values()) == pytest.approx(1.6e-3)
    product = found.rotations_per_step * found.t_per_rotation * found.steps
    assert found.t_count == pytest.approx(product, rel=1e-3)


def test_the_searched_step_is_cheaper_and_keeps_its_budget_on_aer(h4, h4_file, tmp_path, capsys):
    assert main(["estimate", str(h4_file), "--json", "--effort", "0"]) == 0
    (path := tmp_path / "estimate.json").write_text(capsys.readouterr().out)
    found, step = json.loads(path.read_text()), hc.compile(h4_file, config=path)
    assert found["t_count"] < hc.estimate(h4_file, grouping="fc-si").t_count / 1.3
    assert found["qubits"] == step.circuit.num_qubits + 1 < 9
    assert found["rotations_per_step"] <= step.report.counts.rotations
    values, vectors = np.linalg.eig(aer_unitary(step.circuit))
    value = values[np.abs(vectors[int(step.initial_state, 2)]).argmax()]
    shift = np.angle(value * np.exp(1j * fci.FCI(h4).kernel()[0] * found["time_step"]))
    assert abs(shift) / found["time_step"] <= found["budget"]["trotter"] * (1 + 1e-4)


@pytest.mark.parametrize(
    "source", ["1 Z0 Z1 + 0.5 Z0", "1 X0 + 0.5 Y0", "heisenberg-4", "hubbard-2"]
)
@pytest.mark.parametrize("guarantee", ["auto", "bound"])
def test_any_hamiltonian_has_an_estimate(source, guarantee):
    found = hc.estimate(source, error=0.01, guarantee=guarantee, effort=0)
    assert found.t_count > 0 and sum(found.budget.values()) == pytest.approx(0.01)


def test_an_estimate_and_a_report_serve_as_each_others_recipes(rng, tmp_path):
    found = hc.estimate(operator := random_operator(rng, 3, 9), grouping="none")
    shift = hc.compile(operator, **found.recipe).report.error.value
    assert shift == pytest.approx(found.budget["trotter"], rel=0.1)
    hc.compile("h2", basis="6-31g").save_report(tmp_path / "report.json")
    assert hc.estimate("h2", config=tmp_path / "report.json", effort=0) == hc.estimate(
        "h2", basis="6-31g", effort=0, mapping="jordan-wigner"
    )


def test_phase_estimation_is_built_from_the_step_that_was_costed(tmp_path):
    found = hc.estimate("h4", effort=0)
    (path := tmp_path / "estimate.json").write_text(found.to_json())
    assert found.recipe["formula"] == "multirate"
    whole = hc.compile("h4", config=path, phase_estimation=True)
    time = whole.report.recipe["time"]
    assert 1 <= found.time_step / time <= 2**found.short_steps
    step = hc.compile("h4", config=path, time=time)
    assert (found.recipe | {"time": time}).items() <= whole.report.recipe.items()
    assert whole.rotations() == step.rotations()
    assert whole.report.budget.formula <= found.budget["trotter"] * (1 + 1e-4)
    # Between two steps, the outer layers of diagonal terms merge.
    diagonal = sum(set(label) <= {"I", "Z"} for label in step.hamiltonian.paulis.to_labels()) - 1
    assert len(whole.rotations()) - diagonal == found.rotations_per_step
    assert whole.report.error.value <= found.error
