"""Scans: many jobs, one table."""

import contextlib
import json
from pathlib import Path
from typing import Any

from hamsim_compiler._version import __version__
from hamsim_compiler.backends.files import make_folder, replacing
from hamsim_compiler.driver.options import checked
from hamsim_compiler.driver.prepare import PathLike
from hamsim_compiler.exceptions import InputError, suggestion
from hamsim_compiler.experiments.content_hash import content_hash
from hamsim_compiler.experiments.scan.cases import COLUMNS, cells_of
from hamsim_compiler.experiments.scan.cluster import on_cluster
from hamsim_compiler.experiments.scan.workers import on_this_machine
from hamsim_compiler.frontend.recipes.scan import read_scan
from hamsim_compiler.frontend.states import state_texts
from hamsim_compiler.inputs import recording
from hamsim_compiler.progress import Progress
from hamsim_compiler.report.record import with_inputs
from hamsim_compiler.report.scans import TEXTS, Scan

SCAN_FORMAT = 1


def run_scan(
    config: PathLike, scheduler: str | None, workers: int | None, store: PathLike | None
) -> Scan:
    """Run the jobs that are not in the store yet, and make the table of all."""
    if workers is not None and (not isinstance(workers, int) or workers < 1 or scheduler):
        raise InputError(f"workers must be 1 or more, and is not for a scheduler; not {workers!r}")
    with recording() as inputs:
        asked = read_scan(Path(config), checked, state_texts)
    folder = Path(store or f"{Path(config).stem}.scan")
    figures = (name for command in asked.cases[0].commands for name in COLUMNS[command])
    labels = list(dict.fromkeys(name for case in asked.cases for name in case.labels))
    columns = list(dict.fromkeys([*labels, *figures, *TEXTS]))
    for name in filter(None, [asked.x, *(asked.y or ())]):
        if name not in columns:
            raise InputError(f"the plot's column {name!r} is unknown; {suggestion(name, columns)}")
    make_folder(folder)
    keys = [
        content_hash(case.source, case.commands, case.options, __version__, *case.files.items())
        for case in asked.cases
    ]
    done = {key: found for key in keys if (found := _stored(folder / f"{key}.json")) is not None}
    for key in done:
        inputs.add(folder / f"{key}.json", "a stored job")
    waiting = {key: case for key, case in zip(keys, asked.cases, strict=True) if key not in done}
    finished = on_cluster(waiting, scheduler) if scheduler else on_this_machine(waiting, workers)
    with Progress("jobs", len(set(keys))) as progress, contextlib.closing(finished):
        for key, records in finished:
            done[key] = records
            if "message" not in records:  # A failure may be the machine's, so it is tried again.
                with replacing(folder / f"{key}.json") as stream:
                    stream.write(json.dumps({"format": SCAN_FORMAT, "records": records}).encode())
            progress.reach(len(done))
    rows = [
        dict.fromkeys(columns) | cells_of(done[key]) | case.labels
        for key, case in zip(keys, asked.cases, strict=True)
    ]
    y = asked.y or [COLUMNS[command][0] for command in asked.cases[0].commands]
    return with_inputs(Scan(__version__, Path(config).name, labels, asked.x, y, rows), inputs)


def _stored(path: Path) -> dict[str, Any] | None:
    with contextlib.suppress(OSError, ValueError, LookupError, TypeError, AttributeError):
        document = json.loads(path.read_bytes())
        if document["format"] == SCAN_FORMAT and cells_of(document["records"]):
            return dict(document["records"])
    return None
