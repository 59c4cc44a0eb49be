"""The cost of a spectrum: by the short circuits of ``spectrum``, or by sampling a walk's levels."""

import math
from collections.abc import Callable, Mapping
from dataclasses import replace
from typing import Any

import numpy as np
import scipy

from hamsim_compiler.driver.job import Job
from hamsim_compiler.exceptions import InputError, suggestion
from hamsim_compiler.experiments.estimate.counted import Costed, counted
from hamsim_compiler.experiments.estimate.model import RotationModel
from hamsim_compiler.experiments.estimate.qubitization import qubitized
from hamsim_compiler.experiments.estimate.short_circuits import SYNTHESIS_SHARE, priced
from hamsim_compiler.experiments.estimate.start import preparation_of
from hamsim_compiler.experiments.spectrum.operators import Question
from hamsim_compiler.experiments.spectrum.peaks import STRENGTH_ERROR
from hamsim_compiler.experiments.spectrum.plan import planned
from hamsim_compiler.experiments.spectrum.starts import Aim, Start, starts_of
from hamsim_compiler.ir.states import Superposition
from hamsim_compiler.ir.system import electron_counts
from hamsim_compiler.passes.synthesis.fault_tolerant.sine_window import refined
from hamsim_compiler.report.estimate import Estimate
from hamsim_compiler.report.total import Total

ERROR = 3e-3
# The arguments of ``spectrum`` that apply, the range of each number, and two defaults.
_OPERATORS = ("polarisation", "momentum", "orbital", "operator")
_NUMBERS = {"resolution": (1e-100, 1e100), "threshold": (1e-3, 1.0), "shots": (1, 1e15)}
_THRESHOLD, _SHOTS = 0.05, 2_000_000
# A run's standard deviation, in resolutions. It then reads 97% of a line within half of one.
_DEVIATION = 0.25
# Of the error, for an encoding's shift of each level, and for the scatter of each.
_SHIFT, _SCATTER = 0.25, 0.35
# Of a strength's error, what the tails and the preparation to this distance leave for the scatter.
_STRENGTH_SCATTER, _DISTANCE = 0.6, 2e-3
_FEWEST_RUNS, _FEWEST_STEPS = 10, 8


