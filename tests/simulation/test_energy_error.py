import numpy as np
import pytest

import hamsim_compiler as hc
from tests.oracles import aer_unitary, random_operator


def shift_on_aer(result, time, allowed=slice(None)):
    matrix = result.hamiltonian.to_matrix()
    energies, states = np.linalg.eigh(matrix[allowed][:, allowed])
    values, vectors = np.linalg.eig(aer_unitary(result.circuit))
    nearest = np.abs(states[:, 0].conj() @ vectors[allowed]).argmax()
    return abs(np.angle(values[nearest] * np.exp(1j * energies[0] * time)) / time)


@pytest.mark.parametrize(
    ("order", "steps", "time"), [(1, 4, 0.5), (2, 1, 0.4), (2, 9, -2), (4, 2, 1)]
)
def test_the_shift_is_that_of_the_circuit(rng, order, steps, time):
    operator = 0.5 * random_operator(rng, 5, 20)
    options = {"metric": "energy", "order": order, "steps": steps, "time": time}
    result = hc.compile(operator, **options)
    true = shift_on_aer(result, time)
    assert result.report.error.value == pytest.approx(true, rel=1e-3)
    assert hc.verify(operator, **options).error == pytest.approx(true, rel=1e-3)
    assert hc.compile(operator, guarantee="bound", **options).report.error.value >= true


@pytest.mark.parametrize("guarantee", ["auto", "estimated", "bound"])
def test_a_molecule_meets_its_target_with_its_own_electrons(h4_file, guarantee):
    options = {"metric": "energy", "error": 2e-4, "time": 0.7, "electrons": 3, "effort": 0}
    result = hc.compile(h4_file, guarantee=guarantee, **options)
    states = np.arange(256)
    allowed = (np.bitwise_count(states) == 3) & (np.bitwise_count(states & 0x55) == 2)
    true, error = shift_on_aer(result, 0.7, allowed), result.report.error
    assert error.kind == guarantee.replace("auto", "measured")
    assert true <= 1.01 * error.value <= 1.01 * 2e-4
    assert guarantee == "bound" or true == pytest.approx(error.value, rel=0.01)


@pytest.mark.parametrize("guarantee", ["measured", "bound"])
def test_a_long_time_does_not_hide_the_shift(guarantee):
    options = {"metric": "energy", "guarantee": guarantee, "order": 2, "formula": "suzuki"}
    short, long = (hc.compile("h2", time=time, **options).report for time in (4, 4000))
    assert long.recipe["steps"] > 500 * short.recipe["steps"]
