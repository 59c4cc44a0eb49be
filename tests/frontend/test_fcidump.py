import contextlib
import itertools

import numpy as np
import pytest
from pyscf import ao2mo, fci, gto, scf
from pyscf.tools import fcidump

import hamsim_compiler as hc

HEADER = "&FCI NORB=2,NELEC=2,MS2=0,\nORBSYM=1,1,\n&END\n"
BODY = """0.7 1 1 1 1
0.2 1 2 1 2
-1.2 1 1 0 0
-0.4 2 2 0 0
0.5 0 0 0 0
"""
SMALL, SMALL_ENERGY = HEADER + BODY, 0.7 - 2.4 + 0.5


@pytest.fixture(scope="module")
def radical():
    atoms = "H 0 0 0; H 0 0.2 1.1; H 0.3 0 2.3"
    return scf.UHF(gto.M(atom=atoms, basis="sto-3g", spin=1, verbose=0)).run(conv_tol=1e-12)


def unrestricted_file(field, dialect):
    size, orbitals, zeros = field.mol.nao, field.mo_coeff, "0.0 0 0 0 0"
    index = {
        "blocks": lambda p, spin: p + 1,
        "alternating": lambda p, spin: 2 * p + spin + 1,
        "shifted": lambda p, spin: p + spin * size + 1,
    }[dialect]
    header = {
        "blocks": f"NORB={size},MS2=1,IUHF=1",
        "alternating": f"NORB={2 * size},MS2=1,UHF=.TRUE.",
        "shifted": f"NORB={size},MS2=0",
    }[dialect]
    lines = [f"&FCI NELEC=3,{header} /"]
    for a, b in ((0, 0), (1, 1), (1, 0) if dialect == "alternating" else (0, 1)):
        four = [orbitals[spin] for spin in (a, a, b, b)]
        tensor = ao2mo.general(field.mol, four, compact=False).reshape((size,) * 4)
        for (p, q, r, s), value in np.ndenumerate(tensor):
            if p >= q and r >= s and (a != b or (p, q) >= (r, s)):
                lines.append(f"{value} {index(p, a)} {index(q, a)} {index(r, b)} {index(s, b)}")
        lines += [zeros] * (dialect == "blocks")
    for spin in (0, 1):
        matrix = orbitals[spin].T @ field.get_hcore() @ orbitals[spin]
        for p, q in itertools.combinations_with_replacement(range(size), 2):
            lines.append(f"{matrix[p, q]} {index(p, spin)} {index(q, spin)} 0 0")
        lines += [zeros] * (dialect == "blocks")
    return "\n".join([*lines, f"{field.energy_nuc()} 0 0 0 0"])


def test_energies_match_pyscf(h4, h4_file):
    found = hc.inspect(h4_file, ground=True)
    assert found.reference_energy == pytest.approx(h4.e_tot, abs=1e-9)
    assert found.ground_energy == pytest.approx(fci.FCI(h4).kernel()[0], abs=1e-8)


@pytest.mark.parametrize("dialect", ["blocks", "alternating", "shifted"])
def test_unrestricted_dialects(radical, write, read, caplog, dialect):
    text = unrestricted_file(radical, dialect)
    found, exact = hc.inspect(write(text), ground=True), fci.FCI(radical).kernel()[0]
    assert (found.modes, found.electrons, found.spin) == (6, 3, 1)
    assert found.reference_energy == pytest.approx(radical.e_tot, abs=1e-9)
    assert found.ground_energy == pytest.approx(exact, abs=1e-8)
    assert np.linalg.eigvalsh(read(text).to_matrix())[0] == pytest.approx(exact, abs=1e-8)
    assert ("doublet" in caplog.text) == (dialect == "shifted")


@pytest.mark.parametrize("dialect", ["blocks", "alternating", "shifted"])
def test_a_file_cut_at_any_line_is_never_read_in_silence(radical, write, caplog, dialect):
    lines = unrestricted_file(radical, dialect).replace("MS2=0", "MS2=1").split("\n")
    for end in range(1, len(lines) - 1):
        with pytest.raises(hc.InputError, match=r"line \d+"):
            hc.inspect(write("\n".join(lines[:end])))
    with contextlib.suppress(hc.InputError):
        hc.inspect(write("\n".join(lines[:-1])))
        assert "may be cut off" in caplog.text


