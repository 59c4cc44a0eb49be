import math

import openfermion as of
import pytest
from pyscf import gto, scf
from qiskit.quantum_info import Operator, SparsePauliOp

import hamsim_compiler as hc


def hamiltonian(source):
    return hc.compile(source, time=0, steps=1, guarantee="none").hamiltonian


@pytest.mark.parametrize("periodic", [False, True])
@pytest.mark.parametrize("shape", [(5, 1), (3, 2), (2, 2), (3, 4)])
def test_hubbard_is_openfermions(shape, periodic):
    expected = of.fermi_hubbard(*shape, 0.5, 3.0, chemical_potential=0.2, periodic=periodic)
    name = f"hubbard-{shape[0]}x{shape[1]}:t=0.5,u=3,mu=0.2,periodic={periodic}"
    assert hamiltonian(name).equiv(hamiltonian(expected))


def test_the_hubbard_dimer():
    found = hc.inspect("Hubbard_2:U=8", ground=True)
    assert (found.reference, found.reference_energy) == ("1001", 0)
    assert found.ground_energy == pytest.approx(4 - 20**0.5)
    assert hc.inspect("hubbard-6:u=2", ground=True).ground_energy == pytest.approx(-4.54631379)


def test_spin_models():
    expected = SparsePauliOp(["IZZ", "ZZI", "ZIZ", "IIX", "IXI", "XII"], [-1] * 3 + [-0.5] * 3)
    assert hamiltonian("ising-3:h=0.5,periodic").equiv(expected)
    assert hamiltonian("heisenberg-2:j=2,delta=0.5").equiv(
        SparsePauliOp(["XX", "YY", "ZZ"], [2, 2, 1])
    )
    square = hc.inspect("heisenberg-2x2", ground=True)
    assert (square.initial_state, square.reference_energy) == ("0110", -4)
    assert square.ground_energy == pytest.approx(-8)


def on(size, letters, *sites):
    return SparsePauliOp.from_sparse_list([(letters, sites, 1)], size)


def test_power_laws():
    places = [(x, y) for y in range(2) for x in range(3)]
    pairs = [(a, b, math.dist(places[a], places[b])) for a in range(6) for b in range(a)]
    n = [(on(6, "I", q) - on(6, "Z", q)) / 2 for q in range(6)]
    atoms = sum(5 / r**6 * n[a] @ n[b] for a, b, r in pairs)
    atoms += sum(1.5 * on(6, "X", q) - 0.7 * n[q] for q in range(6))
    assert Operator(hamiltonian("rydberg-3x2:omega=3,delta=0.7,v=5")) == Operator(atoms)
    ring = [(a, b, min(a - b, 5 - a + b) ** -1.5) for a in range(5) for b in range(a)]
    ising = -sum(w * on(5, "ZZ", a, b) for a, b, w in ring)
    ising -= sum(on(5, "X", q) + 0.3 * on(5, "Z", q) for q in range(5))
    assert hamiltonian("ising-5:alpha=1.5,hz=0.3,periodic").equiv(ising)
    xy = sum(w * (1.5 * on(5, "XX", a, b) + 0.5 * on(5, "YY", a, b)) for a, b, w in ring)
    assert hamiltonian("xy-5:alpha=1.5,gamma=0.5,periodic").equiv(xy)


def test_second_neighbours():
    # Majumdar and Ghosh's ring has the energy of its singlets.
    assert hc.inspect("j1j2-8:periodic", ground=True).ground_energy == pytest.approx(-12)
    diagonals = [(0, 4), (1, 3), (1, 5), (2, 4)]
    expected = sum(on(6, pair, *bond) for bond in diagonals for pair in ("XX", "YY", "ZZ"))
    assert hamiltonian("j1j2-3x2:j1=0,j2=1").equiv(expected)


def test_the_schwinger_model_obeys_gauss_law():
    flux, expected = 0.2 * on(5, "I", 0), -0.35 * on(5, "Z", 4)
    for k in range(4):
        flux += (on(5, "Z", k) - (-1) ** k * on(5, "I", 0)) / 2
        expected += 1.3 * flux @ flux - 0.35 * (-1) ** k * on(5, "Z", k)
        expected += (on(5, "XX", k, k + 1) + on(5, "YY", k, k + 1)) / 2
    assert Operator(hamiltonian("schwinger-5:m=0.7,j=1.3,field=0.2")) == Operator(expected)


@pytest.mark.parametrize("model", ["ising", "heisenberg", "hubbard", "rydberg"])
def test_disorder_is_a_seeded_field(model):
    first, again, other = (hamiltonian(f"{model}-6:disorder=2,seed={k}") for k in (1, 1, 2))
    fields = (first - hamiltonian(f"{model}-6")).simplify()
    assert first == again != other
    assert not fields.paulis.x.any() and fields.paulis.z.sum(axis=1).max() == 1
    assert 0.3 < abs(fields.coeffs[fields.paulis.z.any(axis=1)]).max() <= 2


@pytest.mark.parametrize("atoms", [1, 3, 6])
def test_hydrogen_chains(atoms):
    molecule = gto.M(atom=[("H", (0, 0, 0.9 * k)) for k in range(atoms)], spin=atoms % 2, verbose=0)
    found = hc.inspect(f"h{atoms}:spacing=0.9")
    assert found.reference_energy == pytest.approx(scf.RHF(molecule).kernel())


@pytest.mark.parametrize(
    ("name", "message"),
    [
        ("hubbard", "did you mean 'hubbard-4x4'"),
        ("hubard-6", "did you mean 'hubbard-6'"),
        ("ising-0", "at least one site"),
        ("ising-4:g=1", "no parameter 'g'"),
        ("ising-4:h=big", "must be a number"),
        ("ising-101x100", "limit of 10,000"),
        ("hubbard-999999x999999", "limit of 10,000"),
        ("ising-4:disorder=1,seed=0.5", "whole number"),
        ("xy-4:alpha=-1", "0 or more"),
        ("rydberg-40x40", "limit of 1,000"),
        ("schwinger-3x3", "open chain"),
        ("h101", "limit of 200"),
    ],
)
def test_bad_names(name, message):
    with pytest.raises(hc.InputError, match=message):
        hc.inspect(name)
