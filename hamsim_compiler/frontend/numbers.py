"""Checks on the numbers inside other libraries' objects."""

from __future__ import annotations

from typing import Any

import numpy as np

from hamsim_compiler.exceptions import InputError
from hamsim_compiler.ir.bits import Reals


def finite(values: Any, what: str) -> np.ndarray:
    """The values in double precision, real or complex."""
    array = np.asarray(values)
    try:
        array = array.astype(float if array.dtype.kind in "biuf" else complex, copy=False)
    except (TypeError, ValueError, OverflowError):
        raise InputError(f"{what} is not a number; give each parameter a value first") from None
    if not np.isfinite(array).all():
        raise InputError(f"{what} is NaN or infinite")
    return array


def real(values: Any, what: str) -> Reals:
    """The values, which must be finite and real."""
    array = finite(values, what)
    if array.imag.any():
        raise InputError(f"{what} is complex; pass the Hamiltonian as an InteractionOperator")
    return array.real
