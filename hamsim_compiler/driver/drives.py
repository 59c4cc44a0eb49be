"""The options of a Hamiltonian that changes with time."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

from hamsim_compiler.frontend.drives.sampling import stored
from hamsim_compiler.frontend.drives.source import Sampling
from hamsim_compiler.ir.system import System
from hamsim_compiler.options import Options


def sampling_for(
    options: Options, times: Sequence[float], static_for: str | None, is_symbolic: bool
) -> Sampling:
    """The times at which a job needs its functions, or else why it can take none."""
    needs = {
        "phase_estimation": options.phase_estimation,
        "directional": options.directional,
        "a Parameter as the time": is_symbolic,
    }
    static_for = static_for or next((name for name, is_set in needs.items() if is_set), None)
    ends = [(options.start or 0.0) + time for time in (0.0, *(times or [options.time]))]
    return Sampling(min(ends), max(ends), options.samples or (), static_for)


def with_samples(options: Options, system: System) -> Options:
    """With the samples of each Python function in its place, so that a recipe has them."""
    drives, changes = list(system.drives), dict[str, Any]()
    if options.field is not None and not (wave := drives.pop().wave).is_known:
        changes["field"] = stored(wave)
    samples = tuple(stored(own.wave) for own in drives if not own.wave.is_known) or None
    return options.changed(**changes, **{"samples": samples} if samples != options.samples else {})
