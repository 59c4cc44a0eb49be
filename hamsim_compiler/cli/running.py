"""The commands ``run``, ``fetch`` and ``scan``."""

from __future__ import annotations

import sys
from pathlib import Path
from typing import Annotated, Any

import typer

import hamsim_compiler as hc
from hamsim_compiler.cli.flags import AsJson, Flag, Source, Tables, with_flags
from hamsim_compiler.cli.output import as_text, check_outputs
from hamsim_compiler.report.tables import Tabular, check_table_path

RUNNING_FLAGS: dict[str, Any] = {
    "backend": "Where to run: the simulator aer, a noisy model such as fake_torino, a real device "
    "(ibm_NAME or least-busy), or links such as 0-1,1-2. Default: aer.",
    "ibm_option": Flag(
        "PATH=VALUE", "Set an option of IBM's Sampler or Estimator. Repeatable.", list[str]
    ),
    "yes": Flag(None, "Submit to a real device without asking.", bool, False),
    "new_run": Flag(
        None, "Pay for a new run on a real device, in place of its stored result.", bool, False
    ),
}


@with_flags(
    shots=Flag("N", "The shots for each circuit, with those of its mitigation.", default="4096"),
    observable="What to measure: occupations, energy, or an operator as text or a file. "
    "Repeatable. Default: occupations.",
    times=Flag("START:END:COUNT", "Run at evenly spaced times, in place of --time."),
    post_select=Flag(None, "Discard the shots with a wrong number of particles.", bool, False),
    mitigation=Flag(
        "METHODS",
        "On a noisy device: auto, none, or some of twirling, readout, post-selection, echo, "
        "extrapolation and symmetry, with commas. Default: auto.",
    ),
    resilience=Flag("0|1|2", "Measure operators with IBM's Estimator, at this level.", int),
    **RUNNING_FLAGS,
)
def run(source: Source, output: Tables = None, as_json: AsJson = False, **options: Any) -> None:
    """Evolve and measure, on a simulator or an IBM device.

    A repeated run on a real device gives the stored result, and submits only a job that failed.
    """
    check_tables(output)
    show_run(hc.run(source, **options), output, as_json)


def fetch(
    job: Annotated[
        str, typer.Argument(metavar="JOB", help="The job's id, which hamsim run printed.")
    ],
    wait: Annotated[bool, typer.Option(help="Wait for a job that has not ended.")] = True,
    output: Tables = None,
    as_json: AsJson = False,
) -> None:
    """Get the result of an earlier run on a real device."""
    check_tables(output)
    show_run(hc.fetch(job, wait=wait), output, as_json)


def scan(
    config: Annotated[
        Path,
        typer.Argument(metavar="CONFIG", help="A TOML file of the inputs and options to combine."),
    ],
    output: Tables = None,
    scheduler: Annotated[
        str | None, typer.Option(metavar="ADDRESS", help="Run on this Dask scheduler's workers.")
    ] = None,
    workers: Annotated[
        int | None,
        typer.Option(
            metavar="N", help="The number of local processes. Default: one for each core."
        ),
    ] = None,
    store: Annotated[
        Path | None,
        typer.Option(
            metavar="FOLDER",
            help="Where finished jobs are kept. Default: NAME.scan, for NAME.toml.",
        ),
    ] = None,
    as_json: AsJson = False,
) -> None:
    """Run many jobs, and collect the results in one table.

    A stopped scan resumes. The exit status is 2 if every job fails.
    """
    check_tables(output)
    found = hc.scan(config, scheduler=scheduler, workers=workers, store=store)
    _show(found, output, as_json)
    if all(row["message"] for row in found.rows):
        raise hc.InputError(f"every job of the scan failed; the first: {found.rows[0]['message']}")


def _show(found: Tabular, output: list[Path] | None, as_json: bool) -> None:
    sys.stdout.write(as_text(found, as_json))
    for path in output or ():
        found.save(path)


def show_run(found: Any, output: list[Path] | None, as_json: bool) -> None:
    """Print and save it. One that lacks a job's result is an error then."""
    _show(found, output, as_json)
    if found.failures:
        raise hc.InputError(f"the run is incomplete. {' '.join(found.failures)}")


def check_tables(output: list[Path] | None) -> None:
    """Refuse outputs that cannot be written, before the work is done."""
    for path in output or ():
        check_table_path(path)
        check_outputs(None, path)
