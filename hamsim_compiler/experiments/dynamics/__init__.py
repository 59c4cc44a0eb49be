"""Runs: prepare, evolve and measure, here or at IBM."""

import time
from collections.abc import Mapping
from typing import Any

from hamsim_compiler.backends import ibm
from hamsim_compiler.driver.prepare import PathLike, prepare_job
from hamsim_compiler.exceptions import InputError
from hamsim_compiler.experiments.dynamics import hardware
from hamsim_compiler.experiments.dynamics.design import design
from hamsim_compiler.experiments.dynamics.local import run_here
from hamsim_compiler.experiments.dynamics.request import Arguments, Request, listed_times
from hamsim_compiler.report.runs import Run
from hamsim_compiler.targets.device.lookup import find_device


def run_experiment(
    source: Any,
    config: PathLike | None,
    options: Mapping[str, Any],
    asked: Arguments,
    consent: hardware.Consent,
) -> Run:
    """Check what is asked, and run it where the backend is."""
    started, times = time.time(), () if asked.times is None else listed_times(asked.times)
    job = prepare_job(source, config, options, starts_from_zeros=True, static_for=None, times=times)
    if job.accuracy.metric.is_observed:  # What is measured is what the error is about.
        asked = asked._replace(observable=asked.observable or job.asked.observable)
        job = job.observing(asked.observable)
    if job.system.reference is None:
        raise InputError(
            f"a run needs an initial state, and {job.system.name!r} has none; "
            "set electrons or initial_state"
        )
    job.system.check_one_state("a run")
    if asked.times is not None and options.get("time") is not None:
        raise InputError("give time or times, not both")
    if job.parameter is not None:
        raise InputError("a run needs a number as the time; for several, set times")
    if job.evolution.has_control and not job.readout:
        raise InputError("a run has no use for a control; try phase_estimation")
    if job.readout and (asked.observable or asked.times is not None or asked.post_select):
        raise InputError("phase_estimation takes no observable, times or post_select")
    request = Request.parse(job, asked)
    if ibm.is_remote(str(job.output.backend), job.backend):
        found = hardware.submit(source, job, request, started, consent)
    else:
        size = job.system.num_qubits
        device = find_device(job.output, job.backend, size) if job.output.has_device else None
        found = run_here(design(job, request, device), request, job.search.seed)
    assert isinstance(found, Run)
    return found
