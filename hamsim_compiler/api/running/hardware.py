"""Runs on real devices. A request that has not ended is taken up again, never submitted twice."""

from __future__ import annotations

import contextlib
import logging
import secrets
import sys
from dataclasses import replace
from typing import Any

from hamsim_compiler.api.devices import find_device
from hamsim_compiler.api.digest import digest
from hamsim_compiler.api.running.design import Design, design
from hamsim_compiler.api.running.ledger import Entry, entries, folder
from hamsim_compiler.api.running.request import Request
from hamsim_compiler.backends import ibm
from hamsim_compiler.backends.sampling import means_of, shots_of
from hamsim_compiler.exceptions import InputError
from hamsim_compiler.planner.job import Job
from hamsim_compiler.report.records import Run

_LOGGER = logging.getLogger(__name__)
_SAMPLER, _ESTIMATOR = ibm.KINDS


def submit(job: Job, request: Request, *, is_confirmed: bool) -> Run:
    """Submit what has not been submitted, and wait for the result."""
    account, key = ibm.Account(job.backend), digest(job.system, job.options, request)
    entry = next((each for each in entries() if each.request == key and not each.has_ended), None)
    if entry is not None:
        _recover(entry, account)
    if entry is not None and entry.jobs:
        _LOGGER.warning("this run is under way as job %s", " and ".join(entry.jobs.values()))
        job = job.with_options(backend=entry.experiment.backend)
    if entry is None or _missing(entry):
        planned = design(job, request, find_device(job, account))
        if entry is None or not entry.jobs:
            tag = entry.tag if entry else f"hamsim-{secrets.token_hex(8)}"
            entry = Entry(tag, key, planned.experiment)
        _send(entry, planned, request, account, is_confirmed)
    return _collect(entry, account, wait=True)


def fetch(identifier: str, *, wait: bool) -> Run:
    """A stored result needs no account."""
    known = list(entries())
    entry = next((each for each in known if identifier in each.jobs.values()), None)
    if entry is not None and entry.result is not None:
        return entry.result
    unsure = [each for each in known if not each.has_ended and _missing(each)]
    account = ibm.Account() if entry or unsure else None
    for each in unsure:
        assert account is not None
        _recover(each, account)
        entry = each if identifier in each.jobs.values() else entry
    if entry is None or account is None:
        raise InputError(f"there is no record of job {identifier!r:.60} in {str(folder())!r}")
    return _collect(entry, account, wait=wait)


def _missing(entry: Entry) -> list[str]:
    wanted = ibm.KINDS if entry.experiment.estimated else (_SAMPLER,)
    return [kind for kind in wanted if kind not in entry.jobs]


def _recover(entry: Entry, account: ibm.Account) -> None:
    """Find the jobs whose ids were lost on the way back."""
    for kind in _missing(entry):
        if (identifier := account.tagged(f"{entry.tag}-{kind}")) is not None:
            entry.jobs[kind] = identifier
            entry.save()


def _send(
    entry: Entry, planned: Design, request: Request, account: ibm.Account, is_confirmed: bool
) -> None:
    assert planned.device is not None
    pubs: dict[str, list[Any]] = {
        _SAMPLER: [each.whole() for each in planned.sampled],
        _ESTIMATOR: planned.estimated,
    }
    ibm.check_limits(pubs[_SAMPLER], request.shots)
    primitives = {}
    for kind in _missing(entry):
        options: dict[str, Any] = {"default_shots": request.shots} | request.ibm_options
        tags = options.get("environment.job_tags") or []
        tags = [*([tags] if isinstance(tags, str) else tags), f"{entry.tag}-{kind}"]
        options["environment.job_tags"] = tags
        with account.asking("IBM's client refuses the device"):
            primitives[kind] = ibm.primitive(kind, planned.device.backend, options)
    _LOGGER.warning("%s", _size(planned, {kind: len(pubs[kind]) for kind in primitives}))
    for note in planned.experiment.notes:
        _LOGGER.warning("%s", note)
    if not (is_confirmed or _is_agreed()):
        raise InputError("nothing was submitted; answer y, or set yes to skip the question")
    entry.save()
    for kind, primitive in primitives.items():
        with account.asking("the job may not have been submitted", "run this again to find out"):
            identifier = entry.jobs[kind] = primitive.run(pubs[kind]).job_id()
        _LOGGER.warning("job %s; if this stops, run: hamsim fetch %s", identifier, identifier)
        entry.save()


def _size(planned: Design, counts: dict[str, int]) -> str:
    own = planned.experiment
    jobs = " and ".join(f"{count:,} for the {kind}" for kind, count in counts.items())
    gates = max(moment.two_qubit for moment in own.moments)
    return (
        f"to submit to {own.backend}: circuits on {own.qubits} qubits with up to {gates:,} "
        f"two-qubit gates, {jobs}, at {own.shots:,} shots each"
    )


def _is_agreed() -> bool:
    print("Submit? [y/N] ", end="", file=sys.stderr, flush=True)
    with contextlib.suppress(EOFError, OSError, RuntimeError):
        return input().strip().lower() in ("y", "yes")
    print(file=sys.stderr)
    return False


def _collect(entry: Entry, account: ibm.Account, *, wait: bool) -> Run:
    jobs = {kind: account.job(identifier) for kind, identifier in entry.jobs.items()}
    results, failures = {}, {}
    for kind, job in jobs.items():
        name = f"job {entry.jobs[kind]}"
        with account.asking(f"{name} cannot be read", f"try hamsim fetch {entry.jobs[kind]}"):
            if not wait and not job.in_final_state():
                raise InputError(f"{name} has not ended: it is {str(job.status()).lower()}")
            try:
                results[kind] = job.result()
            except Exception:
                if job.status() == "CANCELLED":
                    failures[kind] = f"{name} was cancelled"
                elif job.status() == "ERROR":
                    failures[kind] = f"{name} failed: {account.scrubbed(job.error_message())}"
                else:
                    raise
    entry.has_ended = bool(failures) or not _missing(entry)
    if _SAMPLER in failures:
        entry.save()
        raise InputError(failures[_SAMPLER])
    own, means = entry.experiment, means_of(results.get(_ESTIMATOR, ()))
    run = own.read(shots_of(results[_SAMPLER], own.register), means, list(entry.jobs.values()))
    if own.estimated and not means:  # The counts are still worth having.
        reason = failures.get(_ESTIMATOR, "their job was not submitted; repeat the run to add it")
        run = replace(run, notes=[*run.notes, f"Energies and operators are missing: {reason}."])
    entry.result = run if entry.has_ended else None
    entry.save()
    return run
