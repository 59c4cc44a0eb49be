"""``energy`` and ``analyse``: levels from the shots of short circuits."""

from collections.abc import Mapping, Sequence
from typing import Any, Unpack

from hamsim_compiler.driver.prepare import PathLike
from hamsim_compiler.exceptions import InputError, suggestion
from hamsim_compiler.experiments.answers import analysed
from hamsim_compiler.experiments.dynamics.hardware import Consent
from hamsim_compiler.experiments.dynamics.request import whole_shots
from hamsim_compiler.experiments.energy.plan import planned
from hamsim_compiler.experiments.energy.times import Goal
from hamsim_compiler.experiments.signal_runs import Handling, carried_out, signal_job
from hamsim_compiler.inputs import recording
from hamsim_compiler.options import CHEMICAL_ACCURACY
from hamsim_compiler.options.keywords import Keywords
from hamsim_compiler.report.energy import Energy
from hamsim_compiler.report.record import with_inputs

OBJECTIVES = ("deepest", "total")
_FEWEST_SHOTS = 200


def energy(
    source: Any,
    *,
    confidence: float = 0.95,
    shots: int = 500_000,
    minimise: str = "deepest",
    run: bool = True,
    circuits: PathLike | None = None,
    mitigation: str | bool | None = None,
    ibm_option: Mapping[str, Any] | Sequence[str] | None = None,
    yes: bool = False,
    new_run: bool = False,
    config: PathLike | None = None,
    **options: Unpack[Keywords],
) -> Energy:
    """Find the lowest energy level from shots, on circuits that are as short as can be.

    Args:
        source: The Hamiltonian, as for ``compile``.
        confidence: The odds with which the energy is to be within the ``error``.
        shots: The most for all circuits together.
        minimise: ``deepest`` makes the longest circuit short, and ``total`` makes gates times
            shots small.
        run: Run the circuits. Otherwise the result is the plan, for ``analyse``.
        circuits: A new folder for the circuits as OpenQASM 3, and for the plan as ``plan.json``.
        mitigation: On a noisy device the circuits are twirled, unless this is ``none``.
        ibm_option: As for ``run``.
        yes: Submit to a real device without asking.
        new_run: Pay for a new run on a real device, though the same one has a stored result.
        config: A TOML file of options or a JSON report.
        **options: As for ``compile``; those on the input, ``backend``, ``effort`` and ``seed``
            matter here. The ``error`` is 0.0016 by default, which in hartree is chemical accuracy.
            The ``initial_state`` is chosen for you unless you give one.

    Returns:
        The energy with its uncertainty and budget, the other levels, and the costs.

    Raises:
        InputError: An input cannot be used, or the circuits are too large for the simulator.

    Examples:
        >>> import hamsim_compiler as hc
        >>> found = hc.energy("h2")
        >>> abs(found.energy - found.exact) < 1.6e-3, found.is_accurate
        (True, True)
    """
    if minimise not in OBJECTIVES:
        raise InputError(f"unknown minimise {minimise!r}; {suggestion(str(minimise), OBJECTIVES)}")
    if (
        isinstance(confidence, bool)
        or not isinstance(confidence, int | float)
        or not 0.5 <= confidence <= 1 - 1e-9
    ):
        raise InputError(
            f"confidence must be from 0.5 to below 1, such as 0.95, not {confidence!r:.40}"
        )
    if (shots := whole_shots(shots)) < _FEWEST_SHOTS:
        raise InputError(
            f"shots are for all circuits together, and must be {_FEWEST_SHOTS} or more"
        )
    handling = Handling(
        run is not False, circuits, ibm_option, Consent(yes is True, new_run is True), mitigation
    )
    with recording() as inputs:
        job = signal_job(source, config, options, CHEMICAL_ACCURACY, "energy")
        goal = Goal(job.accuracy.error, float(confidence), shots)
        arguments = {"energy": minimise, **goal._asdict()}
        found = carried_out(
            source, job, lambda own: planned(own, goal, minimise), arguments, handling
        )
    assert isinstance(found, Energy)
    return with_inputs(found, inputs)


def analyse(plan: Any, counts: Any) -> Any:
    """Fit the counts of circuits that were run elsewhere.

    Args:
        plan: A result of ``energy`` or ``spectrum``, or the JSON file that it was saved to.
        counts: For each of its ``circuits`` in their order, a dictionary of outcomes and their
            shots; or a JSON file of that list; or a Sampler's result.

    Returns:
        What ``energy`` or ``spectrum`` would have returned for those shots.

    Raises:
        InputError: The counts are not those of the plan's circuits.

    Examples:
        >>> import hamsim_compiler as hc
        >>> from qiskit.primitives import StatevectorSampler
        >>> plan = hc.energy("h2", error=0.01, shots=20_000, run=False)
        >>> sampler = StatevectorSampler(default_shots=plan.shots_each)
        >>> round(hc.analyse(plan, sampler.run(plan.circuits).result()).energy, 1)
        -1.1
    """
    with recording() as inputs:
        found = analysed(plan, counts)
    return with_inputs(found, inputs)
