import contextlib
import json

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from pyscf import gto, scf

import hamsim_compiler as hc
from hamsim_compiler.frontend.formats.table import read_content, read_file
from hamsim_compiler.options import Options

# Water with bonds of 1 Å at a right angle, in every format.
WATER = [("O", (0.0, 0.0, 0.5)), ("H", (1.0, 0.0, 0.5)), ("H", (0.0, -1.0, 0.5))]
ROWS = "".join(f"{element} {x} {y} {z}\n" for element, (x, y, z) in WATER)
ZMATRIX = "O\nH 1 1.0\nH 1 1.0 2 90\n"
BOHR = 0.52917721092


def molfile(atoms=WATER, bonds=((1, 2, 1), (1, 3, 1)), tail="", kind="3D", code=0):
    rows = [f"{len(atoms):3}{len(bonds):3}  0  0  0  0  0  0  0  0999 V2000"]
    for k, (element, (x, y, z)) in enumerate(atoms):
        rows.append(f"{x:10.4f}{y:10.4f}{z:10.4f} {element:3} 0{code * (k == 0):3}  0  0  0  0")
    rows += ["{:3}{:3}{:3}  0".format(*bond) for bond in bonds]
    return f"\n  program 0101260000{kind}\n\n" + "\n".join(rows) + f"\n{tail}M  END\n"


def v3000(atoms=WATER, extra=""):
    rows = ["BEGIN CTAB", f"COUNTS {len(atoms)} {len(atoms) - 1} 0 0 0", "BEGIN ATOM"]
    for k, (element, (x, y, z)) in enumerate(atoms, 1):
        rows += [f"{k} {element} {x} {y} -", f"{z} 0 {extra * (k == 1)}"]
    rows += ["END ATOM", "BEGIN BOND", *(f"{k} 1 1 {k + 1}" for k in range(1, len(atoms)))]
    table = "".join(f"M  V30 {row}\n" for row in [*rows, "END BOND", "END CTAB"])
    return f"name\n\n\n  0  0  0     0  0            999 V3000\n{table}M  END\n"


def record(name, position, element="", location=" ", residue="LIG"):
    place = "{:8.3f}{:8.3f}{:8.3f}".format(*position)
    return f"HETATM    1 {name:4}{location}{residue} A   1    {place}  1.00  0.00{'':10}{element}\n"


def schema(atoms=WATER, **fields):
    geometry = [x / BOHR for _, position in atoms for x in position]
    return {"symbols": [element for element, _ in atoms], "geometry": geometry, **fields}


def energy(atoms=WATER, **settings):
    return pytest.approx(scf.RHF(gto.M(atom=atoms, verbose=0, **settings)).kernel(), abs=1e-7)


def geometry(text):
    return read_content(text.encode(), "input", Options())


PDB = "".join(record(f" {element}", position, f" {element}") for element, position in WATER)
FILES = {
    "zmatrix": ZMATRIX,
    "variables": "0 1\nO1\nH2 O1 r\nH3 O1 R H2 a\n\nVariables:\nr = 1.0\nConstants:\na 90.\n",
    "dummy": "O\nX 1 1.\nH 1 1. 2 45.\nH 1 1. 2 45. 3 -d 0\nd=180\n",
    "v2000": molfile() + "> <name>\nwater\n\n$$$$\n",
    "v3000": v3000(),
    "pdb": f"COMPND    WATER\n{PDB}END\n",
    "qcschema": json.dumps(schema(), indent=1) + "\n",
    "orca": f"! RHF STO-3G TightSCF\n%pal nprocs 2 end\n* xyz 0 1\n{ROWS}*\n",
    "int": "!HF STO-3G\n*int 0 1\nO 0 0 0 0 0 0\nH 1 0 0 1.0 0 0\nH 1 2 0 1.0 90 0\n*\n",
    "gzmt": f"!HF STO-3G\n* gzmt 0 1\n{ZMATRIX}*\n",
    "gaussian": f"%chk=w.chk\n#P HF/STO-3G geom=connectivity\n\nwater\n\n0 1\n{ROWS}\n1 2 1.0\n",
    "gaussian z": "# RHF/STO-3G\n\nwater\n\n0,1\n8\n1,1,r\n1,1,r,2,90.\n\nr=1.\n\n",
}


