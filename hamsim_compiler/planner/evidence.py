"""What is known of a circuit's error."""

from __future__ import annotations

from dataclasses import dataclass


@dataclass(frozen=True)
class Evidence:
    """An error figure and its kind, both None if none was asked for, and how to read it.

    It may know the ``phase`` by which the circuit's state is ahead of the exact one, and the
    largest error on the reference's ``neighbours``.
    """

    value: float | None
    kind: str | None
    notes: tuple[str, ...] = ()
    phase: float | None = None
    neighbours: Evidence | None = None
