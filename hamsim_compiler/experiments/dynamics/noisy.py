"""A run on a noisy device: each time's size and mitigation, and what to tell the user of them."""

from __future__ import annotations

import math
from collections.abc import Iterator, Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from hamsim_compiler.backends.calibration import is_calibrated
from hamsim_compiler.backends.gate_list import GateList
from hamsim_compiler.backends.sampling import Twirls
from hamsim_compiler.driver.build import Build
from hamsim_compiler.driver.job import Job
from hamsim_compiler.exceptions import InputError
from hamsim_compiler.experiments.dynamics.analysis import Analysis, Moment, Setting
from hamsim_compiler.experiments.dynamics.request import Request
from hamsim_compiler.experiments.dynamics.series import series
from hamsim_compiler.experiments.dynamics.wide import MOST_DENSE_QUBITS
from hamsim_compiler.experiments.noise.estimation import Batch
from hamsim_compiler.experiments.noise.forecast import TYPICAL, Forecast
from hamsim_compiler.experiments.noise.methods import (
    ECHO,
    EXTRAPOLATION,
    FEWEST_SHOTS,
    METHODS,
    POST_SELECTION,
    READOUT,
    TWIRLING,
    Shares,
)
from hamsim_compiler.experiments.noise.scheme import Scheme
from hamsim_compiler.experiments.noise.sizing import (
    Aim,
    has_open_size,
    least_error,
    observed,
    within,
)
from hamsim_compiler.ir.device import Device
from hamsim_compiler.planner.evolution import Evolution
from hamsim_compiler.progress import tracked
from hamsim_compiler.report.runs import TotalError

# A looser error is worth a note if it leaves less than this share of the total.
_MUCH_BETTER = 0.8
# What the levels of IBM's Estimator do, in our words.
_LEVELS = ((), (READOUT,), (TWIRLING, READOUT, EXTRAPOLATION))
_MOST_NAMED = 4


class _Taken(NamedTuple):
    """An evolution that is to be mitigated."""

    moment: int
    weight: float
    gates: GateList
    methods: tuple[str, ...]
    forecast: Forecast


