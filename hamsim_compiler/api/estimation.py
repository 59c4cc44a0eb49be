"""``estimate``: the gates for a ground-state energy by phase estimation."""

from typing import Any, Unpack

from hamsim_compiler.driver.prepare import PathLike
from hamsim_compiler.experiments.estimate.estimation import Request, estimated
from hamsim_compiler.frontend.recipes import read_recipe
from hamsim_compiler.inputs import recording
from hamsim_compiler.options.keywords import Keywords
from hamsim_compiler.report.estimate import Estimate


def estimate(
    source: Any,
    *,
    method: str | None = None,
    figure: str | None = None,
    trial: str = "auto",
    rotation_model: str | None = None,
    phase_error: float | None = None,
    physical: float | None = None,
    output: PathLike | None = None,
    config: PathLike | None = None,
    **options: Unpack[Keywords],
) -> Estimate:
    """Count the T gates, Toffolis and qubits that find the ground energy by phase estimation.

    The ``error`` is 0.0016 by default, which in hartree is chemical accuracy. For product formulas
    with a ``grouping`` or a ``figure``, this is the procedure of Mehendale et al. (2025). Otherwise
    the Trotter step is searched for, and ``taper`` is on by default.

    Args:
        source: The Hamiltonian, as for ``compile``.
        method: ``trotter`` (the default) for product formulas, ``qubitization``, or ``all``.
        figure: The constant of the Trotter error: ``epsilon``, ``epsilon_2``, ``epsilon_app`` or
            ``alpha``; by default the first that can be had.
        trial: The state for ``epsilon_app``, as for ``errors``.
        rotation_model: The law for a rotation's T gates: ``repeat-until-success`` (the default),
            ``gridsynth``, ``mixed`` or ``mixed-fallback``.
        phase_error: For qubitization, the part of the error that goes to phase estimation; by
            default whatever is cheapest.
        physical: A physical error rate, for the physical qubits and the run time. It needs the
            extra ``physical``.
        output: A ``.qasm`` file for the whole phase estimation.
        config: A TOML file of options or a JSON report. A stored estimate brings its method too.
        **options: As for ``compile``; those on the input, ``error``, ``ancillas``, ``grouping``,
            ``ordering``, ``guarantee``, ``drop``, ``effort`` and ``seed`` matter here.

    Returns:
        The counts, the shares of the error with their evidence, and the alternatives.

    Raises:
        InputError: An input cannot be used, the ancillas are too few, or the figure that was named
            costs too much.

    Examples:
        >>> import hamsim_compiler as hc
        >>> found = hc.estimate("h2")
        >>> found.qubits, found.kind
        (2, 'measured')
        >>> hc.estimate("h2", method="qubitization").toffoli_count < 20_000
        True
    """
    given = {"method": method, "rotation_model": rotation_model, "phase_error": phase_error}
    with recording():
        recipe = read_recipe(config)
        request = Request.of(
            recipe, given, figure=figure, trial=trial, physical=physical, output=output
        )
        return estimated(source, recipe, options, request)
