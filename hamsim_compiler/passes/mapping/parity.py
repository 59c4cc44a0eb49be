"""The parity mapping."""

from __future__ import annotations

import numpy as np

from hamsim_compiler.passes.mapping.encoding import Encoding


def parity(num_modes: int) -> Encoding:
    """Qubit j holds the parity of modes 0 to j (Seeley, Richard and Love 2012)."""
    return Encoding.linear(np.zeros(num_modes, np.int64))
