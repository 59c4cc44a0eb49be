"""The ways to mitigate noise, and how they share the shots."""

from __future__ import annotations

import math
from collections.abc import Collection
from typing import Any, NamedTuple

from hamsim_compiler.exceptions import InputError, suggestion

METHODS = TWIRLING, READOUT, POST_SELECTION, ECHO, EXTRAPOLATION, SYMMETRY = (
    "twirling",
    "readout",
    "post-selection",
    "echo",
    "extrapolation",
    "symmetry",
)
# The random twirls that the shots of one basis are spread over, with so many shots each where
# that can be. More average coherent errors better, and take longer to load.
FEWEST_TWIRLS, MOST_TWIRLS, _SHOTS_EACH = 128, 512, 32
FEWEST_SHOTS = 256
# Post-selection corrects the readout on all outcomes at once, which takes a table of them.
MOST_SELECTED_QUBITS = 16
# It is given up if it leaves a circuit fewer shots than this.
FEWEST_KEPT = 15
_SHARES = {EXTRAPOLATION: 0.2, ECHO: 0.1, READOUT: 0.07}


def parse_mitigation(given: Any) -> tuple[str, ...] | None:
    """The methods that are named, or None where the choice is ours."""
    if given is None or isinstance(given, bool):
        return () if given is False else None
    listed = given if isinstance(given, list | tuple | set) else [given]
    names = {
        word.strip().lower().replace("_", "-") for each in listed for word in str(each).split(",")
    }
    if names in ({"auto"}, {"none"}):
        return None if "auto" in names else ()
    for name in sorted(names - set(METHODS)):
        if name in ("auto", "none"):
            raise InputError(f"mitigation {name!r} goes with no other")
        hint = suggestion(name, ["auto", "none", *METHODS])
        raise InputError(f"there is no mitigation {name!r:.60}; {hint}")
    return tuple(name for name in METHODS if name in names)


class Shares(NamedTuple):
    """The twirls of each kind of circuit for one evolution, and the shots that ``each`` takes.

    Each basis has a ``plain`` and an ``amplified`` circuit. The other two serve all bases.
    """

    each: int
    plain: int
    amplified: int
    echo: int
    readout: int

    @classmethod
    def of(cls, shots: int, bases: int, methods: Collection[str]) -> Shares:
        """Within so many shots for each basis."""
        each = min(max(-(-shots // MOST_TWIRLS), _SHOTS_EACH), -(-shots // FEWEST_TWIRLS))
        total = shots // each
        amplified, echo, readout = (
            round(total * share * (1 if name == EXTRAPOLATION else math.sqrt(bases)))
            * (name in methods)
            for name, share in _SHARES.items()
        )
        return cls(each, total - amplified + (-echo - readout) // bases, amplified, echo, readout)
