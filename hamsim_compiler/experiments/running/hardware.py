"""Runs on real devices. A request that has not ended is taken up again, never submitted twice."""

from __future__ import annotations

import contextlib
import hashlib
import logging
import os
import secrets
import sys
import time
from dataclasses import replace
from typing import Any

from hamsim_compiler.backends.ibm import ESTIMATOR, SAMPLER
from hamsim_compiler.backends.ibm.account import Account, Refused, instance_of
from hamsim_compiler.backends.ibm.workload import Workload, check_encoding, workloads
from hamsim_compiler.driver.job import Job
from hamsim_compiler.exceptions import InputError
from hamsim_compiler.experiments.content_hash import content_hash
from hamsim_compiler.experiments.running.collection import collect, recover
from hamsim_compiler.experiments.running.design import Design, design
from hamsim_compiler.experiments.running.job_store import Entry, entries, locked
from hamsim_compiler.experiments.running.request import Request
from hamsim_compiler.frontend.graphs import graph_file
from hamsim_compiler.frontend.observables import ENERGY
from hamsim_compiler.report.runs import Run
from hamsim_compiler.targets.lookup import find_device

_LOGGER = logging.getLogger(__name__)
# A submission that got no answer may still be on its way into the service's list of jobs.
_SETTLING_SECONDS = 30.0


def submit(source: Any, job: Job, request: Request, started: float, *, is_confirmed: bool) -> Run:
    """Submit what has not been submitted, and wait for the result.

    A run that had not ended when this command ``started`` is the one that it asks for.
    """
    account, key = Account(job.backend), _key(source, job, request)
    keys = (key, content_hash(job.system, job.options, request))  # Older records have the second.
    with locked(key):
        same, now = [each for each in entries(key) if each.request in keys], time.time()
        entry = next((e for e in same if not e.has_ended or started < e.ended_at <= now), None)
        if entry is not None and not entry.has_ended:
            entry.request = key
            entry.save()
            _settle(entry, account)
        if entry is not None and entry.jobs:
            _LOGGER.warning("this run is under way as job %s", " and ".join(entry.jobs.values()))
            job = job.with_options(backend=entry.experiment.backend)
        elif done := [each.jobs[SAMPLER] for each in same if each.result is not None]:
            _LOGGER.warning("this is a new run; for an earlier result: hamsim fetch %s", done[0])
        if entry is None or (entry.missing and not entry.has_ended):
            planned = design(
                job,
                request,
                find_device(
                    str(job.options.backend),
                    job.backend,
                    job.system.num_qubits,
                    account,
                    fractional=job.options.fractional,
                ),
            )
            entry = entry or Entry(f"hamsim-{secrets.token_hex(8)}", key, planned.experiment)
            # Another calibration may have given other circuits, so each job keeps its own settings.
            own = entry.experiment if entry.jobs else planned.experiment
            entry.experiment = replace(own, estimated=planned.experiment.estimated)
            work = _prepared(planned, request, entry.missing)
            _confirm(planned, work, is_confirmed)
            _send(entry, work, account)
    return collect(entry, account, wait=True)


def _key(source: Any, job: Job, request: Request) -> str:
    """A digest of the command. What is computed from its input may differ in the last digits."""
    given: Any = job.system
    if isinstance(source, str | os.PathLike) and os.path.isfile(source):
        with open(source, "rb") as stream:
            given = hashlib.file_digest(stream, "sha256").hexdigest()
    elif isinstance(source, str) and source != "-" and not os.path.exists(source):
        given = given if graph_file(source) else source
    operators = {n: ENERGY if own is job.source else own for n, own in request.operators.items()}
    return content_hash(given, job.options, vars(request) | {"operators": operators})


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
    pubs: dict[str, list[Any]] = {
        SAMPLER: [each.whole() for each in planned.sampled],
        ESTIMATOR: planned.estimated,
    }
    wanted = {kind: pubs[kind] for kind in kinds}
    work = workloads(wanted, planned.device.backend, request.shots, request.ibm_options)
    for each in work.values():
        check_encoding(each)
    return work


def _confirm(planned: Design, work: dict[str, Workload], is_confirmed: bool) -> None:
    own = planned.experiment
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
                entry.path.unlink()
                raise InputError(f"{refusal}. Nothing was submitted") from None
            raise InputError(
                f"{refusal}. The counts are under way: hamsim fetch {entry.jobs[SAMPLER]}"
            ) from None
        _LOGGER.warning("job %s; if this stops, run: hamsim fetch %s", identifier, identifier)
        entry.sent_at = 0.0
        entry.save()
