"""A molecule in an electric field, in the dipole approximation."""

from __future__ import annotations

import contextlib
import math
from dataclasses import replace
from typing import Any

import numpy as np

from hamsim_compiler.exceptions import InputError, located
from hamsim_compiler.frontend.drives.sampling import sampled
from hamsim_compiler.frontend.drives.source import Sampling
from hamsim_compiler.ir.bits import Reals
from hamsim_compiler.ir.fermion import FermionSum
from hamsim_compiler.ir.system import Drive, System, scaled

AXES, FIELD = ("x", "y", "z"), "field"


def direction_of(polarisation: Any) -> Reals:
    """The unit vector for x, y, z or three numbers."""
    parts = polarisation
    if isinstance(polarisation, str):
        if (name := polarisation.strip().lower()) in AXES:
            return np.asarray(np.eye(3)[AXES.index(name)])
        parts = polarisation.strip("()[] ").split(",")
    with contextlib.suppress(TypeError, ValueError):
        vector = np.array([float(each) for each in parts])
        if len(vector) == 3 and 0 < (length := math.hypot(*vector)) < math.inf:
            return np.asarray(vector / length)
    raise InputError(
        f"polarisation must be x, y, z or a real vector such as 1,1,0, not {polarisation!r:.60}"
    )


def dipole_along(system: System, polarisation: Any, user: str) -> FermionSum:
    """Its component along an axis or a vector, for a ``user`` that messages name."""
    if system.dipole is None:
        raise InputError(
            f"{user} needs the dipole integrals, and {system.name!r} has none: they come from a "
            "geometry or a PySCF object. Give your own operator instead"
        )
    return system.dipole.along(direction_of(polarisation))


def in_field(system: System, given: Any, polarisation: Any, sampling: Sampling) -> System:
    """With -μ·E(t) as its last drive."""
    sampling.check(f"{system.name} in a field")
    operator = scaled(dipole_along(system, polarisation, "a field"), -1.0)
    with located(FIELD):
        wave = sampled(given, sampling.low, sampling.high, "E(t)")
    return replace(system, drives=(*system.drives, Drive(operator, replace(wave, name=FIELD))))
