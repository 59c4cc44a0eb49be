"""Permutational symmetry of integrals, and the symmetry sector of the reference."""

import itertools

import numpy as np
import openfermion as of
import pytest
from pyscf import ao2mo, fci, gto, mcscf, scf
from pyscf.tools import fcidump

import hamsim_compiler as hc

MOMENTA = [0, 0, 1, -1]


def text_of(one_body, two_body, header, keep=lambda *indices: True, electrons=2):
    lines = [f"&FCI NORB={len(one_body)},NELEC={electrons},{header} /"]
    for indices, value in np.ndenumerate(two_body):
        if abs(value) > 1e-12 and keep(*indices):
            lines.append(f"{value} {' '.join(str(k + 1) for k in indices)}")
    for p, q in itertools.combinations_with_replacement(range(len(one_body)), 2):
        lines.append(f"{one_body[p, q]} {p + 1} {q + 1} 0 0")
    return "\n".join([*lines, "0.0 0 0 0 0"])


@pytest.fixture(scope="module")
def rotating():
    """Two sigma and two pi orbitals of LiH: integrals over e^{±iφ}, and FCI over cos and sin."""
    field = scf.RHF(gto.M(atom="Li 0 0 0; H 0 0 1.5", symmetry=True, verbose=0)).run()
    orbitals = field.mo_coeff[:, 1:5]
    h, g = (
        orbitals.T @ field.get_hcore() @ orbitals,
        ao2mo.restore(1, ao2mo.full(field.mol, orbitals), 4),
    )
    u = np.eye(4, dtype=complex)
    u[2:, 2:] = np.array([[1, 1], [1j, -1j]]) / np.sqrt(2)
    turned = np.einsum("pqrs,pa,qb,rc,sd->abcd", g, u.conj(), u, u.conj(), u)
    assert np.abs(turned.imag).max() < 1e-12
    return (u.conj().T @ h @ u).real, turned.real, fci.direct_spin1.kernel(h, g, 4, 2)[0], (h, g)


def is_first_of_four(p, q, r, s):
    return (p, q, r, s) == max((p, q, r, s), (r, s, p, q), (q, p, s, r), (s, r, q, p))


def is_first_of_eight(p, q, r, s):
    other_is_zero = MOMENTA[p] != MOMENTA[q]
    return is_first_of_four(p, q, r, s) and (other_is_zero or (p >= q and r >= s))


@pytest.mark.parametrize(
    ("header", "keep"),
    [
        ("SYMLZ=2*0,1,-1", is_first_of_eight),
        ("SYMLZ=0,0,1,-1", is_first_of_four),
        ("", is_first_of_four),
        ("IGENERAL=1", lambda *indices: True),
    ],
)
def test_orbitals_with_angular_momentum(rotating, write, read, header, keep):
    text = text_of(*rotating[:2], header, keep)
    assert hc.inspect(write(text), ground=True).ground_energy == pytest.approx(
        rotating[2], abs=1e-8
    )
    spectra = (
        np.linalg.eigvalsh(read(each).to_matrix()) for each in (text, text_of(*rotating[3], ""))
    )
    assert np.allclose(*spectra, atol=1e-9)


def test_a_listing_that_needs_the_momenta_asks_for_them(rotating, write):
    with pytest.raises(hc.InputError, match="give SYMLZ"):
        hc.inspect(write(text_of(*rotating[:2], "", is_first_of_eight)))
    with pytest.raises(hc.InputError, match="delete SYMLZ"):
        hc.inspect(write(text_of(*rotating[3], "SYMLZ=0,0,1,-1")))


@pytest.mark.parametrize("grouping", ["auto", "lr", "lr-lcu", "sd-gfro"])
def test_every_partitioning_compiles_four_fold_integrals(rotating, write, grouping):
    kept = [0, 2, 3]
    h, g = rotating[0][np.ix_(kept, kept)], rotating[1][np.ix_(*[kept] * 4)]
    path = write(text_of(h, g, "SYMLZ=0,1,-1"))
    circuit = hc.compile(path, grouping=grouping, error=1e-2, effort=0).circuit
    spin_orbitals = of.chem.molecular_data.spinorb_from_spatial(h, g.transpose(0, 2, 3, 1))
    operator = of.InteractionOperator(0.0, spin_orbitals[0], spin_orbitals[1] / 2)
    assert hc.verify(operator, circuit=circuit, initial_state="000011").passed


@pytest.mark.parametrize("u", [4.0, -4.0])
def test_a_hubbard_ring_in_momentum_space(write, u):
    k = np.arange(3)
    conserves = np.add.outer(np.subtract.outer(k, k), np.subtract.outer(k, k)) % 3 == 0
    text = text_of(np.diag(-2 * np.cos(2 * np.pi * k / 3)), u / 3 * conserves, "", is_first_of_four)
    sites = hc.inspect(of.fermi_hubbard(3, 1, 1.0, u), electrons=2, ground=True)
    assert hc.inspect(write(text), ground=True).ground_energy == pytest.approx(sites.ground_energy)


def test_a_repeated_line_does_not_make_real_orbitals_complex(h4, h4_file, write):
    lines = h4_file.read_text().splitlines()
    value = next(line.split()[0] for line in lines if line.split()[1:] == list("2121"))
    found = hc.inspect(write("\n".join([*lines[:-1], f"{value} 1 2 2 1", lines[-1]])), ground=True)
    assert found.ground_energy == pytest.approx(fci.FCI(h4).kernel()[0], abs=1e-8)


