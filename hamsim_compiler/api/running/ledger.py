"""The records of runs on real devices: one JSON file each, written before anything is submitted."""

from __future__ import annotations

import dataclasses
import json
import logging
import os
from collections.abc import Iterator
from dataclasses import dataclass, field
from pathlib import Path

from pydantic import TypeAdapter

from hamsim_compiler.api.running.experiment import Experiment
from hamsim_compiler.backends.files import make_folder, replacing
from hamsim_compiler.exceptions import InputError
from hamsim_compiler.report.records import Run

JOB_FORMAT = 1


@dataclass
class Entry:
    """``request`` is a digest of what was asked, and ``jobs`` has each primitive's job id.

    A job carries the ``tag`` and its primitive's name, so it can be found without its id.
    """

    tag: str
    request: str
    experiment: Experiment
    jobs: dict[str, str] = field(default_factory=dict)
    has_ended: bool = False
    result: Run | None = None

    def save(self) -> None:
        """Replace the file, whole or not at all."""
        make_folder(folder())
        with replacing(folder() / f"{self.tag}.json") as stream:
            stream.write(json.dumps({"format": JOB_FORMAT, **dataclasses.asdict(self)}).encode())


def folder() -> Path:
    """Where the records are kept."""
    return Path(os.environ.get("HAMSIM_JOBS") or Path.home() / ".hamsim" / "jobs")


def entries() -> Iterator[Entry]:
    """Every record that can be read. The others are named, and left as they are."""
    adapter = TypeAdapter(Entry)
    for path in sorted(folder().glob("hamsim-*.json")):
        try:
            document = json.loads(path.read_bytes())
            if document["format"] != JOB_FORMAT:
                raise InputError(f"this hamsim reads format {JOB_FORMAT}")
            entry = adapter.validate_python(document)
        except (OSError, ValueError, KeyError, TypeError) as failure:
            reason = failure if isinstance(failure, InputError) else "it is damaged"
            logging.getLogger(__name__).warning("skipping the record %r: %s", str(path), reason)
        else:
            yield dataclasses.replace(entry, tag=path.stem)
