"""The commands."""

from __future__ import annotations

import os
import sys
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

import hamsim_compiler as hc
from hamsim_compiler.backends.files import check_writable
from hamsim_compiler.cli.flags import with_flags
from hamsim_compiler.exceptions import suggestion
from hamsim_compiler.options import FIGURES, STAGES, TRIALS, Reading

if TYPE_CHECKING:
    from hamsim_compiler.report.runs import Run
    from hamsim_compiler.report.scans import Scan

app = typer.Typer(
    add_completion=False,
    rich_markup_mode=None,
    pretty_exceptions_enable=False,
    context_settings={"help_option_names": ["-h", "--help"], "max_content_width": 100},
)

Source = Annotated[
    str,
    typer.Argument(
        metavar="INPUT",
        help="A name (lih, hubbard-4x4), atoms ('H 0 0 0; H 0 0 1'), a file, or - for stdin.",
    ),
]
Config = Annotated[
    Path | None,
    typer.Option(metavar="FILE", help="A TOML recipe or a JSON report. Flags override it."),
]
AsJson = Annotated[bool, typer.Option("--json", help="Print JSON instead of a table.")]

Tables = Annotated[
    list[Path] | None,
    typer.Option(
        "--output", "-o", metavar="FILE", help="Write .json, .csv, .png, .svg or .pdf; repeatable."
    ),
]
Trial = Annotated[
    str, typer.Option(metavar="STATE", help=f"For epsilon_app. One of: {', '.join(TRIALS)}.")
]


@app.callback(invoke_without_command=True)
def hamsim(
    context: typer.Context,
    version: Annotated[bool, typer.Option("--version", help="Print the version.")] = False,
) -> None:
    """Compile exp(-iHt) to the cheapest quantum circuit found that meets an accuracy.

    Try: hamsim compile lih --time 1 --error 1e-3 -o lih.qasm
    """
    if version or context.invoked_subcommand is None:
        print(f"hamsim {hc.__version__}" if version else context.get_help())
        raise typer.Exit


@app.command("compile")
@with_flags()
def compile_(
    source: Source,
    output: Annotated[
        Path | None,
        typer.Option(
            "--output",
            "-o",
            metavar="FILE",
            help="Write OpenQASM, or QPY to a .qpy file; - prints it.",
        ),
    ] = None,
    qasm_version: Annotated[
        int | None,
        typer.Option(min=2, max=3, metavar="2|3", help="Default: 3, or 2 for a .qasm2 file."),
    ] = None,
    report: Annotated[
        Path | None,
        typer.Option(
            metavar="FILE", help="Write the report: a page if it ends in .html, else JSON."
        ),
    ] = None,
    emit: Annotated[
        str | None,
        typer.Option(
            metavar="STAGE", help=f"Print what there is after one of: {', '.join(STAGES)}."
        ),
    ] = None,
    config: Config = None,
    as_json: AsJson = False,
    **options: Any,
) -> None:
    """Find a circuit, and print its cost and its error."""
    prints_circuit = output == Path("-")
    if prints_circuit + as_json + (emit is not None) > 1:
        raise hc.InputError(
            "only one of -o -, --json and --emit can print to standard output; use --report FILE"
        )
    if emit not in (None, *STAGES):
        raise hc.InputError(f"unknown stage {emit!r}; {suggestion(str(emit), STAGES)}")
    _check_outputs(source, config, None if prints_circuit else output, report)
    result = hc.compile(source, config=config, **options)
    if output is not None:
        result.save(sys.stdout if prints_circuit else output, qasm_version=qasm_version)
    if emit is not None:
        sys.stdout.write(result.emit(emit))
    if report is not None:
        result.save_report(report)
    (sys.stderr if prints_circuit or emit else sys.stdout).write(_text(result.report, as_json))


