"""About how many gates a formula of Pauli terms would take, from the integrals alone.

Each integral gets the number of sweeps, or none, at which its cost plus a price times its error is
least. That is what the multirate search does, with a far better model and a simulation.
"""

import math

import numpy as np

from hamsim_compiler.methods.factorised.compression import Compression
from hamsim_compiler.methods.multirate.formula import Rule, quadrature
from hamsim_compiler.passes.grouping.fermionic.compressed.loss import response

_BINS, _MOST_INTEGRALS = 400, 20_000
# A sweep's commutators add this share of the squared angle by which a typical excitation turns.
_COMMUTATORS = 0.03
_SWEEPS = (0, 1, 2, 3, 4, 6, 8, 11, 16, 22, 32, 45, 64, 90, 128)


def pauli_gates(
    compression: Compression, terms: int, time: float, target: float
) -> tuple[float, float]:
    """The fewest and the most CNOTs to expect, for a Hamiltonian with so many Pauli terms.

    A wider range is safer, but spares fewer searches over Pauli terms and allows larger fits.
    """
    rotations = terms * _sweeps(compression, time, target)
    size = len(compression.molecule)
    # From 28 qubits on a rotation takes more than one CNOT. The diagonal terms are not modelled.
    fewest = 1.7 * max(1.0, size / 14) * rotations
    return fewest, 4 * max(1.0, terms / 8000) * rotations + 8 * size**2


def _sweeps(compression: Compression, time: float, target: float) -> float:
    """The mean number that a term gets."""
    spectrum, integrals = compression.spectrum, np.tril(compression.integrals)
    rows, columns = np.nonzero(np.abs(integrals) > 1e-10 * np.abs(integrals).max())
    stride = 1 + len(rows) // _MOST_INTEGRALS
    rows, columns = rows[::stride], columns[::stride]
    squares = 2 * stride * (integrals[rows, columns] * time) ** 2
    # The diagonal terms run exactly.
    is_diagonal = np.equal(*np.tril_indices(len(compression.molecule)))
    squares *= ~(is_diagonal[rows] & is_diagonal[columns])
    # A long evolution is taken as several short ones. Most of their errors cancel where they meet.
    pieces = max(1.0, spectrum.gap * abs(time) / 8)
    angles = spectrum.frequencies[:, rows, columns] * abs(time) / pieces
    top = 1.001 * float(np.log1p(angles.max())) + 1e-9
    grid = np.expm1((np.arange(_BINS) + 0.5) * top / _BINS)
    bins = (np.log1p(angles) * _BINS / top).astype(int)
    weights, exact, losses = spectrum.weights[:, rows, columns], response(None, grid), []
    for sweeps in _SWEEPS:
        if sweeps:
            missed = response(quadrature(Rule(sweeps, 2, 1)), grid) - exact
            errors = np.maximum.accumulate(missed**2)
            errors += (_COMMUTATORS * (spectrum.gap * time / pieces / sweeps) ** 2) ** 2
        else:
            errors = np.minimum(1, 2 / grid) ** 2 / 2
        losses.append((weights * errors[bins]).sum(axis=0) * squares / pieces**2)
    table, sweeps_of = np.array(losses), np.array(_SWEEPS)
    low, high = -10.0, 30.0
    for _ in range(12):
        middle = (low + high) / 2
        chosen = (sweeps_of[:, None] + math.exp(middle) / target**2 * table).argmin(axis=0)
        passes = np.take_along_axis(table, chosen[None], 0).sum() <= target**2
        low, high = (low, middle) if passes else (middle, high)
    return float(pieces * sweeps_of[chosen].mean())
