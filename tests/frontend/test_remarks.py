"""What a geometry's comment and columns state is read, and what they only hint at is refused."""

import pytest
from pyscf import gto, scf

import hamsim_compiler as hc
from hamsim_compiler.frontend.formats.table import read_content
from hamsim_compiler.options import Options

ATOMS = "Li 0.0 0.0 -0.5\nH 0.0 0.0 1.0\n"
COLUMNS = "2\n{}Properties=species:S:1:pos:R:3:{}\nLi 0.0 0.0 -0.5 {}\nH 0.0 0.0 1.0 {}\n"


def energy(**settings):
    field = scf.RHF(gto.M(atom=ATOMS, verbose=0, **settings))
    return pytest.approx(field.kernel(), abs=1e-7)


@pytest.mark.parametrize(
    ("comment", "stated"),
    [
        ("charge=1", {"charge": 1}),
        ("LiH, Charge: -1, Multiplicity: 2", {"charge": -1, "spin": 1}),
        ("charge +2 mult 3", {"charge": 2, "spin": 2}),
        ('total_charge="1.0" uhf=1 energy=-7.5', {"charge": 1, "spin": 1}),
        ("LiH+ cation, charge = 1", {"charge": 1}),
        ("charge=0 spin=2", {"charge": 0, "spin": 2}),
        ("-1 2", {"charge": -1, "spin": 1}),
        ("triplet LiH", {"spin": 2}),
        ("LiH (triplet state)", {"spin": 2}),
        ("in bohr", {"unit": "bohr"}),
        ("LiH (Bohr)", {"unit": "bohr"}),
        ("units=au", {"unit": "bohr"}),
        ("LiH, coordinates in atomic units", {"unit": "bohr"}),
        ("E = -7.86 a.u., geometry in Angstrom", {"unit": "angstrom"}),
        ("Energy: -7.86 au", {}),
        ("energy in a.u.; gradient 1e-5 Eh/bohr", {}),
        ("B3LYP/6-31+G* on Au, no charge, frame 12", {}),
        ("Coordinates from ORCA-job lih-2 E -7.9", {}),
        ("i = 3, time = 1.5, E = -7.9 dipole_unit=au", {}),
        ("a charge transfer complex", {}),
        ("dipole units=au, 1400 cm⁻¹", {}),
        ("unit=a0", {"unit": "bohr"}),
    ],
)
def test_an_explicit_comment_is_read(comment, stated):
    for text in (f"2\n{comment}\n{ATOMS}", f"# {comment}\n{ATOMS}", f"{comment}\nLi\nH 1 1.5\n"):
        found = read_content(text.encode(), "input", Options())
        assert {k: v for k, v in vars(found.stated).items() if v is not None} == stated
        assert not found.doubts


@pytest.mark.parametrize(
    ("comment", "option"),
    [
        ("the LiH cation", "charge"),
        ("LiH+", "charge"),
        ("[LiH]2+ optimised", "charge"),
        ("charge=0.5", "charge"),
        ("charge=1 charge=2", "charge"),
        ("charge 2 was tried first", "charge"),
        ("for the singlet-triplet gap", "spin"),
        ("high-spin", "spin"),
        ("S=1", "spin"),
        ("mult=3 uhf=0", "spin"),
        ("R = 1.5 bohr", "unit"),
        ("R=1.5 a.u.", "unit"),
        ("in nm", "unit"),
        ("not in bohr", "unit"),
        ("Bohr radius test", "unit"),
        ("+1 charge", "charge"),
        ("charge is 1", "charge"),
        ("Li₂⁺", "charge"),
        ("partial charge=1 on Li", "charge"),
        ("M=3", "spin"),
    ],
)
def test_a_doubtful_comment_needs_the_option(write, comment, option):
    path = write(f"2\n{comment}\n{ATOMS}")
    with pytest.raises(hc.InputError, match=f"the comment .*; set {option}$"):
        hc.inspect(path)
    chosen = {option: "angstrom" if option == "unit" else 0}
    assert hc.inspect(path, **chosen).reference_energy == energy()


@pytest.mark.parametrize(
    ("text", "settings"),
    [
        (f"2\ncharge=1 multiplicity=2\n{ATOMS}", {"charge": 1, "spin": 1}),
        (f"2 au\n\n{ATOMS}", {"unit": "bohr"}),
        (COLUMNS.format("", "initial_charges:R:1", 1.0, 0.0), {"charge": 1, "spin": 1}),
        (COLUMNS.format("", "charge:R:1", -0.333, -0.666), {"charge": -1, "spin": 1}),
        (COLUMNS.format("", "initial_magmoms:R:1", -1, -1), {"spin": 2}),
        (COLUMNS.format("", "tags:I:1:magmoms:R:3", "5 0 1.2 1.6", "5 0 0 0"), {"spin": 2}),
        (COLUMNS.format("charge=2 ", "initial_charges:R:1", 0, 0), {"charge": 2}),
        (
            "2\nProperties=id:I:1:species:S:1:charges:R:1:pos:R:3\n"
            "1 Li 2.0 0 0 -0.5\n2 H 0.0 0 0 1\n",
            {"charge": 2},
        ),
        (f'2\nLattice="9 0 0 0 9 0 0 0 9" pbc="T T T"\n{ATOMS}', {}),
        (f'2\nLattice="9 0 0 0 9 0 0 0 3" pbc="T T F"\n{ATOMS}', {}),
    ],
)
def test_the_molecule_is_the_one_that_is_stated(write, text, settings):
    assert hc.inspect(write(text)).reference_energy == energy(**settings)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (COLUMNS.format("", "initial_magmoms:R:1", 0.6, 0.6), "adds up to 1.2; set spin"),
        (COLUMNS.format("charge=0 ", "initial_charges:R:1", 1, 0), "is 0 or 1 .*; set charge"),
        (COLUMNS.format("", "initial_charges:R:1", 1, ""), "line 4: .* 5 columns"),
        (f"2\nspin=3\n{ATOMS}", "cannot have spin 3, which the file states"),
        (f'2\nLattice="9 0 0 0 9 0 0 0 3"\n{ATOMS}', "periodic, with atoms 1.50 Å"),
    ],
)
def test_what_does_not_add_up_is_refused(write, text, message):
    with pytest.raises(hc.InputError, match=message):
        hc.inspect(write(text))
