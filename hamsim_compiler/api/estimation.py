"""``estimate``: the T gates for a ground-state energy by phase estimation."""

from __future__ import annotations

from typing import Any, Unpack

from hamsim_compiler.driver.job import PathLike
from hamsim_compiler.exceptions import InputError, suggestion
from hamsim_compiler.options import TRIALS
from hamsim_compiler.options.keywords import Keywords
from hamsim_compiler.report.estimate import Estimate
from hamsim_compiler.resources.trotter import FIGURE_KINDS, estimated


def estimate(
    source: Any,
    *,
    figure: str | None = None,
    trial: str = "auto",
    config: PathLike | None = None,
    **options: Unpack[Keywords],
) -> Estimate:
    """The T gates that find the ground energy within ``error``, by default 1.6 mHa.

    With a ``grouping`` or a ``figure``, this is the procedure of Mehendale et al. for the
    second-order formula. Otherwise the step is searched for, and ``taper`` is on by default.

    Args:
        source: The Hamiltonian, as for ``compile``.
        figure: The constant of the Trotter error: ``epsilon``, ``epsilon_2``, ``epsilon_app`` or
            ``alpha``; by default the first that can be had.
        trial: The state for ``epsilon_app``, as for ``errors``.
        config: A TOML recipe or a JSON report.
        **options: As for ``compile``; those on reading, ``error``, ``grouping``, ``ordering``,
            ``guarantee``, ``drop`` and ``effort`` matter here.

    Returns:
        The T count with its model, the shares of the error, and the recipe of one step.

    Raises:
        InputError: An input cannot be used, or the figure that was named costs too much.

    Example:
        >>> import hamsim_compiler as hc
        >>> found = hc.estimate("h2")
        >>> found.qubits, found.kind
        (2, 'measured')
    """
    for name, value, known in (("figure", figure, (*FIGURE_KINDS, None)), ("trial", trial, TRIALS)):
        if value not in known:
            raise InputError(
                f"unknown {name} {value!r}; {suggestion(str(value), filter(None, known))}"
            )
    return estimated(source, config, options, figure, trial)[0]
