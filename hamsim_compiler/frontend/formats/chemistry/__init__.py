"""The text formats of chemistry programs."""

from collections.abc import Callable

from hamsim_compiler.frontend.chemistry.extended_xyz import LAYOUT
from hamsim_compiler.frontend.chemistry.geometry import is_atom, read_xyz
from hamsim_compiler.frontend.formats.chemistry import broombridge, orca, pdb
from hamsim_compiler.frontend.formats.chemistry.gaussian import is_gaussian, read_gaussian
from hamsim_compiler.frontend.formats.chemistry.molfile import is_molfile, read_molfile
from hamsim_compiler.frontend.formats.chemistry.qcschema import is_qcschema, read_qcschema
from hamsim_compiler.frontend.formats.chemistry.unread import unread_format
from hamsim_compiler.frontend.formats.chemistry.zmatrix import is_zmatrix, read_zmatrix
from hamsim_compiler.frontend.formats.file_format import Document, Format, from_text, marked_by

__all__ = ["FORMATS", "unread_format"]


def _is_counted_xyz(document: Document) -> bool:
    top = document.top
    has_atoms = any(map(is_atom, top)) or any(map(LAYOUT.search, top))
    return has_atoms and any(line.strip(",; ").isdigit() for line in top)


def _alone(matches: Callable[[Document], bool]) -> Callable[[Document], bool]:
    """Other programs' inputs and outputs quote these formats, and are not to be taken for them."""
    return lambda document: matches(document) and not unread_format(document)


# Each has a mark of its own, so these are tried before the operators and the matrices.
FORMATS = (
    Format("qcschema", "a QCSchema document", is_qcschema, read_qcschema),
    Format(
        "broombridge",
        "a Broombridge file",
        marked_by(broombridge.MARK),
        broombridge.read_broombridge,
    ),
    Format("mol", "a MOL or SDF file", is_molfile, read_molfile),
    Format("pdb", "a PDB file", _alone(marked_by(pdb.RECORD)), pdb.read_pdb),
    Format("orca", "an ORCA input", _alone(marked_by(orca.OPENING)), orca.read_orca),
    Format("gaussian", "a Gaussian input", _alone(is_gaussian), read_gaussian),
    Format("zmatrix", "a Z-matrix", _alone(is_zmatrix), from_text(read_zmatrix)),
    Format("xyz", "an XYZ geometry", _alone(_is_counted_xyz), from_text(read_xyz)),
)
