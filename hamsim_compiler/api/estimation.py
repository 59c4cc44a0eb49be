"""``estimate``: the gates for a ground energy by phase estimation, and its runs' answer."""

from collections.abc import Mapping
from typing import Any, Unpack

from hamsim_compiler.driver.prepare import PathLike
from hamsim_compiler.experiments.estimate.estimation import Request, estimated
from hamsim_compiler.experiments.estimate.outcomes import energy_of
from hamsim_compiler.frontend.recipes import read_recipe
from hamsim_compiler.inputs import recording
from hamsim_compiler.options.keywords import Keywords
from hamsim_compiler.report.estimate import Estimate


def estimate(
    source: Any,
    *,
    method: str | None = None,
    confidence: float | None = None,
    encoding: str | None = None,
    spectrum: str | Mapping[str, Any] | None = None,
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

    The result's ``total`` is the whole cost, with the start that makes it least. Its other counts
    are those of one run. The ``error`` is 0.0016 by default, which in hartree is chemical accuracy.
    For product formulas with a ``grouping`` or a ``figure``, the step is that of Mehendale et al.
    (2025). Otherwise it is searched for, and ``taper`` is on by default.

    Args:
        source: The Hamiltonian, as for ``compile``.
        method: ``trotter`` (the default) for product formulas, ``qubitization``, or ``all``,
            which also compares the short circuits of ``energy`` and a partially randomised formula.
        confidence: The odds with which the total's answer is within the error; 0.95 by default.
        encoding: The block encoding: ``pauli``, ``sparse`` or ``double-factorised``; by default
            the cheapest. It implies the method ``qubitization``.
        spectrum: Cost a spectrum and not the ground energy: its kind, or a dictionary of the
            arguments of ``spectrum`` that choose it. The ``error`` is then 0.003 by default.
        figure: The constant of the Trotter error: ``epsilon``, ``epsilon_2``, ``epsilon_app`` or
            ``alpha``; by default the first that can be had.
        trial: The state for ``epsilon_app``, as for ``errors``.
        rotation_model: The law for a rotation's T gates: ``repeat-until-success`` (the default),
            ``gridsynth``, ``mixed`` or ``mixed-fallback``.
        phase_error: For qubitization, the part of the error that goes to phase estimation; by
            default whatever is cheapest.
        physical: A physical error rate, for the physical qubits and the run time. It needs the
            extra ``physical``.
        output: A ``.qasm`` file for the program that the total runs.
        config: A TOML file of options or a JSON report. A stored estimate brings its method too.
        **options: As for ``compile``; those on the input, ``error``, ``ancillas``, ``grouping``,
            ``ordering``, ``guarantee``, ``drop``, ``effort`` and ``seed`` matter here. Unless
            the start is a solver's, ``overlap`` is your figure for its squared overlap with the
            ground state.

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
    given: dict[str, Any] = {
        "method": method,
        "rotation_model": rotation_model,
        "phase_error": phase_error,
    }
    given |= {"confidence": confidence, "encoding": encoding}
    if spectrum is not None and (axis := options.pop("polarisation", None)) is not None:
        own = spectrum if isinstance(spectrum, Mapping) else {"kind": spectrum}
        spectrum = {"polarisation": axis, **own}
    with recording():
        recipe = read_recipe(config)
        request = Request.of(
            recipe,
            given,
            figure=figure,
            trial=trial,
            physical=physical,
            output=output,
            spectrum=spectrum,
        )
        return estimated(source, recipe, options, request)[0]


def read_energy(estimate: Estimate | PathLike, outcomes: Any) -> float:
    """Turn the outcomes of the program that ``estimate`` wrote into the ground energy.

    Args:
        estimate: The result of ``estimate``, or the JSON file that it was saved to.
        outcomes: The register ``outcomes`` of each of the total's runs, as a list or as a
            dictionary of counts. An outcome is a number, or bits with the lowest last as in Qiskit.
            None stands for a run that the filter ended. Of several sets of runs, the median
            answer is taken.

    Returns:
        The energy. It is within the estimate's ``error`` at its ``confidence``. If the overlap is
        unknown, it is the lowest of the runs, with no such promise.

    Raises:
        InputError: The outcomes are too few, or not this program's.

    Examples:
        >>> import hamsim_compiler as hc
        >>> found = hc.estimate("h2", encoding="pauli")
        >>> lowest = "1" + "0" * (found.total.outcome_bits - 1)
        >>> abs(hc.read_energy(found, [lowest] * found.total.runs) - found.window[0]) < found.error
        True
    """
    with recording():
        return energy_of(estimate, outcomes)