def test_undeclared_spin_orbitals_are_refused(h4, write, tmp_path):
    orbitals = np.repeat(h4.mo_coeff, 2, axis=1)
    same_spin = np.tile(np.eye(2), (4, 4))
    one_body = orbitals.T @ h4.get_hcore() @ orbitals * same_spin
    two_body = ao2mo.restore(1, ao2mo.full(h4.mol, orbitals), 8) * np.multiply.outer(
        same_spin, same_spin
    )
    fcidump.from_integrals(str(tmp_path / "ghf"), one_body, two_body, 8, 4, h4.energy_nuc())
    text = (tmp_path / "ghf").read_text()
    with pytest.raises(hc.InputError, match="NORB counts spin orbitals"):
        hc.inspect(write(text))
    declared = hc.inspect(write(text.replace("MS2", "UHF=.TRUE.,MS2")))
    assert declared.reference_energy == pytest.approx(h4.e_tot)


@pytest.mark.parametrize(
    "text",
    [
        "&fci norb=2, nelec=2, orbsym=2*1, uhf=.false. /\n" + BODY,
        " $FCI NORB = 2 ! a/b\n NELEC = 2\n $END\n" + BODY,
        HEADER + BODY.replace("0.7", "7.0D-1").replace("0.5", "5d-1") + "0.1-101 2 2 2 2",
        HEADER + BODY + "-0.6 1 0 0 0\n",
        HEADER + BODY.replace(" ", ";").replace(".", ","),
        HEADER + BODY.replace(".", ","),
        HEADER + BODY.replace(" ", ","),
        HEADER + BODY.replace("\n", " ! remark\n"),
        HEADER + BODY + BODY,
    ],
)
def test_spellings(write, text):
    assert hc.inspect(write(text)).reference_energy == pytest.approx(SMALL_ENERGY)


def test_however_it_was_saved(read, saved_as):
    assert read(saved_as(SMALL)) == read(SMALL)


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("&FCI", "", "does not begin with &FCI"),
        ("&END", "", "line 8: the file ends"),
        ("NORB=2,", "", "no NORB"),
        ("NORB=2", "NORB=5000", "limit of 200"),
        ("NELEC=2", "NELEC=6", "cannot hold"),
        ("MS2=0", "MS2=1", "cannot have spin 1"),
        ("MS2=0", "MS2=0,UHF=.TRUE.", "line 5: this integral flips a spin"),
        ("MS2=0", "TREL=.TRUE.", "relativistic"),
        ("MS2=0", "SYMLZ=1", "SYMLZ has 1 entries"),
        ("0.2 1 2 1 2", "0.2 0.1 1 2 1 2", "line 5: the integrals are complex"),
        ("0.2 1 2 1 2", "(0.2,0.1) 1 2 1 2", "line 5: the integrals are complex"),
        ("0.2 1 2 1 2", "\n0.2 1 2 1 3", "line 6: an index is above NORB=2"),
        ("0.2 1 2 1 2", "0.2 1 2 1 -2", "line 5: an index is negative"),
        ("0.2 1 2 1 2", "0.2 1 2 1", "line 5: this is not"),
        ("0.2 1 2 1 2", "0.2x 1 2 1 2", "line 5: this is not"),
        ("0.2 1 2 1 2", "0.2 1 0 1 2", "line 5: these indices"),
        ("0.2 1 2 1 2", "nan 1 2 1 2", "line 5: the integral is NaN"),
        ("0.2 1 2 1 2", "0.2 1 2 1 2\n0.3 2 1 2 1", "line 6: an earlier line"),
        ("-0.4 2 2 0 0\n0.5 0 0 0 0", "", "line 6: the file is cut off"),
    ],
)
def test_bad_files(write, old, new, message):
    with pytest.raises(hc.InputError, match=message):
        hc.inspect(write(SMALL.replace(old, new)))
