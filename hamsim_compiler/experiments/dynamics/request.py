"""What a run is asked to measure."""

from __future__ import annotations

import contextlib
import json
import math
import numbers
from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any, NamedTuple

from hamsim_compiler.driver.job import Job
from hamsim_compiler.exceptions import InputError
from hamsim_compiler.experiments.noise.methods import FEWEST_SHOTS, READOUT, parse_mitigation
from hamsim_compiler.frontend.numbers import spaced
from hamsim_compiler.frontend.observables import OCCUPATIONS, named_observables, read_observable
from hamsim_compiler.ir.system import System

_MOST_TIMES = 10_000
_MOST_SHOTS = 10**8
# IBM's options with which the user arranges the shots, and those that only its Estimator has.
_ARRANGEMENT = ("twirling", "default_shots")
_OF_ESTIMATOR = ("resilience_level", "resilience", "default_precision")


class Arguments(NamedTuple):
    """Those of ``run`` that say what to measure, as they were given."""

    shots: Any
    observable: Any
    times: Any
    post_select: Any
    resilience: Any
    ibm_option: Any
    mitigation: Any


@dataclass(frozen=True, eq=False)
class Request:
    """``operators`` are the observables but the occupations; the energy is the system itself.

    ``mitigation`` is None unless it was named. It is no part of the digests of earlier versions.
    """

    shots: int
    times: tuple[float, ...]
    occupations: bool
    operators: dict[str, System]
    post_select: bool
    ibm_options: dict[str, Any]
    mitigation: tuple[str, ...] | None = field(default=None, compare=False, kw_only=True)

    @classmethod
    def parse(cls, job: Job, asked: Arguments) -> Request:
        """Check the arguments of ``run``."""
        shots, observable, times, post_select, resilience, ibm_option, mitigation = asked
        if not isinstance(post_select, bool):
            raise InputError(f"post_select must be true or false, not {post_select!r}")
        shots, options = whole_shots(shots), ibm_options(ibm_option)
        if resilience is not None:
            if not _is_integer(resilience) or not 0 <= resilience <= 2:
                raise InputError(f"resilience must be 0, 1 or 2, not {resilience!r}")
            options = {"resilience_level": int(resilience)} | options
        named = named_observables([OCCUPATIONS] if observable is None else observable)
        operators = {
            name: read_observable(job.system, name, source)
            for name, source in named.items()
            if not (isinstance(source, str) and source == OCCUPATIONS)
        }
        listed = (job.evolution.time,) if times is None else listed_times(times)
        own = shots, listed, len(operators) < len(named), operators, post_select, options
        request = cls(*own, mitigation=parse_mitigation(mitigation))
        if request.mitigation and shots < FEWEST_SHOTS:
            raise InputError(f"mitigation takes {FEWEST_SHOTS} shots or more, to share them out")
        return request

    @property
    def methods(self) -> tuple[str, ...] | None:
        """Of mitigation for what is sampled, or None if the best are to be chosen."""
        arranged = self._sets(_ARRANGEMENT)
        if self.mitigation and arranged:
            raise InputError(
                f"mitigation arranges the shots itself, so it takes no ibm_option {arranged!r:.60}"
            )
        if self.mitigation is not None:
            return self.mitigation
        level = self.ibm_options.get("resilience_level")
        return () if arranged or level == 0 else (READOUT,) if level == 1 else None

    @property
    def wants_estimator(self) -> bool:
        """Whether it has options that are meant for IBM's Estimator."""
        return bool(self._sets((*_ARRANGEMENT, *_OF_ESTIMATOR)))

    def _sets(self, roots: tuple[str, ...]) -> str | None:
        return next((path for path in self.ibm_options if path.split(".")[0] in roots), None)


def _is_integer(value: Any) -> bool:
    return isinstance(value, numbers.Integral) and not isinstance(value, bool)


def whole_shots(given: Any) -> int:
    """A whole number, however it is written: 1e4 is one."""
    with contextlib.suppress(TypeError, ValueError, OverflowError):
        number = float(given)
        if not isinstance(given, bool) and number.is_integer() and 1 <= number <= _MOST_SHOTS:
            return int(number)
    raise InputError(f"shots must be from 1 to {_MOST_SHOTS:,}, and whole, not {given!r:.60}")


def listed_times(given: Any) -> tuple[float, ...]:
    """Those that the argument ``times`` stands for."""
    times: list[float] = []
    with contextlib.suppress(TypeError, ValueError):
        if isinstance(given, str) and ":" in given:
            times = spaced(given) or []
        else:
            times = list(map(float, given.split(",") if isinstance(given, str) else given))
    if not 0 < len(times) <= _MOST_TIMES or not all(map(math.isfinite, times)):
        raise InputError(
            f"times must be START:END:COUNT or a list, of up to {_MOST_TIMES:,} finite numbers, "
            f"not {given!r:.60}"
        )
    return tuple(times)


def ibm_options(given: Any) -> dict[str, Any]:
    """As dotted paths. A text is PATH=VALUE, with the value in JSON or bare."""
    options: dict[str, Any] = {}
    if isinstance(given, Mapping):
        for path, value in given.items():
            inner = ibm_options(value) if isinstance(value, Mapping) else {"": value}
            options |= {f"{path}.{rest}".rstrip("."): each for rest, each in inner.items()}
        return options
    for text in [given] if isinstance(given, str) else given or ():
        path, is_set, value = str(text).partition("=")
        if not is_set:
            raise InputError("ibm_option must be PATH=VALUE, such as twirling.enable_gates=true")
        options[path] = value
        with contextlib.suppress(ValueError):
            options[path] = json.loads(value.lower() if value in ("True", "False") else value)
    return options


def is_energy(job: Job, operator: System) -> bool:
    """Whether an observable is the job's own Hamiltonian."""
    return operator.hamiltonian is job.system.hamiltonian
