"""The Jordan-Wigner mapping."""

from __future__ import annotations

import numpy as np

from hamsim_compiler.passes.mapping.encoding import Encoding


def jordan_wigner(num_modes: int) -> Encoding:
    """Qubit j holds the occupation of mode j (Jordan and Wigner 1928)."""
    return Encoding.linear(np.arange(num_modes))
