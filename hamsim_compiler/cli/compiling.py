"""The commands ``compile``, ``verify`` and ``inspect``."""

from __future__ import annotations

import sys
from pathlib import Path
from typing import Annotated, Any

import typer

import hamsim_compiler as hc
from hamsim_compiler.cli.flags import AsJson, Flag, Source, with_flags
from hamsim_compiler.cli.output import as_text, check_outputs
from hamsim_compiler.exceptions import suggestion
from hamsim_compiler.options import STAGES, Reading


@with_flags()
def compile_(
    source: Source,
    output: Annotated[
        Path | None,
        typer.Option(
            "--output",
            "-o",
            metavar="FILE",
            help="Write the circuit as OpenQASM, or as QPY to a .qpy file; - prints it.",
        ),
    ] = None,
    qasm_version: Annotated[
        int | None,
        typer.Option(
            min=2,
            max=3,
            metavar="2|3",
            help="The version of OpenQASM. Default: 3, or 2 for a .qasm2 file.",
        ),
    ] = None,
    report: Annotated[
        Path | None,
        typer.Option(
            metavar="FILE", help="Write the report as JSON, or as a web page to a .html file."
        ),
    ] = None,
    emit: Annotated[
        str | None,
        typer.Option(
            metavar="STAGE", help=f"Print the result of one stage. In order: {', '.join(STAGES)}."
        ),
    ] = None,
    as_json: AsJson = False,
    **options: Any,
) -> None:
    """Find a circuit for exp(-iHt), and print its cost and its error."""
    prints_circuit = output == Path("-")
    if prints_circuit + as_json + (emit is not None) > 1:
        raise hc.InputError(
            "only one of -o -, --json and --emit can print to standard output; use --report FILE"
        )
    if emit not in (None, *STAGES):
        raise hc.InputError(f"unknown stage {emit!r}; {suggestion(str(emit), STAGES)}")
    check_outputs(None if prints_circuit else output, report)
    result = hc.compile(source, **options)
    if output is not None:
        result.save(sys.stdout if prints_circuit else output, qasm_version=qasm_version)
    if emit is not None:
        sys.stdout.write(result.emit(emit))
    if report is not None:
        result.save_report(report)
    (sys.stderr if prints_circuit or emit else sys.stdout).write(as_text(result.report, as_json))


@with_flags(
    circuit=Flag(
        "FILE",
        "Check this OpenQASM or QPY file instead of compiling. If hamsim wrote it, the "
        "options that it was made with replace the defaults below.",
        Path,
    )
)
def verify(source: Source, as_json: AsJson = False, **options: Any) -> None:
    """Simulate a circuit's gates, and compare with exact evolution.

    The simulator is Qiskit Aer. The exit status is 1 if the error is above the target, and 3 if
    it could not be checked.
    """
    check = hc.verify(source, **options)
    sys.stdout.write(as_text(check, as_json))
    if not check.passed:
        raise typer.Exit(3 if check.passed is None else 1)


@with_flags(
    *Reading.model_fields, ground=Flag(None, "Also find the exact ground energy.", bool, False)
)
def inspect(source: Source, as_json: AsJson = False, **options: Any) -> None:
    """Show a Hamiltonian's size, initial state and energy."""
    sys.stdout.write(as_text(hc.inspect(source, **options), as_json))
