"""The commands ``run``, ``fetch`` and ``scan``."""

from __future__ import annotations

import sys
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any, cast

import typer

import hamsim_compiler as hc
from hamsim_compiler.cli.arguments import AsJson, Config, Source, Tables
from hamsim_compiler.cli.flags import with_flags
from hamsim_compiler.cli.output import as_text, check_outputs
from hamsim_compiler.options.keywords import Keywords

if TYPE_CHECKING:
    from hamsim_compiler.report.runs import Run
    from hamsim_compiler.report.scans import Scan


@with_flags(
    *Keywords.__annotations__,
    backend="Where to run: the simulator aer, a noisy model such as fake_torino, a real device "
    "(ibm_NAME or least-busy), or links such as 0-1,1-2. Default: aer.",
)
def run(
    source: Source,
    shots: Annotated[str, typer.Option(metavar="N", help="The shots for each circuit.")] = "4096",
    observable: Annotated[
        list[str] | None,
        typer.Option(
            metavar="WHAT",
            help="What to measure: occupations, energy, or an operator as text or a file. "
            "Repeatable. Default: occupations.",
        ),
    ] = None,
    times: Annotated[
        str | None,
        typer.Option(
            metavar="START:END:COUNT", help="Run at evenly spaced times, in place of --time."
        ),
    ] = None,
    post_select: Annotated[
        bool,
        typer.Option("--post-select", help="Discard the shots with a wrong number of particles."),
    ] = False,
    resilience: Annotated[
        int | None,
        typer.Option(metavar="0|1|2", help="The level of error mitigation in IBM's Estimator."),
    ] = None,
    ibm_option: Annotated[
        list[str] | None,
        typer.Option(
            metavar="PATH=VALUE", help="Set an option of IBM's Sampler or Estimator. Repeatable."
        ),
    ] = None,
    yes: Annotated[
        bool, typer.Option("--yes", help="Submit to a real device without asking.")
    ] = False,
    new_run: Annotated[
        bool,
        typer.Option(
            "--new-run", help="Pay for a new run on a real device, in place of its stored result."
        ),
    ] = False,
    output: Tables = None,
    config: Config = None,
    as_json: AsJson = False,
    **options: Any,
) -> None:
    """Evolve and measure, on a simulator or an IBM device.

    A repeated run on a real device gives the stored result, and submits only a job that failed.
    """
    _check_tables(output)
    found = hc.run(
        source,
        shots=cast(int, shots),
        observable=observable,
        times=times,
        post_select=post_select,
        resilience=resilience,
        ibm_option=ibm_option,
        yes=yes,
        new_run=new_run,
        config=config,
        **options,
    )
    _show_run(found, output, as_json)


def fetch(
    job: Annotated[
        str, typer.Argument(metavar="JOB", help="The job's id, which hamsim run printed.")
    ],
    wait: Annotated[bool, typer.Option(help="Wait for a job that has not ended.")] = True,
    output: Tables = None,
    as_json: AsJson = False,
) -> None:
    """Get the result of an earlier run on a real device."""
    _check_tables(output)
    _show_run(hc.fetch(job, wait=wait), output, as_json)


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
    _check_tables(output)
    found = hc.scan(config, scheduler=scheduler, workers=workers, store=store)
    _show(found, output, as_json)
    if all(row["message"] for row in found.rows):
        raise hc.InputError(f"every job of the scan failed; the first: {found.rows[0]['message']}")


def _show(found: Run | Scan, output: list[Path] | None, as_json: bool) -> None:
    sys.stdout.write(as_text(found, as_json))
    for path in output or ():
        found.save(path)


def _show_run(found: Run, output: list[Path] | None, as_json: bool) -> None:
    _show(found, output, as_json)
    if found.failures:
        raise hc.InputError(f"the run is incomplete. {' '.join(found.failures)}")


def _check_tables(output: list[Path] | None) -> None:
    from hamsim_compiler.report.tables import check_table_path

    for path in output or ():
        check_table_path(path)
        check_outputs(None, path)
