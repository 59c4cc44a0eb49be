import numpy as np
import pytest
from pyscf import ao2mo, fci, gto, scf
from pyscf.tools import fcidump

import hamsim_compiler as hc

SMALL = """&FCI NORB=2,NELEC=2,MS2=0,
&END
0.7 1 1 1 1
0.2 1 2 1 2
-1.2 1 1 0 0
0.5 0 0 0 0
"""


def test_energies_match_pyscf(h4, h4_file):
    found = hc.inspect(h4_file, ground=True)
    assert found.reference_energy == pytest.approx(h4.e_tot, abs=1e-9)
    assert found.ground_energy == pytest.approx(fci.FCI(h4).kernel()[0], abs=1e-8)


@pytest.mark.parametrize(("atoms", "spin"), [("N 0 0 0; N 0 0 1.1", 0), ("O 0 0 0; H 0 0 1", 1)])
def test_the_reference_is_found_in_shuffled_orbitals(rng, tmp_path, atoms, spin):
    field = scf.RHF(gto.M(atom=atoms, spin=spin, verbose=0)).run()
    orbitals = rng.permutation(field.mo_coeff, axis=1)
    one_body, two_body = orbitals.T @ field.get_hcore() @ orbitals, ao2mo.full(field.mol, orbitals)
    path, electrons = tmp_path / "FCIDUMP", field.mol.nelectron
    fcidump.from_integrals(
        str(path), one_body, two_body, len(orbitals), electrons, field.energy_nuc(), spin
    )
    assert hc.inspect(path).reference_energy == pytest.approx(field.e_tot, abs=1e-8)


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16"])
def test_files_saved_on_windows(tmp_path, encoding):
    path = tmp_path / "small"
    path.write_bytes(SMALL.replace("\n", "\r\n").replace("0.7", "7.0D-1").encode(encoding))
    assert np.isclose(hc.inspect(path).reference_energy, 0.7 - 2.4 + 0.5)


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("&FCI", "", "no &FCI header"),
        ("&END", "", "not closed"),
        ("NORB=2,", "", "no NORB"),
        ("NORB=2", "NORB=5000", "NORB must be from"),
        ("NELEC=2", "NELEC=6", "cannot hold 6 electrons"),
        ("MS2=0", "MS2=0,UHF=.TRUE.", "unrestricted"),
        ("0.2 1 2 1 2", "0.2 1 2 1 3", "line 4: an index"),
        ("0.2 1 2 1 2", "0.2 1 2 1", "line 4 is not"),
        ("0.2 1 2 1 2", "0.2 1 0 1 2", "line 4: the indices"),
        ("0.2 1 2 1 2", "nan 1 2 1 2", "line 4: the integral is NaN"),
        ("0.2 1 2 1 2", "0.2 1 2 1 2\n0.3 2 1 1 2", "different values"),
        ("-1.2 1 1 0 0", "", "cut off"),
    ],
)
def test_bad_files(tmp_path, old, new, message):
    path = tmp_path / "small"
    path.write_text(SMALL.replace(old, new))
    with pytest.raises(hc.InputError, match=message):
        hc.inspect(path)
