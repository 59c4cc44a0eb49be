"""Coupling maps as text, which is how a recipe holds them: ``0-1`` works both ways, ``0>1`` one."""

import numbers
import re
from typing import Any

from hamsim_compiler.exceptions import InputError
from hamsim_compiler.limits import check_qubits

_LINK = re.compile(r"([0-9]{1,9})\s*([->,])\s*([0-9]{1,9})")


def backend_name(backend: Any) -> str:
    """What stands for a Qiskit backend, a target or a coupling map."""
    if hasattr(backend, "operation_names"):
        return str(getattr(backend, "name", "target"))
    try:
        edges = backend.get_edges() if hasattr(backend, "get_edges") else backend
        pairs = [(a, b) for a, b in edges]
    except (TypeError, ValueError):
        pairs = []
    if not pairs or not all(
        isinstance(q, numbers.Integral) and int(q) >= 0 for p in pairs for q in p
    ):
        raise InputError(
            "backend must be a name, a Qiskit backend, or a coupling map with at least one link, "
            f"not this {type(backend).__name__}"
        )
    known = set(pairs)
    links = ((a, "-" if (b, a) in known else ">", b) for a, b in sorted(known))
    return ",".join(f"{a}{way}{b}" for a, way, b in links if way == ">" or a <= b)


def read_links(text: str) -> list[tuple[int, int]] | None:
    """Each control with its target; None for a text that is a name. ``[[0,1]]`` is ``0>1``."""
    if not re.match(r"[\s\[(]*[0-9]", text):
        return None
    pairs = []
    for first, way, second in _LINK.findall(text):
        a, b = int(first), int(second)
        if a == b:
            raise InputError(f"the coupling map links qubit {a} to itself")
        check_qubits(max(a, b) + 1)
        pairs += [(a, b), (b, a)] if way == "-" else [(a, b)]
    if not pairs or re.search(r"[^\s,;()\[\]]", _LINK.sub("", text)):
        raise InputError(f"a coupling map must be links such as 0-1,1-2, not {text!r:.60}")
    return sorted(set(pairs))
