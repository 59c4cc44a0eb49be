"""The exact odds of the outcomes of the program that an estimate's total runs."""

from __future__ import annotations

from dataclasses import replace
from typing import Any

import numpy as np

import hamsim_compiler as hc
from benchmarks.program_states import ProgramStates
from benchmarks.readout import step_matrix
from hamsim_compiler.experiments.estimate.estimation import Request, estimated
from hamsim_compiler.ir.program import ERASE, FLAG, READ, GateProgram
from hamsim_compiler.ir.schedule import walk
from hamsim_compiler.ir.states.preparation import PREPARATION
from hamsim_compiler.report.estimate import Estimate


def with_program(source: Any, **options: Any) -> tuple[Estimate, GateProgram]:
    """An estimate, and the program that it would write."""
    own = {k: options.pop(k) for k in ("method", "encoding", "confidence") if k in options}
    found, build = estimated(source, None, options, Request(**own))
    return found, build().expanded()


def gate_odds(program: GateProgram) -> np.ndarray:
    """Gate by gate. They add up to the share of the runs that pass the filter."""
    states, size = _zeros(program.num_qubits + 8), program.num_qubits
    passing, has_filtered = 1.0, False
    for sweep, _, time in walk(program.root, program.time):
        block = program.blocks[sweep]
        kinds, qubits = block.gates[:, 0], block.gates[:, 1]
        if FLAG in kinds:
            kept, has_filtered = ~states.bits[qubits].any(axis=0), len(kinds) == 1
            norm = np.linalg.norm(states.amplitudes[kept])
            passing *= norm**2 if has_filtered else 1
            states = ProgramStates(states.bits[:, kept], states.amplitudes[kept] / norm)
        elif READ in kinds:
            outcomes = (1 << np.arange(len(kinds))) @ states.bits[qubits]
            return passing * np.bincount(outcomes, abs(states.amplitudes) ** 2, 2 ** len(kinds))
        elif has_filtered:
            count, has_filtered = int(np.argmax(np.append(kinds, -1) != ERASE)), False
            states = _discarded(states, qubits[:count], size)
            rest = {k: getattr(block, k)[count:] for k in ("gates", "rates", "thirds")}
            states.apply(replace(block, **rest), time)
        else:
            states.apply(block, time)
    raise ValueError("the program reads nothing")


def matrix_odds(source: Any, found: Estimate, program: GateProgram) -> np.ndarray:
    """For Trotter steps and no filter, from the preparation's gates and the steps' matrices."""
    total, centre = found.total, found.reference_energy
    whole = step_matrix(source, found.recipe, found.time_step, centre)
    states, steps = _zeros(program.num_qubits), total.steps - found.short_steps
    states.apply(program.blocks[PREPARATION])
    size, start = len(whole).bit_length() - 1, np.zeros(len(whole), complex)
    start[(1 << np.arange(size)) @ states.bits[:size]] = states.amplitudes
    rows, back = [np.linalg.matrix_power(whole, steps) @ start], whole.conj().T @ whole.conj().T
    for _ in range(steps):
        rows.append(back @ rows[-1])
    table = np.array(rows)
    for k in range(1, found.short_steps + 1):
        short = step_matrix(source, found.recipe, found.time_step / 2**k, centre)
        table = np.stack([table @ short.T, table @ short.conj()], axis=1).reshape(-1, len(whole))
    table *= np.sin(np.pi * np.arange(1, len(table) + 1) / (len(table) + 1))[:, None]
    columns = (column for column in table.T if np.abs(column).max() > 1e-7)
    odds = sum(np.abs(np.fft.fft(column, 2**total.outcome_bits)) ** 2 for column in columns)
    return odds / odds.sum()


def success_rate(found: Estimate, odds: np.ndarray, ground: float, trials: int = 4000) -> float:
    """How often ``read_energy`` is within the error, for outcomes that are drawn by these odds."""
    shape = trials, found.total.runs
    drawn = np.searchsorted(np.cumsum(odds), np.random.default_rng(0).random(shape))
    hits = 0
    for row in drawn.tolist():
        outcomes = [None if each == len(odds) else each for each in row]
        if sum(each is not None for each in outcomes) >= found.total.rank:
            hits += abs(hc.read_energy(found, outcomes) - ground) <= found.error
    return hits / trials


def _zeros(size: int) -> ProgramStates:
    return ProgramStates(np.zeros((size, 1), bool), np.ones(1))


def _discarded(states: ProgramStates, qubits: np.ndarray, size: int) -> ProgramStates:
    """With these qubits reset. The spare ones past the ``size`` purify the mixture that is left."""
    bits = states.bits.copy()
    garbage = (1 << np.arange(len(qubits))) @ bits[qubits]
    bits[qubits] = False
    kept, places = np.unique(bits, axis=1, return_inverse=True)
    matrix = np.zeros((kept.shape[1], garbage.max() + 1), complex)
    matrix[places.ravel(), garbage] = states.amplitudes
    vectors, values, _ = np.linalg.svd(matrix, full_matrices=False)
    rank = int((values > 1e-4).sum())
    bits = np.repeat(kept, rank, axis=1)
    bits[size:] = np.tile(np.arange(rank), kept.shape[1]) >> np.arange(8)[:, None] & 1
    return ProgramStates(bits, (vectors * values)[:, :rank].ravel())
