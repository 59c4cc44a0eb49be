"""The options' values in the words of the literature."""

from collections.abc import Mapping
from typing import Any

from hamsim_compiler.options import FERMIONIC_GROUPINGS, SPARSE_SYNTHESES
from hamsim_compiler.report.text import plural

_GROUPINGS = {
    "none": "single Pauli terms",
    "diagonal": "the diagonal Pauli terms, then the others",
    "tiers": "diagonal, large and small Pauli terms",
    "narrow-tiers": "diagonal, the very largest and the other Pauli terms",
    "layers": "layers of the lattice",
    "swap-network": "layers, through a fermionic swap network",
    "line-network": "a fermionic swap network on a line",
    "qwc-lf": "qubit-wise commuting Pauli terms, by largest first",
    "qwc-si": "qubit-wise commuting Pauli terms, by sorted insertion",
    "fc-lf": "commuting Pauli terms, by largest first",
    "fc-si": "commuting Pauli terms, by sorted insertion",
    "excitation": "the Pauli terms of each fermionic excitation",
    "lr": "low-rank double factorisation",
    "lr-lcu": "low-rank double factorisation, in reflections",
    "gfro": "greedy full-rank factorisation",
    "gfro-lcu": "greedy full-rank factorisation, in reflections",
    "sd-gfro": "greedy full-rank fit of the one- and two-body parts",
    "cdf": "compressed double factorisation",
    "custom": "your own groups of Pauli terms",
}
_ORDERINGS = {
    "magnitude": "largest first",
    "lexicographic": "alphabetical",
    "interleaved": "diagonal, then single and double excitations",
    "free": "chosen to save gates",
}
_ORDINALS = {1: "first", 2: "second", 4: "fourth", 6: "sixth", 8: "eighth"}


def trotter_steps(steps: int, order: int) -> str:
    """Such as 3 second-order Trotter steps."""
    kind = f"{_ORDINALS[order]}-order" if order in _ORDINALS else f"order-{order}"
    return plural(steps, f"{kind} Trotter step")


def describe_fragments(recipe: Mapping[str, Any]) -> str | None:
    """What the Hamiltonian is cut into, with the option's value that asks for it."""
    if recipe["synthesis"] in SPARSE_SYNTHESES:
        colouring = recipe.get("colouring", "given")
        return f"1-sparse matrices ({colouring} colouring, {recipe['synthesis']} synthesis)"
    if (grouping := recipe["grouping"]) == "auto" or recipe["ordering"] == "auto":
        return None
    return f"{_GROUPINGS[grouping]} ({grouping})" if grouping != "none" else _GROUPINGS[grouping]


def describe_ordering(recipe: Mapping[str, Any]) -> str | None:
    """The order of the Pauli terms, unless it is that in which they came."""
    has_terms = recipe["synthesis"] not in SPARSE_SYNTHESES
    has_terms &= recipe["grouping"] not in FERMIONIC_GROUPINGS
    return _ORDERINGS.get(recipe["ordering"]) if has_terms else None