@pytest.mark.parametrize("flag", ["IGENERAL", "ITGENERAL"])
def test_flags_of_storage_change_nothing(h4_file, read, flag):
    text = h4_file.read_text()
    assert read(text.replace("MS2", f"{flag}=1,MS2")) == read(text)


@pytest.mark.parametrize("mixes_spins", [True, False])
def test_general_spin_orbitals_are_refused(h4, write, rng, mixes_spins):
    spatial = [
        h4.mo_coeff @ np.linalg.qr(np.eye(4) + 0.05 * rng.normal(size=(4, 4)))[0] for _ in "ab"
    ]
    up, down = np.hstack([spatial[0], 0 * spatial[0]]), np.hstack([0 * spatial[1], spatial[1]])
    mixing = np.linalg.qr(rng.normal(size=(8, 8)))[0] if mixes_spins else np.eye(8)[:, [1, 2, 5, 6]]
    parts = (up @ mixing, down @ mixing)
    h = sum(c.T @ h4.get_hcore() @ c for c in parts)
    g = sum(ao2mo.general(h4.mol, (a, a, b, b), compact=False) for a in parts for b in parts)
    with pytest.raises(hc.InputError, match="NORB counts spin orbitals"):
        hc.inspect(write(text_of(h, g.reshape((len(h),) * 4), "IGENERAL=1")))


@pytest.mark.parametrize("isym", [1, 2, 3, 4])
def test_the_reference_has_the_files_symmetry(tmp_path, isym):
    atoms = "O 0 0 0; H 0 0.76 0.59; H 0 -0.76 0.59"
    field = scf.RHF(gto.M(atom=atoms, symmetry=True, charge=1, spin=1, verbose=0)).run()
    fcidump.from_scf(field, str(path := tmp_path / "cation"), molpro_orbsym=True)
    path.write_text(path.read_text().replace("ISYM=1", f"ISYM={isym}"))
    irreps = np.repeat(fcidump.read(str(path), False, verbose=False)["ORBSYM"], 2) - 1
    occupied = np.array(list(hc.inspect(path).reference[::-1])) == "1"
    assert np.bitwise_xor.reduce(irreps[occupied]) == isym - 1


def test_pyscf_own_numbering_says_nothing_of_an_open_shell(tmp_path):
    field = scf.RHF(gto.M(atom="O 0 0 0; O 0 0 1.2", symmetry=True, spin=2, verbose=0)).run()
    fcidump.from_scf(field, str(tmp_path / "o2"))
    assert hc.inspect(tmp_path / "o2").reference_energy == pytest.approx(field.e_tot, abs=1e-8)


def test_natural_orbitals_keep_the_ground_state_through_tapering(tmp_path):
    field = scf.RHF(gto.M(atom="C 0 0 0; C 0 0 1.24", basis="6-31g", symmetry="D2h", verbose=0))
    active = mcscf.CASSCF(field.run(), 8, 8).run()
    fcidump.from_mcscf(active, str(path := tmp_path / "c2"))
    tapered = hc.compile(path, taper=True, time=0, steps=1, guarantee="none").hamiltonian
    lowest = hc.inspect(tapered, ground=True).ground_energy
    assert lowest == pytest.approx(active.e_tot, abs=1e-6)


@pytest.mark.parametrize(("state", "is_excited"), [("0011", False), ("1001", True)])
def test_a_sector_without_the_ground_state_is_named(state, is_excited):
    options = {"initial_state": state}
    for record in (
        hc.inspect("h2", ground=True, **options),
        hc.estimate("h2", **options),
        hc.errors("h2", grouping="fc-si", **options),
        hc.compile("h2", phase_estimation=True, taper=True, **options).report,
    ):
        assert ("at -1.101150, has other symmetries" in str(record)) == is_excited


def test_a_sector_that_cannot_be_checked_is_not_called_the_ground():
    report = hc.compile("ising-16", metric="energy", steps=1, guarantee="bound").report
    assert "It was not checked" in str(report)


@pytest.mark.parametrize("axes", [(0, 1, 2, 3), (0, 2, 1, 3), (0, 2, 3, 1)])
@pytest.mark.parametrize("model", ["gas", "ring"])
def test_plane_waves_in_an_array_are_read_rightly_or_their_order_is_asked_for(
    tmp_path, model, axes
):
    k = np.array([0, 1, -1, 2])
    moved = np.subtract.outer(k, k)
    total = np.add.outer(moved, moved)
    repulsion = np.divide(0.7, moved**2, out=np.zeros((4, 4)), where=moved != 0)[:, :, None, None]
    tensor = (total == 0) * repulsion if model == "gas" else 1.0 * (total % 4 == 0)
    arrays = {"h1": np.diag(k**2 / 2), "ecore": 0.0, "nelec": [2, 1]}
    np.savez(tmp_path / "stated", eri=tensor, order="chemist", **arrays)
    np.savez(tmp_path / "open", eri=tensor.transpose(axes), **arrays)
    right = hc.inspect(tmp_path / "stated.npz", ground=True).ground_energy
    try:
        assert hc.inspect(tmp_path / "open.npz", ground=True).ground_energy == pytest.approx(right)
    except hc.InputError as failure:
        assert "does not tell their order" in str(failure)