@app.command()
@with_flags()
def verify(
    source: Source,
    circuit: Annotated[
        Path | None,
        typer.Option(metavar="FILE", help="Check this OpenQASM or QPY file instead of compiling."),
    ] = None,
    config: Config = None,
    as_json: AsJson = False,
    **options: Any,
) -> None:
    """Check a circuit on Aer against exact evolution.

    Exits with 1 if the target is missed.
    """
    check = hc.verify(source, circuit=circuit, config=config, **options)
    sys.stdout.write(_text(check, as_json))
    if not check.passed:
        raise typer.Exit(1)


@app.command()
@with_flags(*Reading.model_fields)
def inspect(
    source: Source,
    ground: Annotated[bool, typer.Option("--ground", help="Also find the ground energy.")] = False,
    config: Config = None,
    as_json: AsJson = False,
    **options: Any,
) -> None:
    """Show what was read."""
    sys.stdout.write(_text(hc.inspect(source, ground=ground, config=config, **options), as_json))


@app.command()
@with_flags("ordering", "fit_tolerance", "seed", "time", "error", *Reading.model_fields)
def errors(
    source: Source,
    grouping: Annotated[
        list[str] | None,
        typer.Option(
            metavar="G", help="A partitioning, as for compile; repeat it for more. Default: all."
        ),
    ] = None,
    figure: Annotated[
        list[str] | None,
        typer.Option(metavar="F", help=f"Work out only these, of: {', '.join(FIGURES)}."),
    ] = None,
    trial: Trial = "auto",
    bounds: Annotated[bool, typer.Option("--bounds", help="Also print every bound.")] = False,
    config: Config = None,
    as_json: AsJson = False,
    **options: Any,
) -> None:
    """Compare partitionings by their Trotter error."""
    from hamsim_compiler.report.comparison import describe_comparison

    figure = [*figure, "bounds"] if figure and bounds else figure
    found = hc.errors(
        source, grouping=grouping, figure=figure, trial=trial, config=config, **options
    )
    bounds = bounds or "bounds" in ",".join(figure or ())
    sys.stdout.write(found.to_json() if as_json else describe_comparison(found, bounds=bounds))


@app.command()
@with_flags(
    "error",
    "grouping",
    "ordering",
    "guarantee",
    "drop",
    "ancillas",
    "formula",
    "fit_tolerance",
    "effort",
    "seed",
    *Reading.model_fields,
)
def estimate(
    source: Source,
    method: Annotated[
        str | None, typer.Option(metavar="M", help="trotter (the default), qubitization, or all.")
    ] = None,
    physical: Annotated[
        float | None,
        typer.Option(metavar="RATE", help="Add physical qubits and run time at this error rate."),
    ] = None,
    rotation_model: Annotated[
        str | None,
        typer.Option(
            metavar="M",
            help="repeat-until-success (the default), gridsynth, mixed or mixed-fallback.",
        ),
    ] = None,
    phase_error: Annotated[
        float | None,
        typer.Option(metavar="X", help="For qubitization: phase estimation's part of the error."),
    ] = None,
    output: Annotated[
        Path | None,
        typer.Option("--output", "-o", metavar="FILE", help="Write the phase estimation as .qasm."),
    ] = None,
    figure: Annotated[
        str | None,
        typer.Option(metavar="F", help="The paper's procedure on epsilon, epsilon_app or alpha."),
    ] = None,
    trial: Trial = "auto",
    config: Config = None,
    as_json: AsJson = False,
    **options: Any,
) -> None:
    """Count the T gates and Toffolis for the ground energy. The error is 0.0016 by default."""
    found = hc.estimate(
        source,
        method=method,
        figure=figure,
        trial=trial,
        rotation_model=rotation_model,
        phase_error=phase_error,
        physical=physical,
        output=output,
        config=config,
        **options,
    )
    sys.stdout.write(_text(found, as_json))


