"""The job store: a JSON record for each run on a real device, written before it is submitted."""

from __future__ import annotations

import contextlib
import dataclasses
import itertools
import json
import logging
import os
import sqlite3
from collections.abc import Iterator
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from pydantic import TypeAdapter

from hamsim_compiler.backends.files import make_folder, replacing
from hamsim_compiler.backends.ibm import ESTIMATOR, KINDS, SAMPLER
from hamsim_compiler.exceptions import InputError
from hamsim_compiler.experiments.answers import Planned
from hamsim_compiler.experiments.dynamics.analysis import Analysis
from hamsim_compiler.inputs import current_inputs
from hamsim_compiler.report.runs import Run

JOB_FORMAT = 1
GIVES = {SAMPLER: "Counts and occupations", ESTIMATOR: "Energies and operators"}
_LOGGER = logging.getLogger(__name__)


@dataclass
class Entry:
    """``request`` is a digest of what was asked, and ``jobs`` has each primitive's job id.

    A job carries the ``tag`` and its primitive's name, so it can be found without its id, in the
    one of ``instances`` that it was meant for. ``sent_at`` and ``ended_at`` are Unix times.
    A job that has ``failed`` is listed there and not in ``jobs``, so it counts as missing. The run
    ``has_ended`` while none of its jobs is under way, and the ``result`` is what the others gave.
    ``files`` are those that the run has read, as in ``Inputs``.
    """

    tag: str
    request: str
    experiment: Analysis
    jobs: dict[str, str] = field(default_factory=dict)
    has_ended: bool = False
    result: Run | Planned | None = None
    instances: dict[str, str] = field(default_factory=dict)
    sent_at: float = 0.0
    ended_at: float = 0.0
    failed: dict[str, list[str]] = field(default_factory=dict)
    files: dict[str, str] = field(default_factory=dict)

    @property
    def path(self) -> Path:
        """The record's file."""
        return folder() / f"{self.tag}.json"

    @property
    def missing(self) -> list[str]:
        """The primitives that the run needs, and that have no known job."""
        wanted = KINDS if self.experiment.estimated else (SAMPLER,)
        return [kind for kind in wanted if kind not in self.jobs]

    @property
    def is_complete(self) -> bool:
        """Whether all of its jobs have succeeded and been fetched."""
        return self.result is not None and not self.missing

    @property
    def way_out(self) -> str:
        """The remedy for a record whose jobs cannot be had."""
        return f"to give this run up and submit anew, delete {str(self.path)!r}"

    def job_tag(self, kind: str) -> str:
        """The tag of a primitive's job, which differs from those of its failed ones."""
        failures = len(self.failed.get(kind, ()))
        return f"{self.tag}-{kind}" + f"-{failures + 1}" * bool(failures)

    def has_job(self, identifier: str) -> bool:
        """Whether this is one of its jobs, failed or not."""
        return identifier in itertools.chain(self.jobs.values(), *self.failed.values())

    def set_failed(self, kind: str) -> None:
        """Make way for another job of this primitive."""
        self.failed.setdefault(kind, []).append(self.jobs.pop(kind))

    def answer_path(self, kind: str) -> Path:
        """The file for a job's result, as the service gave it."""
        return folder() / f"{self.job_tag(kind)}.result"

    def save(self) -> None:
        """Replace the file, whole or not at all."""
        with replacing(self.path) as stream:
            stream.write(json.dumps({"format": JOB_FORMAT, **dataclasses.asdict(self)}).encode())

    def reloaded(self) -> Entry:
        """With what another command may have stored since."""
        return _read(self.path) or self


def folder() -> Path:
    """Where the records are kept."""
    return Path(os.environ.get("HAMSIM_JOBS") or Path.home() / ".hamsim" / "jobs")


def entries(request: str | None = None) -> list[Entry]:
    """Every record that can be read. The others are named, and none may be of this request."""
    found = (_read(path, request) for path in sorted(folder().glob("hamsim-*.json")))
    return [entry for entry in found if entry is not None]


@contextlib.contextmanager
def locked(request: str) -> Iterator[None]:
    """One command at a time changes the records of a request.

    SQLite's lock holds between threads and processes on any system, and ends with its process.
    """
    make_folder(locks := folder() / "locks")
    with contextlib.ExitStack() as stack:
        for attempt in itertools.count():  # Short waits let an interrupt through.
            try:
                lock = sqlite3.connect(locks / request, timeout=0.25)
                stack.callback(lock.close)
                lock.execute("BEGIN EXCLUSIVE")
                break
            except sqlite3.Error as failure:
                stack.close()
                if failure.sqlite_errorcode != sqlite3.SQLITE_BUSY:
                    raise InputError(
                        f"cannot lock {str(locks / request)!r}: {failure}; "
                        "set HAMSIM_JOBS to a local folder that you can write to"
                    ) from None
                if attempt == 4:
                    _LOGGER.warning("waiting for another command that is busy with this run")
        yield


def _read(path: Path, request: str | None = None) -> Entry | None:
    current_inputs().add(path, "a job's record")
    data = b""
    try:
        document = _migrate(json.loads(data := path.read_bytes()))
        return dataclasses.replace(_ADAPTER.validate_python(document), tag=path.stem)
    except (OSError, ValueError, KeyError, TypeError, AttributeError) as failure:
        reason = failure if isinstance(failure, InputError) else "it is damaged"
        if request is not None and request.encode() in data:
            raise InputError(
                f"this run has the record {str(path)!r}, but {reason}; to submit anew, delete it"
            ) from None
        _LOGGER.warning("skipping the record %r: %s", str(path), reason)
        return None


def _migrate(document: dict[str, Any]) -> dict[str, Any]:
    """A record as today's. One of 0.2.0 or earlier tells of a failed job only by its result."""
    if document["format"] != JOB_FORMAT:
        raise InputError(f"this hamsim reads format {JOB_FORMAT}")
    if "failed" in document or not document.get("has_ended"):
        return document
    result, jobs, failed = document.get("result"), document["jobs"], {}
    for kind, words in GIVES.items():
        missing = f"{words} are missing"
        notes = [n for n in result["notes"] if n.startswith(missing)] if result else [missing]
        if notes and kind in jobs:
            failed[kind] = [jobs.pop(kind)]
        if result:
            result.setdefault("failures", []).extend(notes)
    return document | {"failed": failed}


_ADAPTER = TypeAdapter(Entry)
