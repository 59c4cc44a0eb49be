"""A bound that can say which one it is."""

from __future__ import annotations

from typing import Self


class NamedBound(float):
    """A number with the name of the bound that gave it, for a report's note.

    ``min`` keeps the name of the tightest. Arithmetic drops it, so it never names another figure.
    """

    name: str

    def __new__(cls, value: float, name: str = "") -> Self:
        bound = super().__new__(cls, value)
        bound.name = name
        return bound