@pytest.fixture(scope="module")
def water():
    return energy()


@pytest.mark.parametrize("kind", FILES)
def test_every_format_gives_the_same_water(write, water, caplog, kind):
    assert hc.inspect(write(FILES[kind])).reference_energy == water
    assert not caplog.text


@pytest.mark.parametrize("kind", FILES)
def test_however_it_was_saved(saved_as, write, kind):
    found = read_file(write(saved_as(FILES[kind])), Options())
    assert found.atoms == geometry(FILES[kind]).atoms


@pytest.mark.parametrize(
    "text", [ZMATRIX, "O; H 1 1.0; H 1 1.0 2 90", "0 1; O; H 1 r; H 1 r 2 90; r=1"]
)
def test_inline_zmatrices(water, text):
    assert hc.inspect(text).reference_energy == water


def test_a_pasted_file(water):
    assert hc.inspect("water" + molfile()).reference_energy == water


def test_a_dihedral_angle_has_the_sign_of_iupac():
    atoms = geometry("H\nO 1 1.0\nO 2 1.5 1 100\nH 3 1.0 2 100 1 -70").atoms
    a, b, c = np.diff([position for _, position in atoms], axis=0)
    sine, cosine = np.linalg.norm(b) * a @ np.cross(b, c), np.cross(a, b) @ np.cross(b, c)
    assert np.degrees(np.arctan2(sine, cosine)) == pytest.approx(-70)


OH = WATER[:2]
GHOSTED = [*OH, ("ghost-H", WATER[2][1])]
JOB = {"model": {"method": "hf", "basis": "3-21g"}}
CATION = {"charge": 1, "spin": 1, "basis": "3-21g"}


@pytest.mark.parametrize(
    ("text", "atoms", "stated"),
    [
        ("0 3\n" + ZMATRIX, WATER, {"spin": 2}),
        ("2 1\n" + ROWS, WATER, {"charge": 2}),
        (molfile(OH, [(1, 2, 1)], code=5), OH, {"charge": -1}),
        (molfile(OH, [(1, 2, 1)], "M  RAD  1   1   2\n", code=5), OH, {"spin": 1}),
        (molfile(OH, [(1, 2, 1)], "M  CHG  1   1  -1\n"), OH, {"charge": -1}),
        (v3000(OH, "CHG=1 RAD=3"), OH, {"charge": 1, "spin": 2}),
        (record(" O", OH[0][1], " O1-") + record("1HO", OH[1][1]), OH, {"charge": -1}),
        (json.dumps({"molecule": schema(molecular_charge=1.0), **JOB}), WATER, CATION),
        (
            json.dumps(
                {
                    "molecule": schema(fragment_charges=[1], fragment_multiplicities=[2]),
                    "input_data": {"specification": JOB},
                }
            ),
            WATER,
            CATION,
        ),
        (
            json.dumps(schema(real=[True, True, False], molecular_charge=-1)),
            GHOSTED,
            {"charge": -1},
        ),
        (f"! HF 3-21G def2/J Bohrs\n*xyz 1 2\n{ROWS}*", WATER, CATION | {"unit": "bohr"}),
        (f'%basis basis "3-21G" end\n*xyz 1 2\n{ROWS}*', WATER, CATION),
        ("*xyz -1 1\n" + ROWS.replace("H 0", "H : 0") + "DA 1 1 1\n*", GHOSTED, {"charge": -1}),
        (f"# ROHF/3-21G\n units(au)\n\nion\n\n1 2\n{ROWS}", WATER, CATION | {"unit": "bohr"}),
        ("# HF\n\nion\n\n-1 1\n" + ROWS.replace("H 0", "H-Bq 0 0"), GHOSTED, {"charge": -1}),
    ],
)
def test_what_a_file_states_is_used(write, text, atoms, stated):
    assert hc.inspect(write(text)).reference_energy == energy(atoms, **stated)


