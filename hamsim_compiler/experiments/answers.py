"""From the counts of a planned energy or spectrum to its answer, now or from a stored plan."""

import itertools
import json
import os
import re
from collections.abc import Mapping, Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np
from pydantic import TypeAdapter, ValidationError

from hamsim_compiler.exceptions import InputError, located
from hamsim_compiler.experiments.energy.fit import answered
from hamsim_compiler.experiments.signal.probe import CONTROL
from hamsim_compiler.experiments.spectrum.peaks import with_peaks
from hamsim_compiler.frontend.files import read_bytes
from hamsim_compiler.frontend.text import decode
from hamsim_compiler.report.energy import Energy
from hamsim_compiler.report.signals import Signal
from hamsim_compiler.report.spectrum import Spectrum
from hamsim_compiler.report.text import plural

Planned = Energy | Spectrum
_KINDS: dict[str, TypeAdapter[Planned]] = {
    "energy": TypeAdapter(Energy),
    "spectrum": TypeAdapter(Spectrum),
}


def answer(plan: Planned, hits: Sequence[int], shots: int, dispersion: float = 1.0) -> Planned:
    """From the shots that read all zeros in each circuit, out of so many. See ``Signal``."""
    left, signals = iter(hits), list[Signal]()
    for signal in plan.signals:
        signals.append(
            replace(
                signal,
                hits=list(map(int, itertools.islice(left, len(signal.settings)))),
                dispersion=dispersion,
            )
        )
    scaled = plan.total_two_qubit // plan.shots_each * shots
    plan = replace(
        plan, signals=signals, shots_each=shots, shots=shots * len(hits), total_two_qubit=scaled
    )
    return answered(plan) if isinstance(plan, Energy) else with_peaks(plan)


def analysed(plan: Any, counts: Any) -> Planned:
    """Either may be a JSON file. The counts may also be a Sampler's result."""
    own = plan if isinstance(plan, Planned) else _stored(plan)
    if isinstance(counts, str | os.PathLike):
        with located(repr(Path(counts).name)):
            counts = _json(counts, "the counts")
    if isinstance(counts, Mapping):
        counts = counts.get("counts") or [counts[name] for name in sorted(counts, key=_numbered)]
    try:
        tallies = [
            each.join_data().get_counts() if hasattr(each, "join_data") else each for each in counts
        ]
    except TypeError:
        raise InputError("counts must be a list, with a dictionary for each circuit") from None
    widths = [1 if s.reference == CONTROL else own.qubits for s in own.signals for _ in s.settings]
    if len(tallies) != len(widths):
        raise InputError(
            f"counts must be a list of {len(widths):,} dictionaries, one for each circuit in its "
            f"order, and it has {len(tallies):,} entries"
        )
    hits, totals = zip(
        *itertools.starmap(_hits, enumerate(zip(tallies, widths, strict=True))), strict=True
    )
    if len(set(totals)) > 1 or not totals[0]:
        raise InputError(
            f"all circuits need the same shots, and these have {min(totals):,} to {max(totals):,}"
        )
    return answer(replace(own, backend="elsewhere"), hits, totals[0])


def _numbered(name: Any) -> list[int]:
    """Counts may be named for their circuits' files."""
    return list(map(int, re.findall("[0-9]{1,9}", str(name))))


def _hits(number: int, circuit: tuple[Any, int]) -> tuple[int, int]:
    """Outcomes may be bits, hexadecimal or numbers."""
    (tally, width), hits = circuit, 0
    if not isinstance(tally, Mapping):
        raise InputError(f"the counts of circuit {number} are no dictionary of outcomes")
    for outcome, count in tally.items():
        text = str(outcome).replace(" ", "")
        is_bits = isinstance(outcome, str) and re.fullmatch(f"[01]{{{width}}}", text)
        if not (is_bits or re.fullmatch("0x[0-9a-fA-F]+", text) or isinstance(outcome, int)):
            raise InputError(f"circuit {number} reads {plural(width, 'bit')}, not {text!r:.60}")
        if (
            isinstance(count, bool)
            or not isinstance(count, int | float | np.integer)
            or count < 0
            or count % 1
        ):
            raise InputError(f"circuit {number} has the count {count!r:.40}; give whole shots")
        hits += int(count) * (not text.removeprefix("0x").strip("0"))
    return hits, int(sum(tally.values()))


def _stored(path: Any) -> Planned:
    if not isinstance(path, str | os.PathLike):
        raise InputError("plan must be a result of energy or spectrum, or its JSON file")
    path = Path(path, "plan.json") if os.path.isdir(path) else path
    with located(repr(Path(path).name)):
        document = _json(path, "the plan")
        if not isinstance(document, dict) or str(document.get("document")) not in _KINDS:
            raise InputError("it is no result of energy or spectrum")
        if document.get("format") != 1:
            raise InputError("this hamsim reads format 1 of such results")
        try:
            return _KINDS[document["document"]].validate_python(document)
        except ValidationError:
            raise InputError("it is damaged") from None


def _json(path: str | os.PathLike[str], role: str) -> Any:
    try:
        return json.loads(decode(read_bytes(os.fspath(path), role)))
    except (ValueError, RecursionError) as failure:
        if isinstance(failure, InputError):
            raise
        raise InputError(f"it is not JSON: {failure}") from None
