"""What a check has shown about a circuit's error, and the verdict that follows."""

from __future__ import annotations

import math
from dataclasses import dataclass, replace

from hamsim_compiler.report.verification import Truncation


class UncheckedError(Exception):
    """The circuit is valid, but its error cannot be found. The message is a clause on why."""


@dataclass(frozen=True)
class Finding:
    """A figure of some kind. The true error is at most ``below`` less, or ``above`` more."""

    value: float
    kind: str
    notes: tuple[str, ...] = ()
    below: float = 0.0
    above: float = 0.0
    truncation: Truncation | None = None

    def verdict(self, target: float) -> bool | None:
        """Whether the error is within the target, or None if it may lie on either side."""
        if self.value + self.above <= target:
            return True
        return None if self.value - self.below <= target else False

    def noting(self, note: str) -> Finding:
        """With this note first."""
        return replace(self, notes=(note, *self.notes))

    def as_floor(self, why: str) -> Finding:
        """The error may be any amount larger, so this can fail but cannot pass."""
        return replace(self.noting(why), above=math.inf)


def worst(found: list[Finding]) -> Finding:
    """The largest error of several cases, with a range that covers the largest of each end."""
    largest = max(found, key=lambda each: each.value)
    return replace(
        largest,
        notes=tuple(dict.fromkeys(n for each in (largest, *found) for n in each.notes)),
        below=largest.value - max(each.value - each.below for each in found),
        above=max(each.value + each.above for each in found) - largest.value,
    )
