"""The commands ``energy`` and ``analyse``."""

from pathlib import Path
from typing import Annotated, Any

import typer

import hamsim_compiler as hc
from hamsim_compiler.cli.flags import AsJson, Flag, Source, Tables, with_flags
from hamsim_compiler.cli.running import RUNNING_FLAGS, check_tables, show_run
from hamsim_compiler.options import CHEMICAL_ACCURACY, Reading

PLANNING_FLAGS = {
    "mitigation": Flag("WHAT", "On a noisy device: auto, which twirls the circuits, or none."),
    "no_run": Flag(None, "Plan the circuits without running them.", bool, False),
    "circuits": Flag("FOLDER", "Write the circuits and plan.json to this new folder.", Path),
}
SIGNAL_OPTIONS = ("effort", "seed", "placement", "fractional", "guarantee", *Reading.model_fields)


@with_flags(
    *SIGNAL_OPTIONS,
    error="The error allowed in the energy, in hartree for a molecule. "
    f"Default: {CHEMICAL_ACCURACY}.",
    confidence=Flag("X", "The odds with which the energy is within the error.", float, 0.95),
    shots=Flag("N", "The most shots for all circuits together.", default="500000"),
    minimise=Flag(
        "WHAT",
        "deepest makes the longest circuit short, and total makes gates times shots small.",
        default="deepest",
    ),
    **RUNNING_FLAGS,
    **PLANNING_FLAGS,
)
def energy(source: Source, output: Tables = None, as_json: AsJson = False, **options: Any) -> None:
    """Find the lowest energy from shots, on short circuits.

    It plans the initial state, the step, the times and the shots, runs the circuits and fits them.
    """
    check_tables(output)
    options["run"] = not options.pop("no_run")
    show_run(hc.energy(source, **options), output, as_json)


def analyse(
    plan: Annotated[
        Path, typer.Argument(metavar="PLAN", help="The JSON file of an energy or a spectrum.")
    ],
    counts: Annotated[
        Path,
        typer.Argument(metavar="COUNTS", help="A JSON list with the counts of each circuit."),
    ],
    output: Tables = None,
    as_json: AsJson = False,
) -> None:
    """Fit the counts of circuits that were run elsewhere."""
    check_tables(output)
    show_run(hc.analyse(plan, counts), output, as_json)
