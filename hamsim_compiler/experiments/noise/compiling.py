"""``compile`` with the least total error as its objective."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from hamsim_compiler.driver.build import Build
from hamsim_compiler.exceptions import InputError
from hamsim_compiler.experiments.experiment import Experiment
from hamsim_compiler.experiments.noise.scheme import Scheme
from hamsim_compiler.experiments.noise.sizing import Aim, for_total_error, least_error, observed
from hamsim_compiler.planner.accuracy import Observed
from hamsim_compiler.targets.device.lookup import find_device

# Those of a run by default.
_SHOTS = 4096


class LeastError(Experiment):
    """The circuit whose observables, or else occupations, a mitigated run would measure best."""

    def builds(self) -> Iterator[Build]:
        job, size = self.job, self.job.system.num_qubits
        device = find_device(job.output, job.backend, size) if job.output.has_device else None
        job = for_total_error(job, device)
        assert device is not None
        job = (job if job.system.reference is None else observed(job, [None])).placed_on(device)
        own = (job.accuracy.observed or Observed(job.system)).on_qubits
        operators = {str(k): own.terms.take(own.owners == k) for k in np.unique(own.owners)}
        aim = Aim(device, Scheme.of(operators, "0" * job.system.num_qubits), _SHOTS, None)
        if not (trials := least_error(job, aim)):
            raise InputError("no circuit was found whose noise can be forecast; set error instead")
        best, report = trials[0], trials[0].build.report
        notes = [note for note in report.notes if not note.startswith("The output will be mostly")]
        notes.append(f"With {_SHOTS:,} shots and mitigation, the total error is {best.total}.")
        notes.append(f"{best.total.beside([each.total for each in trials])}.")
        notes += ["Noise leaves too little of the signal to learn from."] * bool(best.lost)
        best.build.report = replace(report, notes=notes)
        yield best.build
