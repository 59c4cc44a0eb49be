"""The results of real jobs. What the service gives is stored before anything else is done."""

import contextlib
import time
from dataclasses import replace
from typing import Any

from hamsim_compiler.backends.files import replacing
from hamsim_compiler.backends.ibm import ESTIMATOR, SAMPLER, one_line
from hamsim_compiler.backends.ibm.account import Account, Failed, Unavailable
from hamsim_compiler.backends.ibm.results import decoded, means_of, samples_of
from hamsim_compiler.exceptions import InputError
from hamsim_compiler.experiments.answers import Planned
from hamsim_compiler.experiments.dynamics.job_store import GIVES, Entry, entries, folder, locked
from hamsim_compiler.inputs import current_inputs
from hamsim_compiler.report.runs import Run

_REPEAT = "repeat the run to submit that job anew"


def fetch(identifier: str, *, wait: bool) -> Run | Planned:
    """A stored result needs no account."""
    known = entries()
    entry = next((each for each in known if each.has_job(identifier)), None)
    if entry is not None:
        _guard_files(entry)
    if entry is not None and entry.result is not None:
        return entry.result
    unsure = [each for each in known if each.missing and not each.has_ended]
    if entry is not None or unsure:
        account = Account()
        for each in unsure if entry is None else [entry]:
            with locked(each.request):
                recover(each := each.reloaded(), account)
            if each.has_job(identifier):
                _guard_files(each)
                return collect(each, account, wait=wait)
    raise InputError(
        f"there is no record of job {identifier!r:.60} in {str(folder())!r}; "
        "check the id, or set HAMSIM_JOBS to the folder of the run that submitted it"
    )


def _guard_files(entry: Entry) -> None:
    """The result must not be saved over what the run was made from."""
    for path, role in entry.files.items():
        current_inputs().add(path, role)


def recover(entry: Entry, account: Account) -> None:
    """Find the jobs whose ids were lost on the way back. The caller holds the lock."""
    for kind in entry.missing:
        if (job := _tagged(entry, kind, account)) is not None:
            entry.jobs[kind], entry.sent_at = job.job_id(), 0.0
            entry.has_ended, entry.result = False, None
            entry.save()


def collect(entry: Entry, account: Account, *, wait: bool) -> Run | Planned:
    """One job's result is worth having without the other's. Its ``failures`` name the gap."""
    if entry.result is not None:
        return entry.result
    found: dict[str, Any] = {}
    problems = {
        kind: f"job {entry.failed[kind][-1]} failed or was cancelled; {_REPEAT}"
        if kind in entry.failed
        else "their job was not submitted; repeat the run to add it"
        for kind in entry.missing
    }
    waiting, failed, is_open = [], [], False
    for kind, identifier in entry.jobs.items():
        try:
            found[kind] = _result(entry, kind, account, wait)
            waiting += [identifier] * (found[kind] is None)
        except Failed as failure:
            problems[kind] = f"{failure}; {_REPEAT}"
            failed.append(kind)
        except Unavailable as failure:
            problems[kind] = f"{failure}; try hamsim fetch {identifier} later, or, {entry.way_out}"
            is_open = True
    if waiting:
        raise InputError(
            f"job {waiting[0]} has not ended: it is queued or running; "
            f"hamsim fetch {waiting[0]} waits for it"
        )
    run = None
    if found:
        jobs = list(entry.jobs.values())
        run = entry.experiment.read(found.get(SAMPLER, []), found.get(ESTIMATOR, []), jobs)
        notes = [f"{GIVES[kind]} are missing: {why}." for kind, why in problems.items()]
        run = replace(run, notes=run.notes + notes, failures=notes)
    if not is_open and (failed or not problems):
        with locked(entry.request):
            if (stored := entry.reloaded()).jobs == entry.jobs and not stored.has_ended:
                for kind in failed:
                    stored.set_failed(kind)
                replace(stored, has_ended=True, ended_at=time.time(), result=run).save()
    if run is None:
        raise InputError(problems[SAMPLER])
    return run


def _result(entry: Entry, kind: str, account: Account, wait: bool) -> Any:
    """A job's shots or means, or None if it has not ended."""
    path, identifier = entry.answer_path(kind), entry.jobs[kind]
    was_stored = path.exists()
    if was_stored:
        with contextlib.suppress(Unavailable):  # The service may give a better copy.
            return _stored(entry, kind)
    job = account.job(identifier) or _tagged(entry, kind, account)
    if job is None:
        raise Unavailable(f"this IBM account has no job {identifier}: it is deleted, or another's")
    if not account.has_ended(job, wait=wait):
        return None
    with locked(entry.request):
        if was_stored or not path.exists():
            with replacing(path) as stream:  # A disk that cannot take it fails before it is read.
                stream.write(account.result(job).encode())
    return _stored(entry, kind)


def _stored(entry: Entry, kind: str) -> Any:
    own, path = entry.experiment, entry.answer_path(kind)
    try:
        raw = decoded(path.read_bytes().decode())
        found = samples_of(raw, own.register) if kind == SAMPLER else means_of(raw)
        if len(found) != len(own.sampled if kind == SAMPLER else own.estimated):
            raise ValueError(f"it is of {len(found):,} circuits")
    except MemoryError:
        raise
    except Exception as failure:
        raise Unavailable(
            f"the result in {str(path)!r} cannot be decoded: {one_line(failure)}"
        ) from None
    return found


def _tagged(entry: Entry, kind: str, account: Account) -> Any:
    remedy = f"try again, with the account that submitted it, or, {entry.way_out}"
    return account.tagged(entry.job_tag(kind), entry.instances.get(kind), remedy)
