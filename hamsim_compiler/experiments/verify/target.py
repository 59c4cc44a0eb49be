"""The error that a circuit is held to. Within a budget of gates, nobody need have asked for one."""

from collections.abc import Callable, Mapping
from typing import Any, NamedTuple

from hamsim_compiler.driver.job import Job
from hamsim_compiler.options import Options
from hamsim_compiler.report.record import ErrorFigure

_DEFAULT = Options.model_fields["error"].default
# A file's header has three digits, an estimate may be somewhat low, and the simulator rounds.
_DIGITS, _ESTIMATE, _ROUNDING = 1.005, 1.25, 1e-9


class Target(NamedTuple):
    """The largest error that passes, with any sentence on where it comes from."""

    value: float
    notes: tuple[str, ...] = ()


def target_of(
    job: Job, keywords: Mapping[str, Any], reported: Callable[[], ErrorFigure | None]
) -> Target:
    """The error that was asked for, or else the one that ``compile`` reported for a gate budget.

    Args:
        job: With the options of any recipe.
        keywords: The options that ``verify`` itself was given.
        reported: Gives the report's figure, if there is one. It may take as long as compiling.
    """
    asked = Target(job.accuracy.error)
    if job.search.max_two_qubit is None or keywords.get("error") is not None:
        return asked
    if job.accuracy.error != _DEFAULT or (figure := reported()) is None or figure.value is None:
        return asked
    # A stored recipe may hold the default though nobody asked for it. If somebody did, it was met.
    if job.accuracy.is_given and figure.value <= _DEFAULT:
        return asked
    if figure.metric != job.accuracy.metric.name:
        return asked
    allowance = _ESTIMATE if figure.kind == "estimated" else _DIGITS
    note = (
        f"No error was asked for, so the target is the reported one, {figure.value:.2e} "
        f"({figure.kind}), plus {allowance - 1:.1%}."
    )
    return Target(float(f"{allowance * figure.value + _ROUNDING:.5g}"), (note,))
