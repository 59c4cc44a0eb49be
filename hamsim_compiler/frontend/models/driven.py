"""Models whose parameters are expressions, as in ``ising-100:h=1-t/5,j=t/5``.

The model is built with each such parameter at 0 and at 1. The differences are its parts, provided
that it is linear in each parameter alone.
"""

from __future__ import annotations

import itertools
import math
import re
from collections import defaultdict
from collections.abc import Callable, Iterable
from dataclasses import replace

import numpy as np

from hamsim_compiler.exceptions import InputError, located
from hamsim_compiler.frontend.drives.expression import Expression
from hamsim_compiler.frontend.drives.sampling import sampled
from hamsim_compiler.frontend.drives.source import Unsampled, has_time
from hamsim_compiler.frontend.models.hamiltonians import MODELS
from hamsim_compiler.frontend.terms import ladder_words
from hamsim_compiler.frontend.text import is_real
from hamsim_compiler.ir.fermion import FermionSum
from hamsim_compiler.ir.pauli import PauliTerms
from hamsim_compiler.ir.system import Operator, System, added, ladders, scaled

_MODEL = re.compile(rf"(?i)(?:{'|'.join(MODELS)})(?:[-_:]?[0-9][0-9x]*)?[:,]")
_MOST_FUNCTIONS = 5


def expressions_in(text: str) -> list[tuple[int, int, str]]:
    """For a model's name: where each value that is more than a number stands, and its parameter."""
    if not _MODEL.match(text):
        return []
    found, depth, start = [], 0, 0
    for end, character in enumerate(f"{text},"):
        depth += (character == "(") - (character == ")")
        if character in ":," and (depth <= 0 or end == len(text)):
            name, _, value = text[start:end].partition("=")
            is_formula = has_time(value) or re.search(r"[(*/^]|\bpi\b", value)
            if is_formula and name.strip().lower() != "graph" and not is_real(value.strip()):
                found.append((end - len(value), end, name.strip()))
            start = end + 1
    return found


def read_model(text: str, read: Callable[[str], System]) -> System:
    """``read`` takes the same name with numbers."""
    places = expressions_in(text)
    with located(repr(text)):
        own = [Expression(text[start:end].strip()) for start, end, _ in places]
        fixed = {k: sampled(e.text, 0, 0, "").at(0) for k, e in enumerate(own) if not e.has_time}
        if len(free := [k for k in range(len(own)) if k not in fixed]) > _MOST_FUNCTIONS:
            raise InputError(f"up to {_MOST_FUNCTIONS} parameters may change with time")

    def built(values: Iterable[float]) -> System:
        name = text
        for k, value in sorted((fixed | dict(zip(free, values, strict=True))).items())[::-1]:
            name = f"{name[: places[k][0]]}{value!r}{name[places[k][1] :]}"
        try:
            return read(name)
        except InputError as failure:
            raise InputError(str(failure).replace(repr(name), repr(text))) from None

    if not free:
        return replace(built(()), name=text)
    probe = [math.sqrt(2 + k) % 1 + 1.25 for k in range(len(free))]
    whole, corners = built(probe), list(itertools.product((0, 1), repeat=len(free)))
    if not isinstance(whole.hamiltonian, PauliTerms | FermionSum):
        raise InputError(f"{text!r}: the parameters of this model cannot change with time")
    operators = {corner: built(corner).hamiltonian for corner in corners}
    parts, rest = list[tuple[Operator, str]](), [scaled(whole.hamiltonian, -1.0)]
    for corner in corners:
        below = [each for each in corners if np.less_equal(each, corner).all()]
        part = added([scaled(operators[b], (-1.0) ** (sum(corner) - sum(b))) for b in below])
        factors = [own[k].text for k in itertools.compress(free, corner)]
        function = (
            "*".join(f"({each})" for each in factors) if len(factors) > 1 else "".join(factors)
        )
        if _size(part) > 1e-13 * _size(whole.hamiltonian):
            parts.append((part, function or "1"))
            rest.append(scaled(part, math.prod(itertools.compress(probe, corner))))
    if _size(added(rest)) > 1e-10 * _size(whole.hamiltonian):
        names = " and ".join(places[k][2] for k in free)
        raise InputError(
            f"{text!r}: only a parameter that multiplies some terms can change with time, "
            f"and the model is not linear in {names}"
        )
    return Unsampled.of(whole, text, parts or [(whole.hamiltonian, "1")])


def _size(operator: Operator) -> float:
    """The largest coefficient, once equal terms are added up."""
    if isinstance(operator, PauliTerms):
        return float(np.abs(operator.combined().coefficients).max(initial=0.0))
    sums = defaultdict[str, complex](complex)
    for value, word in ladder_words(ladders(operator)):
        sums[word] += value
    return max(map(abs, sums.values()), default=0.0)
