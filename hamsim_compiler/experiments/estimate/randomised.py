"""A model of robust phase estimation over a partially randomised formula (Günther et al. 2025).

The largest terms take second-order steps. The rest, of 1-norm λ, are drawn: r rotations for a time
t give the right signal on average, damped by exp(-λ²t²/r). Hadamard tests sample it at times that
double. Each round must place the phase within π/3, and the last within the error.
"""

import itertools
import math
from dataclasses import replace
from typing import NamedTuple

import numpy as np
import scipy

from hamsim_compiler.driver.job import Job
from hamsim_compiler.exceptions import InputError
from hamsim_compiler.experiments.estimate.model import RotationModel
from hamsim_compiler.experiments.estimate.short_circuits import SYNTHESIS_SHARE
from hamsim_compiler.experiments.estimate.trotter import trotter_constant
from hamsim_compiler.ir.bits import Reals
from hamsim_compiler.ir.program import T_PER_TOFFOLI
from hamsim_compiler.report.total import Compared, Total

# Of the error, for the steps' shift; the logarithms of the damping; and the last round's angle, as
# a share of what the other levels leave of π/3.
_TROTTER_SHARES, _DAMPINGS, _ANGLES = (0.0, 0.2, 0.35), (0.06, 0.15, 0.3, 0.5), (0.3, 0.5, 0.75, 1)
_SPLITS = 60


class Rounds(NamedTuple):
    """The time of each round, and its shots for each of the two quadratures."""

    times: Reals
    shots: Reals


def rounds_for(
    error: float, confidence: float, overlap: float, signal: float, angle: float, reach: float
) -> Rounds:
    """For levels within a reach, and a damped ``signal``. The last round's noise gets the angle."""
    bias = math.asin((1 - overlap) / overlap)
    last = (bias + angle) / error
    back = np.arange(1 + max(0, math.ceil(math.log2(last * reach / (2 * math.pi / 3)))))[::-1]
    deviations = -scipy.special.ndtri((1 - confidence) / 4 / 2.0**back)
    angles = np.where(back, math.pi / 3 - bias, angle)
    return Rounds(
        last / 2.0**back, np.ceil((deviations / (signal * overlap * np.sin(angles))) ** 2)
    )


def randomised(job: Job, total: Total, confidence: float, model: RotationModel) -> Compared:
    """From the start of a total, or else from the ground state."""
    overlap, cost = total.overlap or 1.0, total.preparation
    if (room := math.pi / 3 - math.asin(min(1.0, (1 - overlap) / overlap))) < 0.1:
        raise InputError("robust phase estimation needs an overlap above 0.56")
    if not job.is_given("taper") and job.system.can_taper:
        job = job.on(replace(job.system, taper=True))
    sizes = np.sort(np.abs(job.system.qubits.hamiltonian.coefficients))
    error, constant = job.accuracy.error, trotter_constant(job, model)
    kept = np.unique(np.append(np.geomspace(1, len(sizes), _SPLITS).round().astype(int), 0))
    drawn = np.append(0.0, sizes.cumsum())[len(sizes) - kept]
    best = math.inf, 0.0, 0.0
    for share, damping, angle in itertools.product(_TROTTER_SHARES, _DAMPINGS, _ANGLES):
        left, damped = (1 - share - SYNTHESIS_SHARE) * error, np.where(drawn, damping, 0.0)
        rate = math.sqrt(constant / (share * error)) if share else 0.0
        for k in np.flatnonzero((kept > 0) == (share > 0)).tolist():
            signal = math.exp(-damped[k])
            times, shots = rounds_for(left, confidence, overlap, signal, angle * room, sizes.sum())
            # The control sends the state either way for half the time, with the same rotations.
            steps = np.maximum(np.ceil(rate * times / 2), 1)
            rotations = 2 * kept[k] * steps + (drawn[k] > 0) * steps
            rotations += (drawn[k] * times) ** 2 / damping / 2 + (cost.rotations if cost else 0)
            each = model.t_gates(SYNTHESIS_SHARE * error * times[-1] / 2 / rotations[-1])
            gates = each * rotations + T_PER_TOFFOLI * (cost.toffoli if cost else 0)
            best = min(best, (2 * float(shots @ gates), float(gates[-1]), 2 * float(shots.sum())))
    whole, deepest, circuits = map(round, best)
    qubits = job.system.num_qubits + max(1, cost.ancillas if cost else 0)
    return Compared("partially randomised", qubits, circuits, deepest, whole, "estimated")
