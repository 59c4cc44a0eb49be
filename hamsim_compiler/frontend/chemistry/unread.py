"""Chemistry formats that have no reader, known well enough to say what they are."""

from __future__ import annotations

import re

from hamsim_compiler.frontend.file_format import Document

_TO_XYZ = "convert it to XYZ, as Open Babel does"
_COPY_ATOMS = "save its atoms as XYZ or a Z-matrix, and set basis, charge and spin"
_TO_FCIDUMP = "write its integrals as FCIDUMP, or its atoms as XYZ"
_PERIODIC = "periodic systems are not read, so save one molecule of it as XYZ"
_TO_3D = "make 3-D coordinates with hydrogens, as obabel --gen3d does, and save them as XYZ"
_REAL = r" +-?\d+\.\d+(?:e[+-]?\d+)?"
# Each mark is sought at the start of a line, in either case. Outputs quote inputs, so they lead.
_KNOWN = (
    (r"\* O +R +C +A \*", "an ORCA output", _TO_FCIDUMP),
    (r"Entering Gaussian System|Gaussian, Inc\.", "a Gaussian output", _TO_FCIDUMP),
    (r"Psi4: An Open-Source", "a Psi4 output", _TO_FCIDUMP),
    (r"Northwest Computational Chemistry Package", "an NWChem output", _TO_FCIDUMP),
    (r"\* +GAMESS VERSION =", "a GAMESS output", _TO_FCIDUMP),
    (r"Welcome to Q-Chem", "a Q-Chem output", _TO_FCIDUMP),
    (r"\*+ +PROGRAM SYSTEM MOLPRO", "a Molpro output", _TO_FCIDUMP),
    (r"\| +x T B +\|", "an xtb output", _TO_XYZ),
    (r"#INFO: \*+ input file is|converged SCF energy =", "a PySCF log", _TO_FCIDUMP),
    (r"\[(?:Molden Format|Atoms)\]", "a Molden file", _TO_FCIDUMP),
    (r"Number of atoms +I +\d", "a Gaussian formatted checkpoint (fchk)", _TO_FCIDUMP),
    (r"GAUSSIAN +\d+ MOL ORBITALS|<Number of Nuclei>", "a WFN or WFX file", _TO_XYZ),
    (r"_(?:cell[_.]length_a|atom_site[_.]|chem_comp_atom\.)", "a CIF structure", _PERIODIC),
    (r"@<TRIPOS>", "a MOL2 file", _TO_XYZ),
    (r"(?:<[^<\n]*>\s*){0,4}<(?:cml|molecule|atomArray)\b", "a CML file", _TO_XYZ),
    (r"<CDXML\b", "a ChemDraw drawing", _TO_3D),
    (r'(?:\{ *)?"chemical ?json" *:', "a Chemical JSON file", _TO_XYZ),
    (r'(?:\{ *)?"PC_Compounds" *:', "a PubChem record", "download its 3-D SDF file instead"),
    (r"\$coord\b", "a Turbomole coord file, in bohr", _TO_XYZ),
    (r"\$molecule\b", "a Q-Chem input", _COPY_ATOMS),
    (r"\$(?:contrl|data)\b", "a GAMESS input", _COPY_ATOMS),
    (r"molecule *\w* *\{", "a Psi4 input", _COPY_ATOMS),
    (r"geom(?:etry)? *= *\{|\*\*\*,", "a Molpro input", _COPY_ATOMS),
    (
        r"task +(?:scf|dft|mp2|ccsd|tce|mcscf)|geometry\b.*\n(?:.*\n){1,300}? *end\b",
        "an NWChem input",
        _COPY_ATOMS,
    ),
    (r"%coords\b", "an ORCA input with a %coords block", "give its atoms under * xyz instead"),
    (r"\*(?:CFOUR|ACES2)\(", "a CFOUR input", _COPY_ATOMS),
    (r"&(?:GATEWAY|SEWARD)\b", "an OpenMolcas input", _COPY_ATOMS),
    (r"Atomtypes *=", "a Dalton molecule", _COPY_ATOMS),
    (r"&FORCE_EVAL\b", "a CP2K input", _COPY_ATOMS),
    (r"ATOMIC_POSITIONS\b", "a Quantum ESPRESSO input", _PERIODIC),
    (r"PRIMCOORD\b", "an XSF structure", _PERIODIC),
    (r"ITEM: TIMESTEP", "a LAMMPS dump", _TO_XYZ),
    (rf"atom(?:_frac)?(?:{_REAL}){{3}} +[a-z]", "an FHI-aims geometry", _TO_XYZ),
    (
        r"\d[\d ]*\n *(?:selective.*\n *)?(?:direct|cartesian) *\n *[-\d.]",
        "a VASP POSCAR file",
        _PERIODIC,
    ),
    (
        rf"(?:-?\d+(?:{_REAL}){{3}}(?: +\d)? *\n *){{4}}\d+(?:{_REAL}){{4}} *\n",
        "a cube file",
        _TO_XYZ,
    ),
    (rf"\d+ *\n *\d+[a-z]\w* +\w+ +\d+(?:{_REAL}){{3}}", "a GROMACS structure, in nm", _TO_XYZ),
    (r"TORSDOF +\d", "a PDBQT file", _TO_XYZ),
    (r"(?:ATOM|HETATM) .* -?\d\.\d{4} +\d\.\d{4} *$", "a PQR file", _TO_XYZ),
    (r"InChI=1", "an InChI, which has no coordinates", _TO_3D),
    (r'BASIS "ao basis"', "a basis set", "give a geometry, and set basis to the set's name"),
    (r"(?:from|import) pyscf\b", "a PySCF script", "pass its Mole or SCF to hamsim in Python"),
)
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
    for mark, what, remedy in _KNOWN:
        if re.search(rf"(?im)^ *(?:{mark})", head):
            return f"it is {what}; {remedy}"
    if document.top and all(map(_SMILES.fullmatch, document.top)):
        return f"it is SMILES, which has no coordinates; {_TO_3D}"
    return None
