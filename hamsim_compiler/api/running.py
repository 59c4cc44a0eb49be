"""``run`` and ``fetch``: prepare, evolve and measure, here or at IBM."""

from collections.abc import Mapping, Sequence
from typing import Any, Unpack

from hamsim_compiler.driver.prepare import PathLike
from hamsim_compiler.experiments.dynamics import collection, run_experiment
from hamsim_compiler.experiments.dynamics.hardware import Consent
from hamsim_compiler.experiments.dynamics.request import Arguments
from hamsim_compiler.inputs import recording
from hamsim_compiler.options.keywords import RunKeywords
from hamsim_compiler.report.record import with_inputs
from hamsim_compiler.report.runs import Run


def run(
    source: Any,
    *,
    shots: int = 4096,
    observable: Any = None,
    times: str | Sequence[float] | None = None,
    post_select: bool = False,
    mitigation: str | Sequence[str] | bool | None = None,
    resilience: int | None = None,
    ibm_option: Mapping[str, Any] | Sequence[str] | None = None,
    yes: bool = False,
    new_run: bool = False,
    config: PathLike | None = None,
    **options: Unpack[RunKeywords],
) -> Run:
    """Prepare the initial state, evolve it and measure.

    Args:
        source: The Hamiltonian, as for ``compile``.
        shots: The shots for each circuit. On a noisy device they include its mitigation's.
        observable: ``occupations`` (the default), ``energy``, or an operator as a text, a path or
            an object; or a list of those, or a dictionary that names them.
        times: In place of ``time``: several numbers, or ``"START:END:COUNT"``.
        post_select: Drop the shots that do not have the initial state's particle number.
        mitigation: On a noisy device: ``auto`` (the default), ``none``, or some of ``twirling``,
            ``readout``, ``post-selection``, ``echo``, ``extrapolation`` and ``symmetry``.
        resilience: Measure operators with IBM's Estimator, at this ``resilience_level``.
        ibm_option: Other options of IBM's primitives, as ``{"twirling.enable_gates": True}``.
        yes: Submit to a real device without asking.
        new_run: Pay for a new run on a real device, though the same one has a stored result.
        config: A TOML file of options or a JSON report.
        **options: As for ``compile``. ``backend`` is ``aer`` by default. On a noisy one, with no
            ``error`` or ``steps``, the circuit is the one whose answer has the least total error.

    Returns:
        The counts, and each observable with its uncertainty, for each time. If one of two real
        jobs has failed, it has the other's figures, and ``failures`` says what is missing.

    Raises:
        InputError: An input cannot be used, or the service refuses or fails.

    Examples:
        >>> import hamsim_compiler as hc
        >>> hc.run("h2", time=0, shots=100).counts
        {'0011': 100}
    """
    asked = Arguments(shots, observable, times, post_select, resilience, ibm_option, mitigation)
    consent = Consent(yes is True, new_run is True)
    with recording() as inputs:
        found = run_experiment(source, config, options, asked, consent)
    return with_inputs(found, inputs)


def fetch(job: str, *, wait: bool = True) -> Any:
    """Get the result of an earlier run on a real device.

    Args:
        job: The id that ``run`` printed.
        wait: Wait for a job that has not ended. Otherwise it is an error.

    Returns:
        What ``run``, ``energy`` or ``spectrum`` would have returned.

    Raises:
        InputError: The job is unknown, has failed or was cancelled.

    Examples:
        >>> import hamsim_compiler as hc
        >>> try:
        ...     hc.fetch("no-such-job")
        ... except hc.InputError:
        ...     print("unknown")
        unknown
    """
    with recording() as inputs:
        found = collection.fetch(str(job), wait=wait)
    return with_inputs(found, inputs)
