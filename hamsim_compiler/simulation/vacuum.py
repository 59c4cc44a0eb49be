"""Whether a formula keeps the state of all zeros, which it may do at any size."""

import itertools

import numpy as np

from hamsim_compiler.ir.bits import count
from hamsim_compiler.ir.commutation import commuting_runs
from hamsim_compiler.ir.pauli import PauliSum, distinct_rows
from hamsim_compiler.ir.schedule import Schedule, shares


def vacuum_energy(schedule: Schedule) -> float | None:
    """The energy that it gives that state; None unless each of its sweeps is seen to keep it."""
    if not all(_keeps_vacuum(schedule.parts[sweep.part].terms) for sweep in schedule.calls):
        return None
    angle = schedule.fixed_phase
    for (sweep, share), calls in shares(schedule.root).items():
        part = schedule.parts[sweep.part]
        diagonal = float(part.terms.coefficients[part.terms.is_diagonal].sum())
        angle += calls * diagonal * part.factor(sweep.direction, share * schedule.time)
    return schedule.constant + angle / schedule.time


def _keeps_vacuum(terms: PauliSum) -> bool:
    """Terms that flip the same qubits must commute, run together, and cancel on that state."""
    for start, end in itertools.pairwise(commuting_runs(terms).tolist()):
        own = terms.take(slice(start, end))
        own = own.take(~own.is_diagonal)
        flips, turns = distinct_rows(own.x, np.zeros_like(own.x))[1], count(own.x & own.z)
        sums = np.bincount(2 * flips + turns % 2, own.coefficients * (1 - (turns & 2)))
        if np.abs(sums).sum() > 1e-12 * terms.one_norm:
            return False
    return True
