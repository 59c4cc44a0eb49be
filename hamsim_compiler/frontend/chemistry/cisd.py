"""The orbitals and the vector of a PySCF CISD calculation."""

from typing import Any

import numpy as np

from hamsim_compiler.exceptions import InputError
from hamsim_compiler.frontend.chemistry.ci_vectors import cisd_state, first_root, with_vector
from hamsim_compiler.frontend.chemistry.mean_field import read_mean_field
from hamsim_compiler.frontend.text import warn
from hamsim_compiler.ir.system import System
from hamsim_compiler.options import Reading


def read_cisd(calculation: Any, name: str, options: Reading) -> System:
    """The Hamiltonian over the orbitals that it correlates, with its vector if it has been run."""
    field = calculation._scf.copy()
    fillings = np.atleast_2d(calculation.mo_occ)
    is_active = np.atleast_2d(calculation.get_frozen_mask())
    cores = (~is_active & (fillings > 0)).sum(axis=1)
    if np.ptp(cores) or np.ptp(is_active.sum(axis=1)):
        raise InputError(f"this {name} freezes other numbers of orbitals for each spin")
    orders = np.argsort(np.where(is_active, 0, np.where(fillings > 0, -1, 1)), kind="stable")
    shape = np.shape(calculation.mo_coeff)
    orbitals = np.reshape(calculation.mo_coeff, (-1, *shape[-2:]))
    field.mo_coeff = np.take_along_axis(orbitals, orders[:, None], 2).reshape(shape)
    field.mo_occ = np.take_along_axis(fillings, orders, 1).reshape(np.shape(calculation.mo_occ))
    field.mo_energy = None
    space = round(fillings[is_active].sum()), int(is_active[0].sum())
    system = read_mean_field(field, name, Reading.parse({"active_space": space}))
    if calculation.ci is None:
        warn(f"this {name} has not been run, so it has no vector")
    elif options.ci_vector is not False:
        assert system.reference is not None
        vector = first_root(calculation.ci, name, options)
        return with_vector(system, cisd_state(calculation, vector, system.reference))
    return system