@app.command()
@with_flags()
def run(
    source: Source,
    shots: Annotated[int, typer.Option(metavar="N", help="For each circuit.")] = 4096,
    observable: Annotated[
        list[str] | None,
        typer.Option(
            metavar="O",
            help="occupations (the default), energy, or an operator as text or a file; repeatable.",
        ),
    ] = None,
    times: Annotated[
        str | None, typer.Option(metavar="START:END:COUNT", help="A series, in place of --time.")
    ] = None,
    post_select: Annotated[
        bool, typer.Option("--post-select", help="Drop shots with a wrong particle number.")
    ] = False,
    resilience: Annotated[
        int | None, typer.Option(metavar="0|1|2", help="The level of IBM's Estimator.")
    ] = None,
    ibm_option: Annotated[
        list[str] | None,
        typer.Option(metavar="PATH=VALUE", help="An option of IBM's primitives; repeatable."),
    ] = None,
    yes: Annotated[bool, typer.Option("--yes", help="Submit a real job without asking.")] = False,
    output: Tables = None,
    config: Config = None,
    as_json: AsJson = False,
    **options: Any,
) -> None:
    """Prepare, evolve and measure, on Aer or on an IBM device."""
    _check_tables(source, config, output)
    found = hc.run(
        source,
        shots=shots,
        observable=observable,
        times=times,
        post_select=post_select,
        resilience=resilience,
        ibm_option=ibm_option,
        yes=yes,
        config=config,
        **options,
    )
    _show(found, output, as_json)


@app.command()
def fetch(
    job: Annotated[str, typer.Argument(metavar="JOB", help="The id that run printed.")],
    wait: Annotated[bool, typer.Option(help="Wait for a job that has not ended.")] = True,
    output: Tables = None,
    as_json: AsJson = False,
) -> None:
    """Get the result of an earlier run on a real device."""
    _check_tables("", None, output)
    _show(hc.fetch(job, wait=wait), output, as_json)


@app.command()
def scan(
    config: Annotated[Path, typer.Argument(metavar="CONFIG", help="A scan, as a TOML file.")],
    output: Tables = None,
    scheduler: Annotated[
        str | None, typer.Option(metavar="ADDRESS", help="Run on this Dask scheduler's workers.")
    ] = None,
    workers: Annotated[
        int | None, typer.Option(metavar="N", help="Local processes. Default: one for each core.")
    ] = None,
    store: Annotated[
        Path | None, typer.Option(metavar="FOLDER", help="For finished jobs. Default: NAME.scan.")
    ] = None,
    as_json: AsJson = False,
) -> None:
    """Run many jobs into one table. A stopped scan resumes.

    Exits with 2 if every job fails.
    """
    _check_tables("", config, output)
    found = hc.scan(config, scheduler=scheduler, workers=workers, store=store)
    _show(found, output, as_json)
    if all(row["message"] for row in found.rows):
        raise hc.InputError(f"every job of the scan failed; the first: {found.rows[0]['message']}")


def _show(found: Run | Scan, output: list[Path] | None, as_json: bool) -> None:
    sys.stdout.write(_text(found, as_json))
    for path in output or ():
        found.save(path)


def _check_tables(source: str, config: Path | None, output: list[Path] | None) -> None:
    from hamsim_compiler.report.tables import check_table_path

    for path in output or ():
        check_table_path(path)
        _check_outputs(source, config, None, path)


def _text(record: Any, as_json: bool) -> str:
    return str(record.to_json()) if as_json else f"{record}\n"


def _check_outputs(
    source: str, config: Path | None, output: Path | None, report: Path | None
) -> None:
    """Fail before the search, and never write over another file of the same command."""
    roles = {os.path.realpath(source): "the input"} if os.path.isfile(source) else {}
    if config is not None:
        roles[os.path.realpath(config)] = "the recipe"
    for role, path in (("the circuit", output), ("the report", report)):
        if path is not None:
            check_writable(path)
            if (other := roles.setdefault(os.path.realpath(path), role)) != role:
                raise hc.InputError(f"{str(path)!r} cannot be both {other} and {role}")
