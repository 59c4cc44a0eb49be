"""What the methods for a drive share: its period, and the choices that they cannot honour."""

from __future__ import annotations

import functools
import math
from collections.abc import Mapping
from typing import Any

from hamsim_compiler.exceptions import InputError, not_static
from hamsim_compiler.ir.bits import Reals
from hamsim_compiler.ir.drive.course import Span
from hamsim_compiler.ir.drive.terms import DrivenSum
from hamsim_compiler.methods.driven.candidate import DrivenFormula
from hamsim_compiler.options import FERMIONIC_GROUPINGS, SPARSE_SYNTHESES
from hamsim_compiler.options.fields import OptionGroup, Real, option
from hamsim_compiler.passes.formulas.clocked import difficulty
from hamsim_compiler.planner.method import Method

# Several periods are planned as one until the terms on a qubit turn by this much in them. With
# less, the fewest steps that a period can have would be more than it needs.
_LEAST_TURNING = 3.0
# With fewer repeats, the whole is planned at once.
_FEWEST_REPEATS, _ALMOST = 3, 1 - 1e-9


class Period(OptionGroup):
    period: Real | None = option(
        None,
        "For a periodic drive: the time that is planned once and repeated, and that the steps "
        "then count for. It must be a multiple of the drive's period.",
        follows=("field",),
        gt=0,
    )


class DrivenMethod(Method):
    """A method for Hamiltonians that change with time, and for no others."""

    form, takes_drive = DrivenFormula, (True,)

    def check(self) -> None:
        search, name = self.search, self.system.name
        if search.drop:
            raise not_static("drop", name)
        if search.colouring not in (None, "pauli") or search.synthesis in SPARSE_SYNTHESES:
            raise not_static("a formula over a matrix's fragments", name)
        is_fitted = search.formula == "auto" and search.grouping == "cdf" and not search.steps
        if search.grouping in FERMIONIC_GROUPINGS and not (
            is_fitted or search.formula == "multirate"
        ):
            raise not_static(f"grouping {search.grouping!r} without formula 'multirate'", name)
        if self.accuracy.guarantee == "bound" and not self.is_known:
            raise InputError(
                "a bound needs the derivatives of each function of time, and a Python function has "
                "only samples; give an expression or (times, values)"
            )
        if period := self.parameters.period:
            least = self.evolution.timeline.period
            if period < _ALMOST * abs(self.evolution.time) and not _is_multiple(period, least):
                known = f"its period is {least!r}" if least else "it has none in this time"
                raise InputError(f"the drive does not repeat after {period:g}; {known}")

    @property
    def driven(self) -> DrivenSum:
        """The evolution's."""
        assert self.evolution.driven is not None
        return self.evolution.driven

    @property
    def is_known(self) -> bool:
        """Whether the waves are known between their samples."""
        return all(wave.is_known for wave in self.driven.waves)

    @functools.cached_property
    def period(self) -> float | None:
        """The time that is planned once, unless that is the whole."""
        timeline, time, given = (
            self.evolution.timeline,
            abs(self.evolution.time),
            self.parameters.period,
        )
        if not timeline.period or (given or 0.0) >= _ALMOST * time:
            return None
        if given or self.search.steps:
            return timeline.period * round(float(given) / timeline.period) if given else None
        each = timeline.shortest[0].turning(self.driven.sizes) / self.system.num_qubits
        count = min(
            round(_LEAST_TURNING / (each + 1e-9)), 10_000 // len(timeline.shortest[0].course.breaks)
        )
        period = timeline.period * max(1, count)
        return period if time >= _FEWEST_REPEATS * period * _ALMOST else None

    @property
    def spans(self) -> tuple[Span, ...]:
        """The whole, or the period and what is left after the last."""
        return self.evolution.timeline.spans(self.period)

    @functools.cached_property
    def shares(self) -> list[Reals]:
        """For each span, the ``difficulty`` of its course."""
        weights, size = self.driven.weights, self.system.num_qubits
        return [difficulty(own.course, weights, size) for own in self.spans]

    @functools.cached_property
    def fractions(self) -> list[float]:
        """For each span, its share of the steps of the first."""
        if len(self.spans) == 1:
            return [1.0]
        (first, rest), sizes = self.spans, self.driven.sizes
        by_time = abs(self.evolution.time) / (self.period or 1.0) - first.repeats
        return [1.0, min(1.0, max(by_time, rest.turning(sizes) / (first.turning(sizes) or 1.0)))]


def _is_multiple(period: float, least: float) -> bool:
    return bool(least) and math.isclose(period / least, round(period / least), rel_tol=1e-5)


def in_each_period(recipe: Mapping[str, Any]) -> str:
    """The end of a formula's description."""
    return f" in each period of {recipe['period']:.6g}" if "period" in recipe else ""
