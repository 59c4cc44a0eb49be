"""The arguments that several commands share."""

from pathlib import Path
from typing import Annotated

import typer

from hamsim_compiler.options import TRIALS

Source = Annotated[
    str,
    typer.Argument(
        metavar="INPUT",
        help="The Hamiltonian: a built-in name (lih, hubbard-4x4), atoms ('H 0 0 0; H 0 0 1'), "
        "a file, or - for standard input.",
    ),
]
Config = Annotated[
    Path | None,
    typer.Option(
        metavar="FILE",
        help="Read options from a TOML file or from a JSON report. Flags override them.",
    ),
]
AsJson = Annotated[bool, typer.Option("--json", help="Print JSON instead of a table.")]

Tables = Annotated[
    list[Path] | None,
    typer.Option(
        "--output",
        "-o",
        metavar="FILE",
        help="Save the result as .json or .csv, or plot it as .png, .svg or .pdf. Repeatable.",
    ),
]
Trial = Annotated[
    str,
    typer.Option(
        metavar="STATE",
        help="The state that stands in for the ground state in the figure epsilon_app. "
        f"One of: {', '.join(TRIALS)}.",
    ),
]
