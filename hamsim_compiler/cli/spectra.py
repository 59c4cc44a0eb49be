"""The command ``spectrum``."""

from typing import Any

import hamsim_compiler as hc
from hamsim_compiler.cli.flags import AsJson, Flag, Source, Tables, with_flags
from hamsim_compiler.cli.levels import PLANNING_FLAGS, SIGNAL_OPTIONS
from hamsim_compiler.cli.running import RUNNING_FLAGS, check_tables, show_run

# Those that choose the spectrum, which estimate takes too.
SPECTRUM_FLAGS = {
    "resolution": Flag(
        "X", "The curve's width; closer lines may come as one. Default: twice the error.", float
    ),
    "polarisation": Flag(
        "AXIS", "x, y, z or a vector such as 1,1,0: the light's, or the spins' component."
    ),
    "momentum": Flag(
        "Q", "For a structure factor: such as pi/2, or pi,pi in a plane. Repeatable.", list[str]
    ),
    "orbital": Flag("N,N", "For ionisation and attachment: only these orbitals, from 0."),
    "operator": Flag(
        "WHAT", "For a correlation: an operator as text or a file. Repeatable.", list[str]
    ),
}


@with_flags(
    *SIGNAL_OPTIONS,
    kind=Flag(
        "KIND",
        "absorption, ionisation, attachment, structure-factor or correlation.",
        default="absorption",
    ),
    error="The error allowed in a line's energy, in hartree for a molecule. Default: 0.003.",
    **SPECTRUM_FLAGS,
    threshold=Flag(
        "X", "The accuracy is for lines above this share of the strongest.", float, 0.05
    ),
    confidence=Flag("X", "The odds with which those lines are within the error.", float, 0.95),
    shots=Flag("N", "The most shots for all circuits together.", default="2000000"),
    **RUNNING_FLAGS,
    **PLANNING_FLAGS,
)
def spectrum(
    source: Source, output: Tables = None, as_json: AsJson = False, **options: Any
) -> None:
    """Find the lines of a spectrum from shots, with their strengths.

    It plans the states, the steps, the times and the shots, runs the circuits and fits them.
    """
    check_tables(output)
    options["run"] = not options.pop("no_run")
    show_run(hc.spectrum(source, **options), output, as_json)
