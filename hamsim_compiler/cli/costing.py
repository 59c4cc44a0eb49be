"""The commands ``errors`` and ``estimate``."""

from __future__ import annotations

import sys
from pathlib import Path
from typing import Annotated, Any

import typer

import hamsim_compiler as hc
from hamsim_compiler.cli.flags import AsJson, Flag, Source, with_flags
from hamsim_compiler.cli.output import as_text, check_outputs, with_flagged_notes
from hamsim_compiler.cli.spectra import SPECTRUM_FLAGS
from hamsim_compiler.options import CHEMICAL_ACCURACY, FIGURES, TRIALS, Reading

_TRIAL = Flag(
    "STATE",
    "The state that stands in for the ground state in the figure epsilon_app. "
    f"One of: {', '.join(TRIALS)}.",
    default="auto",
)


@with_flags(
    "ordering",
    "fit_tolerance",
    "seed",
    *Reading.model_fields,
    time="The evolution time, for the bounds that count Trotter steps. Default: 1.0.",
    error="The error to stay within, for those bounds. Default: 0.001.",
    grouping=Flag(
        "NAME",
        "A way to cut the Hamiltonian into fragments, as for compile, such as fc-si or "
        "lr. Repeatable. By default, the commuting groups and the factorisations except cdf.",
        list[str],
    ),
    trial=_TRIAL,
)
def errors(
    source: Source,
    figure: Annotated[
        list[str] | None,
        typer.Option(
            metavar="NAME",
            help="Work out only this figure: an epsilon is a shift of the ground energy, and an "
            f"alpha a norm of the error. Repeatable. One of: {', '.join(FIGURES)}.",
        ),
    ] = None,
    bounds: Annotated[
        bool, typer.Option("--bounds", help="Also print the published bounds on errors and steps.")
    ] = False,
    as_json: AsJson = False,
    **options: Any,
) -> None:
    """Compare ways to cut a Hamiltonian by their Trotter error."""
    from hamsim_compiler.report.comparison import describe_comparison

    figure = [*figure, "bounds"] if figure and bounds else figure
    found = hc.errors(source, figure=figure, **options)
    bounds = bounds or "bounds" in ",".join(figure or ())
    text = describe_comparison(with_flagged_notes(found), bounds=bounds)
    sys.stdout.write(found.to_json() if as_json else text)


@with_flags(
    "ordering",
    "drop",
    "fit_tolerance",
    "effort",
    "seed",
    *Reading.model_fields,
    error="The error allowed in the ground energy, in hartree for a molecule. "
    f"Default: {CHEMICAL_ACCURACY}.",
    ancillas="Allow this many extra qubits, which can save T gates. By default a product formula "
    "takes none beside those that read the energy, and qubitization as many as make it cheapest.",
    taper="Remove the qubits that Z2 symmetries fix. By default this is on where the input has an "
    "initial state, but not with --grouping or --figure, nor for the encodings of integrals.",
    formula="auto searches for the cheapest Trotter step, and tiles takes that for Hubbard-like "
    "lattices. Default: auto.",
    grouping="Cost a second-order Trotter step over these fragments, named as for compile, such as "
    "fc-si or lr. By default the step is searched for.",
    guarantee="The evidence for the error. One of: auto, measured, estimated, bound. "
    "Default: auto.",
    method=Flag(
        "NAME",
        "trotter costs product formulas, qubitization a quantum walk over a "
        "block encoding, and all compares them. Default: trotter.",
    ),
    confidence=Flag(
        "P", "The odds with which the total's answer is within the error. Default: 0.95.", float
    ),
    encoding=Flag(
        "NAME",
        "The block encoding, which implies qubitization. One of: pauli, sparse, "
        "double-factorised. By default the cheapest.",
    ),
    overlap="Your figure for the initial state's squared overlap with the ground state, or for "
    "cisd and ground the overlap that they are cut to. By default it is found, where a classical "
    "solver can.",
    spectrum=Flag(
        "KIND", "Cost a spectrum of this kind, as for hamsim spectrum, and not the ground energy."
    ),
    **SPECTRUM_FLAGS,
    physical=Flag(
        "RATE", "Add the physical qubits and run time of a surface code at this error rate.", float
    ),
    rotation_model=Flag(
        "NAME",
        "How many T gates a rotation takes. One of: repeat-until-success, gridsynth, "
        "mixed, mixed-fallback. Default: repeat-until-success.",
    ),
    phase_error=Flag(
        "X",
        "For qubitization: the part of the error that goes to phase estimation; by "
        "default whatever is cheapest.",
        float,
    ),
    figure=Flag(
        "NAME",
        "Take the Trotter error from this figure of hamsim errors, as Mehendale "
        "et al. (2025) do. One of: epsilon, epsilon_2, epsilon_app, alpha.",
    ),
    trial=_TRIAL,
)
def estimate(
    source: Source,
    output: Annotated[
        Path | None,
        typer.Option("--output", "-o", metavar="FILE", help="Write the program to a .qasm file."),
    ] = None,
    as_json: AsJson = False,
    **options: Any,
) -> None:
    """Count the T gates and qubits that find the ground energy.

    The algorithm is phase estimation, on a fault-tolerant machine.
    """
    check_outputs(output, None)
    own = {name: value for name in SPECTRUM_FLAGS if (value := options.pop(name)) is not None}
    if own and options["spectrum"] is None:
        raise hc.InputError(f"{next(iter(own))} applies to a spectrum; add spectrum")
    options["spectrum"] = options["spectrum"] and own | {"kind": options["spectrum"]}
    sys.stdout.write(as_text(hc.estimate(source, output=output, **options), as_json))