class Spectra:
    """For a kind of spectrum, or a dictionary of it and of other arguments of ``spectrum``."""

    def __init__(self, job: Job, asked: Any, confidence: float, model: RotationModel) -> None:
        own = dict(asked) if isinstance(asked, Mapping) else {"kind": asked}
        own, known = (
            {k: v for k, v in own.items() if v is not None},
            ("kind", *_OPERATORS, *_NUMBERS),
        )
        for name, value in own.items():
            if name not in known:
                raise InputError(f"spectrum has no {name!r:.40}; {suggestion(str(name), known)}")
            if name in _NUMBERS and not (
                isinstance(value, int | float) and _NUMBERS[name][0] <= value <= _NUMBERS[name][1]
            ):
                least, most = _NUMBERS[name]
                raise InputError(f"{name} must be from {least:g} to {most:g}, not {value!r:.40}")
        self._kind, error = own.get("kind", "absorption"), job.accuracy.error
        self._kicks = Question(self._kind, *map(own.get, _OPERATORS)).kicks(job)
        resolution, threshold = own.get("resolution", 2 * error), own.get("threshold", _THRESHOLD)
        self._aim = Aim(error, resolution, threshold, confidence, int(own.get("shots", _SHOTS)))
        self._job, self._model = job, model

    def by_steps(self) -> Estimate:
        """The circuits that ``spectrum`` would run."""
        job, error = self._job.searching(ancillas=None), self._aim.error
        plan, probes = planned(job, self._kind, self._kicks, self._aim)
        row, time, steps, rotations, each = priced("", plan, probes, error, self._model)
        worst = max(plan.excitations, key=lambda own: own.step_error)
        total = Total(
            runs=row.circuits,
            steps=steps,
            qubits=row.qubits,
            deepest=row.deepest,
            toffoli_count=0,
            t_count=row.total,
            measurements=row.circuits * row.qubits,
        )
        return Estimate(
            source=plan.source,
            error=error,
            t_count=row.deepest,
            t_model=self._model.words,
            qubits=row.qubits,
            time_step=time,
            rotations_per_step=rotations,
            steps=steps,
            t_per_rotation=each,
            budget={"trotter": worst.step_error, "synthesis": SYNTHESIS_SHARE * error},
            kind=worst.evidence,
            recipe=self._recipe,
            notes=[note for note in plan.notes if note not in job.inputs.warnings],
            evidence={"synthesis": "bound"},
            total=total,
            spectrum=self._kind,
        )

    def by_walk(self, encoding: str | None) -> Estimate:
        """Phase estimation from each state O|0⟩, whose outcomes are the spectrum's histogram."""
        starts, aim = starts_of(self._job, self._kicks, self._aim)[0], self._aim
        count = sum(blend.share for start in starts[1:] for blend in start.bright)
        deviations = -float(scipy.special.ndtri((1 - aim.confidence) / (4 * count + 2)))
        walks, found = dict[object, Costed](), list[tuple[int, Estimate]]()
        for start in starts:
            system = start.job.system
            assert system.reference is not None
            key = electron_counts(system.reference) if system.is_fermionic else None
            if key not in walks or not system.has_one_particle_number:
                walks[key] = self._walk(start, encoding)
            # The ground state's runs only place its level.
            needs = [self._runs(own.weight, own.share, start is starts[0]) for own in start.bright]
            runs = max(_FEWEST_RUNS, math.ceil(deviations**2 * max(needs, default=0.0)))
            found.append((runs, self._sampled(start, walks[key])))
        deepest = max((own for _, own in found), key=lambda own: own.t_equivalent)

        def added(figure: Callable[[Estimate], int]) -> int:
            return sum(runs * figure(own) for runs, own in found)

        total = Total(
            runs=added(lambda _: 1),
            steps=deepest.steps,
            qubits=max(own.qubits for _, own in found),
            counted=deepest.counted,
            deepest=deepest.t_equivalent,
            toffoli_count=added(lambda own: own.toffoli_count),
            t_count=added(lambda own: own.t_count),
            measurements=added(lambda own: own.counted.measurements if own.counted else 0),
        )
        return replace(deepest, total=total, spectrum=self._kind, recipe=self._recipe)

    @property
    def _recipe(self) -> dict[str, Any]:
        return self._job.options.model_dump(mode="json", exclude_unset=True, exclude_none=True)

    def _runs(self, weight: float, share: float, is_ground: bool) -> float:
        """For one standard deviation of a line's mean, and of its strength, to be allowed."""
        placing = (_DEVIATION * self._aim.resolution / (_SCATTER * self._aim.error)) ** 2
        weighing = (1 - weight) / (_STRENGTH_SCATTER * STRENGTH_ERROR) ** 2 * (not is_ground)
        return max(placing, weighing) * min(share, 1.0) / weight

    def _walk(self, start: Start, encoding: str | None) -> Costed:
        """Only a bound on an encoding's error holds for the excited levels too."""
        job = start.job
        if job.system.has_one_particle_number:
            job = job.starting(Superposition.basis(start.state.leading))
        job = replace(
            job.on(replace(job.system, taper=False)),
            accuracy=replace(job.accuracy, guarantee="bound"),
            asked=job.asked.changed(taper=False),
        )
        share = (1 - _SHIFT) * self._aim.error
        return qubitized(job, share, self._model, every=False, encoding=encoding)[0]

    def _sampled(self, start: Start, costed: Costed) -> Estimate:
        """One run, with its preparation. Its steps suffice for the lines nearest the centre."""
        (estimate, runner), deviation = costed, _DEVIATION * self._aim.resolution
        assert estimate.one_norm is not None and estimate.walk is not None
        energies = np.array([own.energy for own in start.bright])
        is_known = start.is_resolved and len(energies)
        sine = float(np.sin(math.pi * runner.position(energies)).max()) if is_known else 1.0
        slope = estimate.one_norm * sine + deviation
        steps = max(_FEWEST_STEPS, math.ceil(math.pi * slope / (2 * deviation)))
        spare = estimate.qubits - runner.job.system.num_qubits
        preparation, _ = preparation_of(start.state, runner.job, _DISTANCE, spare)
        gates = counted(preparation.before(refined(runner.build(steps, None))), steps)
        each = runner.price(gates.rotations, _DISTANCE)
        return replace(
            estimate,
            t_count=gates.t + math.ceil(each * gates.rotations),
            t_per_rotation=each,
            toffoli_count=gates.toffolis,
            qubits=gates.qubits,
            steps=steps,
            counted=gates,
            phase_error=None,
            walk=replace(estimate.walk, slope=slope),
            budget=estimate.budget | {"phase_estimation": deviation},
            initial_state=f"{start.name}: {start.state}",
            notes=["Each state O|0⟩ is found classically, and its preparation is counted."],
        )
