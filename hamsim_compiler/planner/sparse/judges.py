"""The evidence for formulas over 1-sparse fragments: a measurement, or else a bound."""

from __future__ import annotations

import functools
import math
from collections.abc import Iterator

import numpy as np

from hamsim_compiler.analysis.bounds import rounding_error
from hamsim_compiler.analysis.one_sparse import Colours, MatrixMeter
from hamsim_compiler.ir.schedule import Node
from hamsim_compiler.planner.candidate import Candidate
from hamsim_compiler.planner.evidence import Judge
from hamsim_compiler.planner.job import Job
from hamsim_compiler.planner.sparse.candidates import Coloured

_MOST_WORK = 1e11


def matrix_judges(job: Job) -> Iterator[Judge]:
    """In the order in which to ask them."""
    options, entries = job.options, job.entries
    assert entries is not None
    if options.guarantee not in ("bound", "none") and not job.system.oracles:
        start = int(job.initial_state or "0", 2) if options.metric == "state" else None
        meter = MatrixMeter(entries, options.time, start, job.counts_phase)
        most = _MOST_WORK * (40 if options.guarantee == "measured" else 1)
        if meter.setup_work <= most:
            yield _Measured(job, meter, most)
    if options.guarantee != "measured":
        yield _Bounded(job)


class _Measured:
    kind, margin = "measured", 1.0

    def __init__(self, job: Job, meter: MatrixMeter, most_work: float) -> None:
        self._job, self._meter, self._most_work = job, meter, most_work
        self._errors: dict[tuple[Candidate, int], float] = {}
        self._screens = functools.cache(self._screen)

    def can_judge(self, candidate: Candidate, steps: int) -> bool:
        noise = np.finfo(float).eps * candidate.schedule(steps).calls.total()
        work = self._meter.work(*_formula(candidate, steps))
        return bool(noise <= self._job.options.error and work <= self._most_work)

    def screen(self, candidate: Candidate, steps: int) -> float:
        known = self._errors.get((candidate, steps))
        return self._screens(candidate, steps, len(self._errors)) if known is None else known

    def error(self, candidate: Candidate, steps: int) -> float:
        if (candidate, steps) not in self._errors:
            error = self._meter.error(*_formula(candidate, steps))
            self._errors[candidate, steps] = error + _rounding(self._job, candidate)
        return self._errors[candidate, steps]

    def lookback(self, candidate: Candidate, steps: int) -> int:
        return min(8, int(2e7 / self._meter.work(*_formula(candidate, steps))))

    def _screen(self, candidate: Candidate, steps: int, _: int) -> float:
        return self._meter.screen(*_formula(candidate, steps)) + _rounding(self._job, candidate)


class _Bounded:
    kind, margin = "bound", 1.0

    def __init__(self, job: Job) -> None:
        self._job = job

    def can_judge(self, candidate: Candidate, steps: int) -> bool:
        return True

    def screen(self, candidate: Candidate, steps: int) -> float:
        bound = 0.0 if candidate.exact else candidate.bound(steps, lambda: None)
        return bound + _rounding(self._job, candidate)

    def error(self, candidate: Candidate, steps: int) -> float:
        return min(self.screen(candidate, steps), 2.0)

    def lookback(self, candidate: Candidate, steps: int) -> int:
        return 0


def _formula(candidate: Candidate, steps: int) -> tuple[Colours, Node]:
    assert isinstance(candidate, Coloured) and candidate.colouring.colours
    return candidate.colouring.colours, candidate.schedule(steps).root


def _rounding(job: Job, candidate: Candidate) -> float:
    """A table's angles add up to about the root of its size times the largest entry."""
    tables = math.sqrt(min(2**job.num_qubits, job.term_count + 1))
    return rounding_error(job.norm * abs(candidate.time) * tables * 2 ** (candidate.order / 2))