class NoisePlan:
    """Collects the circuits, time by time.

    ``whole`` has all observables, and ``own`` those that IBM's Estimator does not measure.
    """

    def __init__(self, job: Job, request: Request, device: Device, whole: Scheme, own: Scheme):
        self._job, self._request, self._own, self._notes = job, request, own, list[str]()
        methods = request.methods
        if POST_SELECTION in (methods or ()) and not own.changes:
            raise InputError(
                "post-selection needs a number of particles that the whole initial state has and "
                f"{job.system.name!r} keeps"
            )
        if methods and request.post_select and POST_SELECTION not in methods:
            methods += (POST_SELECTION,)
        if methods != () and own.bits and job.has_ancillas:
            self._notes.append("A circuit with ancillas is not mitigated.")
        elif methods != () and own.bits and request.shots < FEWEST_SHOTS:
            self._notes.append(f"Nothing is mitigated with fewer than {FEWEST_SHOTS} shots.")
        self.mitigates = methods != () and bool(own.bits) and not self._notes
        methods = methods if self.mitigates else ()
        if not self.mitigates and own.names != whole.names:
            methods = self._estimator_methods
        may_move = not job.is_given("placement")
        self._aim = Aim(device, whole, request.shots, methods, request.post_select, may_move)
        self._weighed, self._lost = list[TotalError](), list[tuple[float, list[str]]]()
        self._count, self._taken = 0, list[_Taken]()
        self._is_own = np.isin(whole.names, own.names)

    def builds(self, evolutions: Sequence[Evolution]) -> Iterator[Build]:
        """A circuit for each, of the size that was asked for or else of the best."""
        job, aim, longest = self._job, self._aim, max(evolutions, key=lambda own: abs(own.time))
        if not has_open_size(job, aim.device):
            for evolution, build in zip(evolutions, series(job, evolutions), strict=True):
                if evolution is longest:
                    self._note_looser(build)
                yield build
        elif len(evolutions) > 1 and job.system.num_qubits > MOST_DENSE_QUBITS:
            # A search takes too long here for each time, so the longest sets the error of all.
            trials = least_error(replace(job, evolution=longest), aim)
            yield from series(within(job, trials[0].target) if trials else job, evolutions)
        else:
            trials = []
            for evolution in tracked(evolutions, "compiling each time"):
                own = replace(job, evolution=evolution)
                trials = least_error(own, aim, first=trials[0].target if trials else None)
                self._weighed = [each.total for each in trials]
                yield trials[0].build if trials else Build(own)

    def add(self, moment: Moment, build: Build) -> Moment:
        """Take in the next time's circuit. The moment gains what noise does to it."""
        aim, branches, methods = self._aim, build.branches or [(1.0, build)], list[str]()
        biases, total, is_own = np.zeros(len(aim.scheme.names)), None, self._is_own
        for weight, branch in branches:
            trial = None if self._job.has_ancillas else aim.trial(branch)
            if trial is None and self.mitigates:
                raise InputError(
                    "this circuit has gates that cannot be twirled; set mitigation to none"
                )
            if trial is None:
                odds = branch.report.device and branch.report.device.success_probability
                biases += abs(weight) * TYPICAL * (1 - (odds or 0.0)) * aim.scheme.scales
                continue
            plain, other = (
                trial.forecast.errors(m, aim.shots) for m in ((), self._estimator_methods)
            )
            biases += abs(weight) * np.where(
                is_own, plain.noise * (not self.mitigates), other.noise
            )
            if self.mitigates:
                methods = list(trial.methods)
                own = trial.gates, trial.methods, trial.forecast
                self._taken.append(_Taken(self._count, weight, *own))
            if branch is build and is_calibrated(aim.device):
                total = trial.total
            if trial.lost and branch is branches[-1][1]:
                self._lost.append((moment.time, trial.lost))
        self._count += 1
        pairs = zip(aim.scheme.names, biases.tolist(), strict=True)
        doubts = {name: math.hypot(moment.doubts[name], b) for name, b in pairs if moment.doubts}
        if not (is_calibrated(aim.device) or {ECHO, EXTRAPOLATION} & set(methods)):
            doubts = {}  # Nothing tells how strong the noise is.
        return replace(moment, doubts=doubts, total_error=total, weighed=self._weighed)

    def completed(self, analysis: Analysis) -> tuple[Analysis, list[GateList], Twirls | None]:
        """With its notes and the settings of the mitigated circuits; those, and their twirls."""
        notes = [*self._notes, *analysis.notes, *self._on_the_lost()]
        if has_open_size(self._job, self._aim.device):  # No other error would do better.
            notes = [note for note in notes if not note.startswith("The output will be mostly")]
        if not self.mitigates:
            return replace(analysis, notes=notes), [], None
        # All times share out their shots alike, so that their counts can be compared.
        shared = {name for each in self._taken for name in each.methods} - {POST_SELECTION}
        shares = Shares.of(self._aim.shots, len(self._own.bases), shared)
        notes.insert(0, _described(shares, len(self._own.bases)))
        found = replace(analysis, notes=notes, scheme=self._own, batches=[], sampled=[])
        circuits, counts = list[GateList](), list[int]()
        for moment, weight, gates, own, forecast in self._taken:
            methods = [name for name in METHODS if name in shared or name in own]
            noise, _, exponents = (
                e[self._is_own] for e in forecast.errors(methods, self._aim.shots)
            )
            found.batches.append(Batch(moment, weight, methods, exponents.tolist(), noise.tolist()))
            found.moments[moment] = replace(found.moments[moment], mitigation=methods)
            for circuit, count in self._own.circuits(gates, shares):
                circuits.append(circuit)
                counts.append(count)
                found.sampled.append(Setting(moment, weight))
        return found, circuits, Twirls(counts, shares.each, TWIRLING in shared)

    @property
    def _estimator_methods(self) -> tuple[str, ...]:
        level = self._request.ibm_options.get("resilience_level", 1)
        return _LEVELS[level] if level in (0, 1, 2) else ()

    def _note_looser(self, build: Build) -> None:
        job, aim = replace(self._job, evolution=build.job.evolution), self._aim
        unasked = replace(job, accuracy=replace(job.accuracy, is_given=False))
        if not has_open_size(unasked, aim.device) or (given := aim.trial(build)) is None:
            return
        operators = [each.hamiltonian for each in self._request.operators.values()]
        trials = least_error(observed(unasked, [None] * self._request.occupations + operators), aim)
        best = next((each for each in trials if len(each.gates) < len(given.gates)), given)
        if best.total.total < _MUCH_BETTER * given.total.total:
            self._notes.append(
                "A looser error would be more accurate here. With none given, "
                f"{best.total.two_qubit:,} two-qubit gates have a total error of about "
                f"{best.total.total:.2g}, in place of {given.total.total:.2g}."
            )

    def _on_the_lost(self) -> Iterator[str]:
        if self._lost:
            time, names = min(self._lost, key=lambda pair: abs(pair[0]))
            named = ", ".join(f"{name:.30}" for name in names[:_MOST_NAMED])
            named += f" and {len(names) - _MOST_NAMED:,} more" * (len(names) > _MOST_NAMED)
            yield (
                f"Nothing can be learnt of {named} at time {time:g}"
                f"{' and at others' * (len(self._lost) > 1)}: noise leaves too little of the "
                "signal. Try a shorter time, a smaller system or a better device."
            )


def _described(shares: Shares, bases: int) -> str:
    uses = {
        "the evolution": shares.plain * bases,
        "three times its noise": shares.amplified * bases,
        "its echo": shares.echo,
        "the readout": shares.readout,
    }
    listed = ", ".join(f"{count * shares.each:,} for {use}" for use, count in uses.items() if count)
    where = f"at each time{f', in {bases:,} bases' * (bases > 1)}"
    return f"Shots {where}: {listed}. The values are mitigated, and the counts are raw."
