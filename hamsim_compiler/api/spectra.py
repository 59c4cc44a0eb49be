"""``spectrum``: the lines of a spectrum from the shots of short circuits."""

import numbers
from collections.abc import Mapping, Sequence
from typing import Any, Unpack

from hamsim_compiler.driver.prepare import PathLike
from hamsim_compiler.exceptions import InputError
from hamsim_compiler.experiments.content_hash import content_hash
from hamsim_compiler.experiments.dynamics.hardware import Consent
from hamsim_compiler.experiments.dynamics.request import whole_shots
from hamsim_compiler.experiments.signal_runs import Handling, carried_out, signal_job
from hamsim_compiler.experiments.spectrum.operators import Question
from hamsim_compiler.experiments.spectrum.plan import planned
from hamsim_compiler.experiments.spectrum.starts import Aim
from hamsim_compiler.inputs import recording
from hamsim_compiler.options.keywords import Keywords
from hamsim_compiler.report.record import with_inputs
from hamsim_compiler.report.spectrum import Spectrum

_ERROR = 3e-3


def spectrum(  # type: ignore[misc]  # It has a polarisation of its own.
    source: Any,
    kind: str = "absorption",
    *,
    resolution: float | None = None,
    polarisation: str | Sequence[float] | None = None,
    momentum: Any = None,
    orbital: int | str | Sequence[int] | None = None,
    operator: Any = None,
    threshold: float = 0.05,
    confidence: float = 0.95,
    shots: int = 2_000_000,
    run: bool = True,
    circuits: PathLike | None = None,
    mitigation: str | bool | None = None,
    ibm_option: Mapping[str, Any] | Sequence[str] | None = None,
    yes: bool = False,
    new_run: bool = False,
    config: PathLike | None = None,
    **options: Unpack[Keywords],
) -> Spectrum:
    """Find the lines of a spectrum from shots, each with its strength |⟨k|O|0⟩|².

    Args:
        source: The Hamiltonian, as for ``compile``.
        kind: ``absorption``, ``ionisation``, ``attachment``, ``structure-factor`` or
            ``correlation``.
        resolution: The curve's full width at half height. Lines that are closer may come as one
            peak. It is twice the ``error`` by default.
        polarisation: ``x``, ``y``, ``z`` or a vector. For absorption, the three axes are added by
            default. For a structure factor it is the spins' component, by default ``z``.
        momentum: For a structure factor: one or a list, in radians, with a component for each axis.
            By default there are up to nine, from 0 to π.
        orbital: For ionisation and attachment: one or a list, from 0. By default all are added.
        operator: For a correlation: O as text, a file or an object; or a list or a dictionary of
            those. It need not be Hermitian.
        threshold: Lines above this share of the strongest are to be within the ``error``, and
            within 10% of their strengths.
        confidence: The odds with which they are to be.
        shots: The most for all circuits together. More make the circuits shorter.
        run: Run the circuits. Otherwise the result is the plan, for ``analyse``.
        circuits: A new folder for the circuits as OpenQASM 3, and for the plan as ``plan.json``.
        mitigation: On a noisy device the circuits are twirled, unless this is ``none``.
        ibm_option: As for ``run``.
        yes: Submit to a real device without asking.
        new_run: Pay for a new run on a real device, though the same one has a stored result.
        config: A TOML file of options or a JSON report.
        **options: As for ``energy``. The ``error`` is 0.003 by default. An ``initial_state`` stands
            for the ground state, which is otherwise found classically.

    Returns:
        The peaks with their uncertainties, the broadened curve, and the costs.

    Raises:
        InputError: An input cannot be used, or the circuits are too large for the simulator.

    Examples:
        >>> import hamsim_compiler as hc
        >>> (peak,) = hc.spectrum("h2", "absorption").peaks
        >>> round(peak.electron_volts), round(peak.strength, 1)
        (20, 1.6)
    """
    question = Question(kind, polarisation, momentum, orbital, operator)
    _check("confidence", confidence, 0.5, 1 - 1e-9, "from 0.5 to below 1, such as 0.95")
    _check("threshold", threshold, 1e-3, 1.0, "from 0.001 to 1, such as 0.05")
    if resolution is not None:
        _check("resolution", resolution, 1e-100, 1e100, "a number above 0")
    shots = whole_shots(shots)
    handling = Handling(
        run is not False, circuits, ibm_option, Consent(yes is True, new_run is True), mitigation
    )
    with recording() as inputs:
        job = signal_job(source, config, options, _ERROR, "spectrum")
        error, kicks = job.accuracy.error, question.kicks(job)
        aim = Aim(error, float(resolution or 2 * error), float(threshold), float(confidence), shots)
        arguments = {"spectrum": kind, "operators": content_hash(kicks), **aim._asdict()}
        found = carried_out(
            source, job, lambda own: planned(own, kind, kicks, aim), arguments, handling
        )
    assert isinstance(found, Spectrum)
    return with_inputs(found, inputs)


def _check(name: str, value: Any, least: float, most: float, words: str) -> None:
    if (
        isinstance(value, bool)
        or not isinstance(value, numbers.Real)
        or not least <= float(value) <= most
    ):
        raise InputError(f"{name} must be {words}, not {value!r:.40}")