def test_an_option_overrides_the_file_and_says_so(write, water, caplog):
    path = write(f"! HF 3-21G Bohrs\n*xyz 1 2\n{ROWS}*")
    assert hc.inspect(path, basis="sto-3g", charge=0, unit="angstrom").reference_energy == water
    for words in ("basis sto-3g overrides", "charge 0 overrides", "unit angstrom", "spin is 0"):
        assert words in caplog.text


@pytest.mark.parametrize(
    ("text", "warning"),
    [
        (f"! B3LYP STO-3G CPCM(water)\n*xyz 0 1\n{ROWS}*", "B3LYP, CPCM(water)"),
        (f"*xyz 0 1\n{ROWS}*", "names no basis"),
        (f"# HF/STO-3G SCRF=(PCM, Solvent=Water)\n\nw\n\n0 1\n{ROWS}", "SCRF=(PCM, Solvent=Water)"),
        (f"# HF/STO-3G\n\nw\n\n0 1\n{ROWS}\n2.0 0.0 0.0 1.0\n", "line 10 and what follows"),
        (json.dumps({"molecule": schema(), "keywords": {"pcm": True}}), "the keyword pcm"),
        (molfile([(e, (x, y, 0)) for e, (x, y, _) in WATER], kind=""), "z = 0"),
        ("CRYST1   10.000   10.000   10.000\n" + PDB, "the unit cell"),
        (f'3\npbc="T T T"\n{ROWS}', "one molecule"),
    ],
)
def test_what_is_not_used_is_said(caplog, text, warning):
    geometry(text)
    assert warning in caplog.text


@pytest.mark.parametrize(("route", "cart"), [("6-31G(d)", True), ("6-31G* 5D", False)])
def test_gaussian_s_cartesian_functions(write, route, cart):
    found = hc.inspect(write(f"# HF/{route}\n\nw\n\n0 1\n{ROWS}"), active_space=(2, 2))
    assert found.reference_energy == energy(basis="6-31g*", cart=cart)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (f"! r2SCAN-3c\n*xyz 0 1\n{ROWS}*", "set basis"),
        (f"# HF/EPR-II\n\nw\n\n0 1\n{ROWS}", "set basis"),
        (f"# HF/STO-3G Field=X+10\n\nw\n\n0 1\n{ROWS}", "changes the Hamiltonian"),
        (f"! HF STO-3G DKH2\n*xyz 0 1\n{ROWS}*", "changes the Hamiltonian"),
        (record(" O", (0, 0, 0), residue="HOH") + "END", "leave out hydrogens"),
        (molfile(WATER[:1] * 2, [(1, 2, 1)], "M  RAD  2   1   2   2   2\n"), "parallel"),
    ],
)
def test_what_would_be_a_guess_is_refused(text, message):
    with pytest.raises(hc.InputError, match=message):
        geometry(text)


def test_pdb_names_and_alternate_locations(caplog):
    names = [(" CA", "ALA"), ("CA", " CA"), ("HG21", "THR"), ("FE", "HEM"), ("CL1", "LIG")]
    text = "".join(record(name, (k, 0, 0), residue=r) for k, (name, r) in enumerate(names))
    text += record(" O1", (7, 0, 0), location="A") + record(" O1", (8, 0, 0), location="B")
    atoms = read_content(text.encode(), "input", Options(spin=0)).atoms
    assert [element for element, _ in atoms] == ["C", "Ca", "H", "Fe", "Cl", "O"]
    assert atoms[-1][1] == (7, 0, 0)
    assert "alternate locations" in caplog.text


