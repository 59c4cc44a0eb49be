"""The dipole integrals over a PySCF calculation's orbitals."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from hamsim_compiler.ir.bits import Reals
from hamsim_compiler.ir.dipole import Dipole


def dipole_of(molecule: Any, cores: Sequence[Reals], active: Sequence[Reals]) -> Dipole | None:
    """From each spin's frozen and active orbitals. A model that has no basis functions has none."""
    if not molecule.natm or molecule.nao_nr() != len(active[0]):
        return None
    with molecule.with_common_origin((0, 0, 0)):
        positions = molecule.intor_symmetric("int1e_r", comp=3)
    frozen = sum(np.trace(own.T @ positions @ own, axis1=1, axis2=2) for own in cores)
    nuclei = molecule.atom_charges() @ molecule.atom_coords()
    return Dipole(nuclei - frozen, np.array([-own.T @ positions @ own for own in active]))
