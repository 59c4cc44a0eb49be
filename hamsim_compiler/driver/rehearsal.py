"""A tiny job from synthesis to the counts, which ``first_run`` runs for the kernels it compiles.

It leaves the mapping, the simulator and the searches to the real job, which needs them first.
"""

from __future__ import annotations

import os
import threading

import numpy as np
from numba.core.compiler_lock import global_compiler_lock

from hamsim_compiler.ir.pauli import PauliSum, Z
from hamsim_compiler.ir.schedule import WHOLE, Part, Schedule, Sweep
from hamsim_compiler.passes.counts import count_gates
from hamsim_compiler.passes.synthesis.pauli.ladder import ladder
from hamsim_compiler.passes.synthesis.pauli.lowering import lower
from hamsim_compiler.passes.synthesis.pauli.pairs import merge_pairs
from hamsim_compiler.passes.synthesis.pauli.synthesised_step import SynthesisedStep


def _rehearse() -> None:
    x, z = np.array([[[7], [0], [3]], [[0], [7], [6]]], np.uint64)
    terms, sweep = PauliSum(3, x, z, np.ones(3)), Sweep(WHOLE)
    single = np.array([[4 * qubit + Z, ~qubit] for qubit in range(3)], np.int32)
    part = Part(PauliSum(3, 0 * z, np.array([[1], [2], [4]], np.uint64), np.ones(3)))
    step = SynthesisedStep(3, {WHOLE: part}, {sweep: single}, frozenset([WHOLE]))
    count_gates(lower(step, Schedule(step.parts, sweep, 1.0, 0.0)), error=1.0)
    # A factorised circuit needs no more than that.
    merge_pairs(3, ladder(terms, [np.arange(3)], keep_order=False))


def _end_with_input() -> None:
    """Between two kernels, because one that is half written to the cache would spoil it."""
    os.read(0, 1)
    with global_compiler_lock:
        os._exit(0)


if __name__ == "__main__":
    threading.Thread(target=_end_with_input, daemon=True).start()
    _rehearse()
