import openfermion as of
import pytest
from pyscf import gto, scf
from qiskit.quantum_info import SparsePauliOp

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
        ("h101", "limit of 200"),
    ],
)
def test_bad_names(name, message):
    with pytest.raises(hc.InputError, match=message):
        hc.inspect(name)
