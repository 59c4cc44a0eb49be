"""Checks on other libraries' objects and the numbers inside them, and ranges of numbers."""

import contextlib
import math
import sys
from typing import Any

import numpy as np

from hamsim_compiler.exceptions import InputError
from hamsim_compiler.ir.bits import Reals

LARGEST_INTEGRAL = 1e100
_MOST_SPACED = 10_000


def is_a(source: Any, module: str, kind: str) -> bool:
    """Tell a class without importing its library, which whoever holds the object has done."""
    return isinstance(source, getattr(sys.modules.get(module), kind, ()))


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


def spaced(text: str) -> list[float] | None:
    """The numbers that ``START:END:COUNT`` stands for, ends included; None for any other text."""
    with contextlib.suppress(ValueError):
        start, end, count = text.split(":")
        if 0 < int(count) <= _MOST_SPACED and math.isfinite(float(end) - float(start)):
            return [float(f"{x:.15g}") for x in np.linspace(float(start), float(end), int(count))]
    return None
