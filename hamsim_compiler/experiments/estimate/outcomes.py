"""From the outcomes of an estimate's runs to one energy."""

import math
import os
import re
from collections.abc import Iterable, Mapping
from pathlib import Path
from typing import Any

import numpy as np
from pydantic import TypeAdapter, ValidationError

from hamsim_compiler.exceptions import InputError, located
from hamsim_compiler.frontend.files import read_bytes
from hamsim_compiler.frontend.formats.json_text import parse_json
from hamsim_compiler.frontend.text import decode
from hamsim_compiler.report.estimate import Estimate
from hamsim_compiler.report.text import plural

_MOST_RUNS = 10**8


def energy_of(source: Any, outcomes: Any) -> float:
    """The estimate may be a stored one."""
    estimate = source if isinstance(source, Estimate) else _stored(source)
    if estimate.spectrum is not None:
        raise InputError("this estimate is for a spectrum, and has no single energy")
    total = estimate.total
    if isinstance(outcomes, Mapping):
        counts = list(outcomes.values())
        if not all(_is_whole(count) and 0 <= count <= _MOST_RUNS / len(counts) for count in counts):
            raise InputError("the counts of the outcomes must be whole numbers of runs")
        energies = np.repeat([_energy(estimate, each) for each in outcomes], counts or 0)
        np.random.default_rng(0).shuffle(energies)
    elif isinstance(outcomes, Iterable) and not isinstance(outcomes, str):
        energies = np.array([_energy(estimate, each) for each in outcomes])
    else:
        energies = np.array([_energy(estimate, outcomes)])
    runs = total.runs or max(1, len(energies))
    if len(energies) < runs:
        ended = "; give None for a run that the filter ended" * bool(total.filter)
        raise InputError(f"this estimate takes {plural(runs, 'run')}, not {len(energies):,}{ended}")
    sets = energies[: len(energies) // runs * runs].reshape(-1, runs)
    answers = np.sort(np.sort(sets, axis=1)[:, total.rank - 1])
    if math.isinf(found := float(answers[(len(answers) - 1) // 2])):
        raise InputError("too few of these runs passed the filter; run them again")
    return found + total.correction


def _energy(estimate: Estimate, outcome: Any) -> float:
    bits = estimate.total.outcome_bits
    if outcome is None:
        return math.inf
    if isinstance(outcome, str) and re.fullmatch(f"[01]{{{bits}}}|0x[0-9a-fA-F]+", outcome.strip()):
        outcome = int(outcome, 16 if "x" in outcome else 2)
    if not _is_whole(outcome) or not 0 <= int(outcome) < 1 << bits:
        raise InputError(
            f"an outcome is the register outcomes alone, as {bits} bits or their number, "
            f"not {outcome!r:.60}"
        )
    turn = int(outcome) / (1 << bits)
    assert estimate.window is not None
    low, high = estimate.window
    if estimate.walk is None:
        return low + (high - low) * ((turn + 0.5) % 1)
    return estimate.walk.centre + (high - low) / 2 * math.cos(math.tau * turn)


def _is_whole(value: Any) -> bool:
    return isinstance(value, int | np.integer) and not isinstance(value, bool)


def _stored(path: Any) -> Estimate:
    if not isinstance(path, str | os.PathLike):
        raise InputError("estimate must be a result of estimate, or its JSON file")
    data = read_bytes(Path(path), "the estimate")
    with located(repr(Path(path).name)):
        try:
            found = TypeAdapter(Estimate).validate_python(parse_json(decode(data)))
        except ValidationError:
            raise InputError("it is no result of estimate, or it is damaged") from None
        if not (0 < found.total.outcome_bits < 1000 and found.window):
            raise InputError("it is from an earlier release; decode by its program's header")
        if not 1 <= found.total.rank <= (found.total.runs or 1):
            raise InputError("it is damaged")
        return found
