"""The state's irreducible representation, as ORBSYM and ISYM give it."""

import numpy as np

from hamsim_compiler.exceptions import InputError
from hamsim_compiler.frontend.chemistry.reference import (
    find_reference,
    irrep_of,
    reference_in_irrep,
)
from hamsim_compiler.frontend.formats.fcidump.dialects import Spatial
from hamsim_compiler.frontend.formats.fcidump.header import Header
from hamsim_compiler.frontend.formats.fcidump.rows import Rows
from hamsim_compiler.frontend.text import warn
from hamsim_compiler.ir.bits import Flags, Indices
from hamsim_compiler.ir.integrals import Integrals

# A looser SCF, or a geometry that is only nearly symmetric, leaves this much where zeros belong.
_FORBIDDEN = 1e-5


def reference_of(header: Header, rows: Rows, spatial: Spatial, integrals: Integrals) -> Flags:
    """A determinant of low energy that has the header's electrons and symmetry."""
    free, isym = find_reference(integrals, header.electrons), (*header.lists.get("ISYM", ()), 0)[0]
    if isym == 0:
        return free
    try:
        irreps = _irreps(header, rows, spatial, isym)
        if irrep_of(free, irreps) == isym - 1:
            return free
        found = reference_in_irrep(integrals, free, irreps, isym - 1)
    except InputError as failure:
        warn(f"ISYM={isym} is not used: {failure}")
        return free
    if isym > 1 or header.electrons[0] != header.electrons[1]:
        warn(
            f"the reference has the file's ISYM={isym}, but a determinant with "
            f"ISYM={irrep_of(free, irreps) + 1} is lower by "
            f"{integrals.energy(found) - integrals.energy(free):.3g}"
        )
    return found


def _irreps(header: Header, rows: Rows, spatial: Spatial, isym: int) -> Indices:
    """For each mode, a number such that those of a product are the XOR of its factors'."""
    labels = spatial.by_spin(header.lists.get("ORBSYM", ()), "ORBSYM")
    if 1 <= labels.min() <= labels.max() <= 8 and _fits(labels - 1, rows, spatial):
        return (labels - 1).T.ravel()
    # PySCF counts from 0, with tens for a linear molecule, and writes ISYM=1 for any state.
    if labels.min() < 0 or not _fits(labels % 10, rows, spatial):
        raise InputError("the integrals do not have the symmetry of ORBSYM")
    if isym > 1 and labels.any():
        raise InputError("ORBSYM counts from 0, so it is open whether ISYM does too")
    return (labels % 10).T.ravel() * (header.electrons[0] == header.electrons[1])


def _fits(labels: Indices, rows: Rows, spatial: Spatial) -> bool:
    used, product = (rows.rank > 1) & (np.abs(rows.values) > _FORBIDDEN), 0
    for place, orbitals in enumerate(spatial.orbitals.T):
        spins = 0 if spatial.spins is None else spatial.spins[:, place // 2]
        product ^= labels[spins, orbitals] * (rows.rank > place)
    return not np.any(product * used)
