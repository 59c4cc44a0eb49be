"""Chemistry formats that have no reader, known well enough to say what they are."""

import re

from hamsim_compiler.frontend.formats.file_format import Document

_TO_XYZ = "convert it to XYZ, as Open Babel does"
_COPY_ATOMS = "save its atoms as XYZ or a Z-matrix, and set basis, charge and spin"
_TO_FCIDUMP = "write its integrals as FCIDUMP, or its atoms as XYZ"
_PERIODIC = "periodic systems are not read, so save one molecule of it as XYZ"
_TO_3D = "make 3-D coordinates with hydrogens, as obabel --gen3d does, and save them as XYZ"
_REAL = r" +-?\d+\.\d+(?:e[+-]?\d+)?"
_CUBE = rf"(?:-?\d+(?:{_REAL}){{3}}(?: +\d)? *\n *){{4}}\d+(?:{_REAL}){{4}} *\n"
# By remedy, each format with a mark that begins a line. Outputs quote inputs, so they lead.
_KNOWN = {
    _TO_FCIDUMP: {
        "an ORCA output": r"\* O +R +C +A \*",
        "a Gaussian output": r"Entering Gaussian System|Gaussian, Inc\.",
        "a Psi4 output": r"Psi4: An Open-Source",
        "an NWChem output": r"Northwest Computational Chemistry Package",
        "a GAMESS output": r"\* +GAMESS VERSION =",
        "a Q-Chem output": r"Welcome to Q-Chem",
        "a Molpro output": r"\*+ +PROGRAM SYSTEM MOLPRO",
        "a PySCF log": r"#INFO: \*+ input file is",
        "a Molden file": r"\[(?:Molden Format|Atoms)\]",
        "a Gaussian formatted checkpoint (fchk)": r"Number of atoms +I +\d",
    },
    _TO_XYZ: {
        "an xtb output": r"\| +x T B +\|",
        "a WFN or WFX file": r"GAUSSIAN +\d+ MOL ORBITALS|<Number of Nuclei>",
        "a MOL2 file": r"@<TRIPOS>",
        "a CML file": r"(?:<[^<\n]*>\s*){0,4}<(?:cml|molecule|atomArray)\b",
        "a Chemical JSON file": r'(?:\{ *)?"chemical ?json" *:',
        "a Turbomole coord file, in bohr": r"\$coord\b",
        "a LAMMPS dump": r"ITEM: TIMESTEP",
        "an FHI-aims geometry": rf"atom(?:_frac)?(?:{_REAL}){{3}} +[a-z]",
        "a cube file": _CUBE,
        "a GROMACS structure, in nm": rf"\d+ *\n *\d+[a-z]\w* +\w+ +\d+(?:{_REAL}){{3}}",
        "a PDBQT file": r"TORSDOF +\d",
        "a PQR file": r"(?:ATOM|HETATM) .* -?\d\.\d{4} +\d\.\d{4} *$",
    },
    _PERIODIC: {
        "a CIF structure": r"_(?:cell[_.]length_a|atom_site[_.]|chem_comp_atom\.)",
        "a Quantum ESPRESSO input": r"ATOMIC_POSITIONS\b",
        "an XSF structure": r"PRIMCOORD\b",
        "a VASP POSCAR file": r"\d[\d ]*\n *(?:selective.*\n *)?(?:direct|cartesian) *\n *[-\d.]",
    },
    _TO_3D: {
        "a ChemDraw drawing": r"<CDXML\b",
        "an InChI, which has no coordinates": r"InChI=1",
    },
    "download its 3-D SDF file instead": {"a PubChem record": r'(?:\{ *)?"PC_Compounds" *:'},
    _COPY_ATOMS: {
        "a Q-Chem input": r"\$molecule\b",
        "a GAMESS input": r"\$(?:contrl|data)\b",
        "a Psi4 input": r"molecule *\w* *\{",
        "a Molpro input": r"geom(?:etry)? *= *\{|\*\*\*,",
        "an NWChem input": r"task +(?:scf|dft|mp2|tce)|geometry\b.*\n(?:.*\n){1,300}? *end\b",
        "a CFOUR input": r"\*(?:CFOUR|ACES2)\(",
        "an OpenMolcas input": r"&(?:GATEWAY|SEWARD)\b",
        "a Dalton molecule": r"Atomtypes *=",
        "a CP2K input": r"&FORCE_EVAL\b",
    },
    "give its atoms under * xyz instead": {"an ORCA input with a %coords block": r"%coords\b"},
    "give a geometry, and set basis to the set's name": {"a basis set": r'BASIS "ao basis"'},
    "pass its Mole or SCF to hamsim in Python": {"a PySCF script": r"(?:from|import) pyscf\b"},
}
_SMILES = re.compile(
    r"(?=\S*[BCNOPSFHcnos])(?:Cl|Br|[BCNOPSFIcnos]|\[\d*[A-Za-z][a-z]?[@H\d+-]*\])"
    r"(?:Cl|Br|[BCNOPSFIcnos\d()=#/\\.-]|\[\d*[A-Za-z][a-z]?[@H\d+-]*\])*(?:\s+[\w-]+)?"
)
_COUNTED_XYZ = re.compile(r"\s*\d+ *\n.*\n *[A-Za-z]{1,2}\d* +[-+.\d]+\S* +[-+.\d]+\S* +[-+.\d]")
_HEAD = 1 << 16


def unread_format(document: Document) -> str | None:
    """What a file of a known format with no reader is, and what to convert it to."""
    head = document.start[:_HEAD].replace("\t", " ")
    if _COUNTED_XYZ.match(head):  # Its comment may say anything.
        return None
    for remedy, formats in _KNOWN.items():
        for what, mark in formats.items():
            if re.search(rf"(?im)^ *(?:{mark})", head):
                return f"it is {what}; {remedy}"
    if document.top and all(map(_SMILES.fullmatch, document.top)):
        return f"it is SMILES, which has no coordinates; {_TO_3D}"
    return None
