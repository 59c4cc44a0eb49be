"""Runs on real devices. A job that was paid for is taken up again, and not submitted twice."""

import contextlib
import hashlib
import logging
import math
import os
import secrets
import sys
import time
from collections.abc import Callable
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np

from hamsim_compiler.backends.ibm import ESTIMATOR, KINDS, SAMPLER
from hamsim_compiler.backends.ibm.account import Account, Refused, instance_of
from hamsim_compiler.backends.ibm.workload import Workload, check_encoding, workloads
from hamsim_compiler.driver.job import Job
from hamsim_compiler.exceptions import InputError
from hamsim_compiler.experiments.answers import Planned
from hamsim_compiler.experiments.content_hash import content_hash
from hamsim_compiler.experiments.dynamics.collection import collect, recover
from hamsim_compiler.experiments.dynamics.design import Design, design
from hamsim_compiler.experiments.dynamics.job_store import Entry, entries, locked
from hamsim_compiler.experiments.dynamics.request import Request, is_energy
from hamsim_compiler.experiments.noise.sizing import within
from hamsim_compiler.frontend.models.graphs import graph_file
from hamsim_compiler.frontend.observables import ENERGY
from hamsim_compiler.ir.device import Device
from hamsim_compiler.options import Options
from hamsim_compiler.report.runs import Run
from hamsim_compiler.targets.device.lookup import find_device

_LOGGER = logging.getLogger(__name__)
# A submission that got no answer may still be on its way into the service's list of jobs.
_SETTLING_SECONDS = 30.0
_MOST_PROBED_GROUPS = 32


class Consent(NamedTuple):
    """Whether to submit without asking, and whether to pay for a run that has a result already."""

    yes: bool
    new_run: bool


def submit(
    source: Any,
    job: Job,
    request: Request,
    started: float,
    consent: Consent,
    designer: Callable[[Job, Request, Device], Design] = design,
) -> Run | Planned:
    """Give the stored result, or else submit the jobs that are missing or have failed, and wait.

    A run that had not ended when this command ``started`` is the one that it asks for.
    """
    key, *older = _keys(source, job, request)
    files = dict(job.inputs.files)  # The other runs' records are about to join them.
    with locked(key):
        same = [each for each in entries(key) if each.request in (key, *older)]
        entry = _taken_up(same, started, consent.new_run)
        if entry is not None and entry.result is not None and entry.is_complete:
            jobs = " and ".join(entry.jobs.values())
            _LOGGER.warning("this is the stored result of job %s; to pay again, set new_run", jobs)
            return entry.result
        account = Account(job.backend)
        # A command that ran beside this one may have just seen a job fail, and both report that.
        may_submit = entry is None or not _ended_since(entry, started)
        if entry is not None and may_submit:
            entry.request = key
            entry.save()
            _settle(entry, account)
        if entry is not None and entry.jobs:
            _LOGGER.warning("this run already has job %s", " and ".join(entry.jobs.values()))
            job = job.delivering(backend=entry.experiment.backend)
            if entry.experiment.estimated and not request.wants_estimator:
                # An earlier version began this run, and it ends as that would have ended it.
                options = {"resilience_level": 1} | request.ibm_options
                request = replace(request, ibm_options=options, mitigation=())
                job = within(job, job.accuracy.error)
        if entry is None or (entry.missing and may_submit):
            device = find_device(job.output, job.backend, job.system.num_qubits, account)
            planned = designer(job, request, device)
            entry = entry or Entry(f"hamsim-{secrets.token_hex(8)}", key, planned.analysis)
            entry.files |= files
            # Another calibration may have given other circuits, so each job keeps its own settings.
            sampled, estimated = (
                entry.experiment if kind in entry.jobs else planned.analysis for kind in KINDS
            )
            entry.experiment = replace(sampled, estimated=estimated.estimated)
            work = _prepared(planned, request, entry.missing)
            _confirm(planned, work, consent.yes)
            _send(entry, work, account)
    return collect(entry, account, wait=True)


def _taken_up(same: list[Entry], started: float, new_run: bool) -> Entry | None:
    """Of a request's records, the one that this command is about; None calls for a new one."""
    latest = sorted(same, key=lambda each: -(each.ended_at if each.has_ended else math.inf))
    if not new_run and any(each.is_complete for each in same):
        # A later run that lacks a job is not paid for unasked.
        return next(each for each in latest if not each.missing)
    if latest and latest[0].is_complete and not _ended_since(latest[0], started):
        return None
    return next(iter(latest), None)


def _ended_since(entry: Entry, started: float) -> bool:
    return entry.has_ended and started < entry.ended_at <= time.time()


