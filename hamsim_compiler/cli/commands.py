"""The table of commands, each with the examples that end its help."""

from __future__ import annotations

from collections.abc import Callable
from typing import Annotated

import typer

import hamsim_compiler as hc
from hamsim_compiler.cli import compiling, costing, levels, running, spectra
from hamsim_compiler.cli.command import Command

_EXAMPLES: dict[Callable[..., None], str] = {
    compiling.compile_: """
hamsim compile lih --time 1 --error 1e-3 -o lih.qasm
hamsim compile "H 0 0 0; H 0 0 0.74" --basis 6-31g --report h2.html
hamsim compile ising-8 --error 1e-2 --backend fake_torino
hamsim compile h2 --formula suzuki --order 2 --steps 4
hamsim compile h2 --gateset clifford+t
""",
    compiling.verify: """
hamsim verify h2 --error 1e-4
hamsim verify lih --circuit lih.qasm
""",
    compiling.inspect: """
hamsim inspect h2 --ground
hamsim inspect lih --active-space 2,3 --mapping parity --taper
""",
    levels.energy: """
hamsim energy h2
hamsim energy h4 --no-run --circuits h4-circuits
""",
    spectra.spectrum: """
hamsim spectrum h2 -o absorption.png
hamsim spectrum h4 --kind ionisation --no-run --circuits h4-ions
hamsim spectrum heisenberg-4:periodic --kind structure-factor --momentum pi
""",
    levels.analyse: """
hamsim analyse h4-circuits/plan.json counts.json
""",
    costing.errors: """
hamsim errors h2
hamsim errors lih --grouping fc-si --grouping lr --figure epsilon
""",
    costing.estimate: """
hamsim estimate lih
hamsim estimate h2 --method all --physical 1e-3
""",
    running.run: """
hamsim run h2 --observable energy
hamsim run hubbard-2 --times 0:2:5 -o occupations.png
hamsim run h2 --backend fake_torino --post-select
""",
    running.fetch: """
hamsim fetch JOB -o result.json
hamsim fetch JOB --no-wait
""",
    running.scan: """
hamsim scan bonds.toml -o table.csv -o table.png
hamsim scan bonds.toml --workers 4
""",
}

app = typer.Typer(
    add_completion=False,
    rich_markup_mode=None,
    pretty_exceptions_enable=False,
    context_settings={"help_option_names": ["-h", "--help"], "max_content_width": 100},
)

for _command, _examples in _EXAMPLES.items():
    app.command(_command.__name__.rstrip("_"), cls=Command, epilog=_examples)(_command)


@app.callback(invoke_without_command=True)
def hamsim(
    context: typer.Context,
    version: Annotated[bool, typer.Option("--version", help="Print the version.")] = False,
) -> None:
    """Compile exp(-iHt) to the cheapest quantum circuit found that meets an accuracy.

    Try: hamsim compile lih --time 1 --error 1e-3 -o lih.qasm

    hamsim COMMAND --help gives a command's options, with examples.
    """
    if version or context.invoked_subcommand is None:
        print(f"hamsim {hc.__version__}" if version else context.get_help())
        raise typer.Exit
