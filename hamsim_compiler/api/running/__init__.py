"""``run`` and ``fetch``: prepare, evolve and measure, here or at IBM."""

from __future__ import annotations

import time
from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from hamsim_compiler.api.devices import find_device
from hamsim_compiler.api.job import PathLike, prepare_job
from hamsim_compiler.api.running import collection, hardware
from hamsim_compiler.api.running.design import design
from hamsim_compiler.api.running.local import run_here
from hamsim_compiler.api.running.request import Request
from hamsim_compiler.backends import ibm
from hamsim_compiler.exceptions import InputError
from hamsim_compiler.report.records import Run


def run(
    source: Any,
    *,
    shots: int = 4096,
    observable: Any = None,
    times: str | Sequence[float] | None = None,
    post_select: bool = False,
    resilience: int | None = None,
    ibm_option: Mapping[str, Any] | Sequence[str] | None = None,
    yes: bool = False,
    config: PathLike | None = None,
    **options: Any,
) -> Run:
    """Prepare the initial state, evolve it and measure.

    Args:
        source: The Hamiltonian, as for ``compile``.
        shots: For each circuit.
        observable: ``occupations`` (the default), ``energy``, or an operator as a text, a path or
            an object; or a list of those, or a dictionary that names them.
        times: In place of ``time``: several numbers, or ``"START:END:COUNT"``.
        post_select: Drop the shots that do not have the initial state's particle number.
        resilience: The ``resilience_level`` of IBM's Estimator.
        ibm_option: Other options of IBM's primitives, as ``{"twirling.enable_gates": True}``.
        yes: Submit to a real device without asking.
        config: A TOML recipe or a JSON report.
        **options: As for ``compile``. ``backend`` is ``aer`` by default.

    Raises:
        InputError: An input cannot be used, or the service refuses or fails.
    """
    started, job = time.time(), prepare_job(source, config, options)
    if job.system.reference is None:
        if job.system.is_fermionic:
            raise InputError(
                f"a run needs an initial state, and {job.system.name!r} has none; "
                "set electrons or initial_state"
            )
        system = replace(job.system, reference=np.zeros(job.system.num_modes, bool))
        job = prepare_job(system, config, options)
    if times is not None and options.get("time") is not None:
        raise InputError("give time or times, not both")
    if job.parameter is not None:
        raise InputError("a run needs a number as the time; for several, set times")
    if job.options.controlled or job.options.directional:
        raise InputError("a run has no use for a control; try phase_estimation")
    if job.options.phase_estimation and (observable or times is not None or post_select):
        raise InputError("phase_estimation takes no observable, times or post_select")
    request = Request.parse(job, shots, observable, times, post_select, resilience, ibm_option)
    if ibm.is_remote(str(job.options.backend), job.backend):
        return hardware.submit(source, job, request, started, is_confirmed=yes is True)
    device = find_device(job) if job.options.has_device else None
    return run_here(design(job, request, device), request, job.options.seed)


def fetch(job: str, *, wait: bool = True) -> Run:
    """The result of an earlier run on a real device.

    Args:
        job: The id that ``run`` printed.
        wait: Wait for a job that has not ended. Otherwise it is an error.

    Raises:
        InputError: The job is unknown, has failed or was cancelled.
    """
    return collection.fetch(str(job), wait=wait)