def _keys(source: Any, job: Job, request: Request) -> list[str]:
    """A digest of the command, and then those that earlier versions gave it.

    It takes the input as it was given, since what is computed may differ in the last digits.
    """
    given: Any = job.system
    if isinstance(source, str | os.PathLike) and os.path.isfile(source):
        with open(source, "rb") as stream:
            given = hashlib.file_digest(stream, "sha256").hexdigest()
    elif isinstance(source, str) and source != "-" and not os.path.exists(source):
        given = given if graph_file(source) else source
    operators = {n: ENERGY if is_energy(job, own) else own for n, own in request.operators.items()}
    asked = vars(request) | {"operators": operators}
    mitigation, own = asked.pop("mitigation"), (given, _choices(job.options), asked, _effects(job))
    # A named error ends the choice of the size, even if it is the default.
    key = content_hash(*own, mitigation, job.is_given("error") and not job.search.steps)
    if mitigation is not None:
        return [key]
    return [
        key,
        content_hash(*own),
        content_hash(given, job.options, asked),
        content_hash(job.system, job.options, request),
    ]


def _choices(options: Options) -> dict[str, Any]:
    """Those that change the run. Naming a default changes it only where that ends a choice."""
    named = {"mapping", "mode_order"}
    if options.phase_estimation or options.max_two_qubit is not None:
        named |= {"time", "error"}
    own = options.model_dump(include=named, exclude_unset=True)
    return own | options.model_dump(exclude_defaults=True)


def _effects(job: Job) -> list[Any]:
    """What the user's own grouping and formula do, since the options only call them custom."""
    grouping, formula = (job.search.functions.get(name) for name in ("grouping", "formula"))
    effects = [grouping and grouping(job.evolution.hamiltonian)]
    if formula is not None:
        for groups in range(1, _MOST_PROBED_GROUPS):
            with contextlib.suppress(Exception):  # It may be written for one number of groups.
                effects.append(np.array(list(formula(groups)), float))
    return effects


def _settle(entry: Entry, account: Account) -> None:
    """Look for lost jobs until it is safe to say that there are none."""
    before = len(entry.jobs)
    patience = min(entry.sent_at - time.time(), 0) + _SETTLING_SECONDS
    deadline = time.monotonic() + patience
    recover(entry, account)
    if entry.missing and len(entry.jobs) == before and patience > 0:
        _LOGGER.warning("waiting up to %.0f s in case the last submission still arrives", patience)
        while len(entry.jobs) == before and time.monotonic() < deadline:
            time.sleep(_SETTLING_SECONDS / 15)
            recover(entry, account)


def _prepared(planned: Design, request: Request, kinds: list[str]) -> dict[str, Workload]:
    assert planned.device is not None
    pubs: dict[str, list[Any]] = {SAMPLER: planned.circuits(), ESTIMATOR: planned.estimated}
    wanted = {kind: pubs[kind] for kind in kinds}
    backend, shots = planned.device.backend, planned.analysis.shots
    work = workloads(wanted, backend, shots, request.ibm_options, planned.twirls)
    for each in work.values():
        check_encoding(each)
    return work


def _confirm(planned: Design, work: dict[str, Workload], is_confirmed: bool) -> None:
    own = planned.analysis
    heading = f"to submit to {own.backend}, on {own.qubits} qubit{'s' * (own.qubits > 1)}:"
    for line in (heading, *work.values(), *own.notes):
        _LOGGER.warning("%s", line)
    if not (is_confirmed or _is_agreed()):
        raise InputError("nothing was submitted; answer y, or set yes to skip the question")


def _is_agreed() -> bool:
    print("Submit? [y/N] ", end="", file=sys.stderr, flush=True)
    with contextlib.suppress(EOFError, OSError, RuntimeError):
        return input().strip().lower() in ("y", "yes")
    print(file=sys.stderr)
    return False


def _send(entry: Entry, work: dict[str, Workload], account: Account) -> None:
    entry.has_ended, entry.result = False, None
    entry.instances |= {kind: instance_of(each.backend) for kind, each in work.items()}
    for kind, each in work.items():
        entry.sent_at = time.time()
        entry.save()
        try:
            identifier = entry.jobs[kind] = account.submit(each, entry.job_tag(kind))
        except Refused as refusal:
            entry.sent_at = 0.0
            entry.save()
            if not entry.jobs:
                if not entry.failed:
                    entry.path.unlink()
                raise InputError(f"{refusal}. Nothing was submitted") from None
            (other,) = entry.jobs.values()
            raise InputError(f"{refusal}. The other job is kept: hamsim fetch {other}") from None
        _LOGGER.warning("job %s; if this stops, run: hamsim fetch %s", identifier, identifier)
        entry.sent_at = 0.0
        entry.save()
