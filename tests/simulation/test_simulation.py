import numpy as np
import pytest

import hamsim_compiler as hc
from hamsim_compiler.frontend import load
from hamsim_compiler.passes.mapping import to_qubits
from hamsim_compiler.simulation.statevector import evolution as simulation
from hamsim_compiler.simulation.statevector.rotations import multiply, rotate
from hamsim_compiler.simulation.statevector.sector import Sector, all_sectors
from tests.oracles import (
    aer_state,
    aer_unitary,
    exact_unitary,
    pauli_sum,
    phase_free_distance,
    product_of,
    random_operator,
)


@pytest.mark.parametrize(("qubits", "columns"), [(1, 1), (2, 1), (2, 4), (3, 2), (6, 1), (8, 256)])
def test_kernels_match_matrices(rng, qubits, columns):
    operator = random_operator(rng, qubits, 30)[:-1]
    terms = Sector.everything(qubits).generators(pauli_sum(operator))
    vectors = rng.normal(size=(2**qubits, 2 * columns)).view(complex)
    product = product_of([(label, 0.4 * c.real) for label, c in operator.to_list()], qubits)
    assert np.allclose(rotate(lambda: [(terms, 0.4)], vectors), product @ vectors)
    assert np.allclose(multiply(terms, vectors), -1j * operator.to_matrix() @ vectors)


@pytest.mark.parametrize("time", [0.0, 1e-9, -0.8, 60.0])
def test_exact_evolution_in_a_sector_matches_scipy(rng, time):
    operator = random_operator(rng, 7, 5)[:-1] + random_operator(rng, 7, 9, letters="Z")[:-1]
    terms, exact = pauli_sum(operator), exact_unitary(operator, time)
    sector = Sector.around(terms, rng.random(7) < 0.5)
    entries = sector.basis_states()[:, 0]
    block = exact[np.ix_(entries, entries)]
    assert sector.dimension <= 32 and np.allclose(block @ block.conj().T, np.eye(len(block)))
    assert np.allclose(simulation.exact_matrix(terms, sector, time), block, atol=1e-11)
    start = np.eye(len(block), dtype=complex)[0]
    assert np.allclose(simulation.exact_state(terms, sector, time, start), block[:, 0], atol=1e-11)


@pytest.mark.parametrize("mapping", ["jordan-wigner", "bravyi-kitaev"])
def test_lih_has_sixteen_sectors(mapping):
    sectors = all_sectors(to_qubits(load("lih"), mapping=mapping)[0].hamiltonian, 100)
    assert (len(sectors), sectors[0].dimension) == (16, 256)


@pytest.mark.parametrize(("order", "steps"), [(1, 3), (2, 2), (4, 1), (2, 300)])
def test_reported_errors_are_those_of_the_circuit(rng, order, steps):
    operator = random_operator(rng, 5, 3) + random_operator(rng, 5, 6, letters="Z")
    exact = exact_unitary(operator, 0.6)
    result = hc.compile(operator, time=0.6, order=order, steps=steps)
    expected = np.linalg.norm(aer_unitary(result.circuit) - exact, 2)
    assert (result.report.error.metric, result.report.error.kind) == ("operator", "measured")
    assert result.report.error.value == pytest.approx(expected, rel=1e-5)

    result = hc.compile(operator, time=0.6, order=order, steps=steps, initial_state="01101")
    expected = phase_free_distance(aer_state(result.circuit, "01101"), exact[:, 0b01101])
    assert result.report.error.metric == "state"
    assert result.report.error.value == pytest.approx(expected, rel=1e-5)


def test_a_small_sector_of_a_wide_register_is_measured(rng):
    small = random_operator(rng, 4, 12)
    wide = small.apply_layout([0, 63, 64, 99], 100)
    errors = [hc.compile(op, steps=3, ordering="given").report.error for op in (small, wide)]
    assert errors[1].kind == "measured"
    assert errors[1].value == pytest.approx(errors[0].value)