def test_a_molfile_whose_counts_touch():
    atoms = [("He", (k, 0, 1)) for k in range(101)]
    assert len(geometry(molfile(atoms, [(k, k + 1, 1) for k in range(1, 101)])).atoms) == 101


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (ZMATRIX + "H 1 1.0 2 90", "line 4: atom 4 must be"),
        (ZMATRIX + "H 1", "line 4: this is neither"),
        (ZMATRIX + "H 1 1.0 2 90 3 90 1", "line 4: atom 4 must be"),
        (ZMATRIX + "H 4 1.0 2 90 3 90", "'4' is not the number"),
        (ZMATRIX + "H 1 1.0 H 90 3 90", "'H' is not the number"),
        ("O\nH 1 2*0.5", "neither a number nor a variable"),
        ("O\nH 1 r\nr=1\nr=2", "line 4"),
        ("O\nH 1 -1.0", "must be positive"),
        ("O\nH 1 1\nH 1 1 2 190", "0 to 180"),
        ("C\nO 1 1\nO 1 1 2 180\nH 1 1 2 90 3 0\nH 2 1 1 90 3 0", "three atoms in line"),
        (molfile([(e, (x, y, 0)) for e, (x, y, _) in WATER], kind="2D"), "2-D drawing"),
        (molfile(OH, [(1, 2, 1)]), "line 5: the bonds of O imply unlisted hydrogens"),
        (molfile(WATER[:1], []), "unlisted hydrogens"),
        ((molfile() + "$$$$\n") * 2, "2 molecules"),
        (molfile().removesuffix("M  END\n"), "cut off"),
        (f"MODEL 1\n{PDB}ENDMDL\nMODEL 2\n{PDB}ENDMDL\n", "second model"),
        (record("CA", (0, 0, 0)), "fits two elements"),
        (json.dumps(schema(molecular_charge=0.5)), "whole number"),
        (json.dumps(schema() | {"symbols": ["O"]}), "three numbers"),
        (json.dumps([schema(), schema()]), "one only"),
        ("! HF\n* xyzfile 0 1 water.xyz\n", "another file"),
        (f"! HF\n* xyz 0 1\n{ROWS}", "cut off"),
        (f'%basis newgto O "3-21G" end end\n* xyz 0 1\n{ROWS}*', "its own basis"),
        (f"# HF/Gen\n\nw\n\n0 1\n{ROWS}\nO H 0\n3-21G\n****\n", "no basis 'Gen'.*set basis"),
        (FILES["gaussian"] + "\n--Link1--\n", "one job"),
        ("data_x\n_cell_length_a 5.0\n", "CIF.*XYZ"),
        ("@<TRIPOS>MOLECULE\nwater\n3 2\n", "MOL2.*XYZ"),
        ("[Molden Format]\n[Atoms] AU\nO 1 8 0 0 0\n", "Molden.*FCIDUMP"),
        ("w\nSP RHF STO-3G\nNumber of atoms        I      3\n", "fchk"),
        ("a\nb\n1 0.0 0.0 0.0\n" + "2 0.1 0.0 0.0\n" * 3 + "8 8.0 0.0 0.0 0.0\n0.1\n", "cube"),
        ('<?xml version="1.0"?>\n<molecule id="w">\n', "CML"),
        ("$coord\n0 0 0 o\n$end\n", "Turbomole"),
        ("CC(=O)[O-] acetate\n", "SMILES"),
        ("Si\n1\n5 0 0\n0 5 0\n0 0 5\nSi\n1\nDirect\n0 0 0\n", "POSCAR"),
        (f"molecule w {{\n0 1\n{ZMATRIX}}}\n", "Psi4 input"),
        (f"# job\n$molecule\n0 1\n{ROWS}$end\n", "Q-Chem input"),
        (f"geometry units au\n{ROWS}end\n", "NWChem input"),
        (" $CONTRL SCFTYP=RHF $END\n", "GAMESS input"),
        (f" Entering Gaussian System\n # HF/STO-3G\n\n0 1\n{ROWS}", "Gaussian output"),
    ],
)
def test_bad_files(write, text, message):
    with pytest.raises(hc.InputError, match=message):
        hc.inspect(write(text))


@settings(max_examples=500)
@given(data=st.data())
def test_a_damaged_file_is_read_or_refused(data):
    text = data.draw(st.sampled_from(list(FILES.values())))
    for _ in range(data.draw(st.integers(1, 3))):
        start, length = data.draw(st.integers(0, len(text))), data.draw(st.integers(0, 6))
        piece = data.draw(st.sampled_from([*"019-.,;*#=\"' \nHX", "", "nan", "1e300", "null"]))
        text = text[:start] + piece + text[start + length :]
    with contextlib.suppress(hc.InputError):
        atoms = getattr(geometry(text), "atoms", ())
        assert np.isfinite([position for _, position in atoms]).all()
