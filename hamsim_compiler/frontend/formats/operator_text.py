"""OpenFermion's operators as it prints them and saves them in plain text. HamLib uses this too."""

import re
from collections.abc import Iterator

from hamsim_compiler.exceptions import InputError
from hamsim_compiler.frontend.formats.pauli_labels import LabelledTerms
from hamsim_compiler.frontend.formats.titles import is_title
from hamsim_compiler.frontend.terms import LadderString, fermion_sum
from hamsim_compiler.frontend.text import Line, lines_of, number
from hamsim_compiler.ir.fermion import FermionSum
from hamsim_compiler.ir.pauli import PauliTerms
from hamsim_compiler.limits import check_qubits

# What a line of such a file begins with: its class, `0.5 [`, or a tensor's `((0, 1), ` or `() 0.5`.
OPENING = re.compile(r"\w+Operator\s*:|[-+(0-9.][-+0-9.,ejEJ() \t]*\[|\(\([0-9]+,\s*[01]\)|\(\)\s")

_CLASS = re.compile(r"(\w+Operator)\s*:")
_SUMMAND = re.compile(r"([^\[\]]*)\[([^\[\]]*)\]\s*\+?")
_LADDER = re.compile(r"([0-9]{1,18})(\^?)")
_TENSOR_ENTRY = re.compile(r"\(((?:\([0-9]{1,18},[01]\),?)*)\)(.+)")


def read_operator_text(text: str, size: int | None = None) -> PauliTerms | FermionSum:
    """A QubitOperator, FermionOperator or InteractionOperator, on ``size`` qubits if known."""
    paulis, ladders, values = LabelledTerms(), list[LadderString](), list[complex]()
    kind, constant, last = "", 0j, None
    for line in lines_of(text):
        if last is None and not OPENING.match(line.text) and is_title(line.text):
            line.skip_as_title()
            continue
        body = line.text
        if last is None and (stated := _CLASS.match(body)):
            kind, body = stated[1], body[stated.end() :]
            if kind not in ("QubitOperator", "FermionOperator"):
                raise line.error("only qubit and fermion operators can be simulated")
        if body.strip() == "0" and (last is None or last.text.endswith(":")):
            body = ""  # The empty sum.
        last = line
        try:
            for factors, coefficient in _summands(body):
                if not factors.strip():
                    constant += coefficient
                    continue
                kind = kind or (
                    "FermionOperator" if factors.lstrip()[0].isdigit() else "QubitOperator"
                )
                if kind == "QubitOperator":
                    paulis.add(" ".join(factors.split()), coefficient)
                else:
                    ladders.append(_ladders(factors))
                    values.append(coefficient)
        except InputError as failure:
            raise line.error(str(failure)) from None
    _check_ending(last)
    if kind == "FermionOperator":
        return fermion_sum([(), *ladders], [constant, *values])
    paulis.add("", constant)
    return paulis.terms(size)


def _summands(text: str) -> Iterator[tuple[str, complex]]:
    """Each term's factors, as in ``X0 Z1`` or ``1^ 0``, with its coefficient."""
    if entry := _TENSOR_ENTRY.fullmatch("".join(text.split())):
        actions = re.findall(r"([0-9]+),([01])", entry[1])
        yield " ".join(mode + "^" * int(dagger) for mode, dagger in actions), _value(entry[2])
        return
    position = 0
    while summand := _SUMMAND.match(text, position):
        yield summand[2], _value(summand[1])
        position = summand.end()
    if text[position:].strip():
        raise InputError("a term must be a coefficient and then factors in square brackets")


def _value(text: str) -> complex:
    text = re.sub(r"^([+-])\s+", r"\1", text.strip().strip(";").strip())
    sign = -1 if text.startswith("-(") else 1
    if text in ("", "+", "-"):
        return -1 if text == "-" else 1
    return sign * number(
        "".join(match[1].split()) if (match := re.fullmatch(r"[+-]?\((.*)\)", text)) else text
    )


def _ladders(factors: str) -> LadderString:
    matches = [_LADDER.fullmatch(factor) for factor in factors.split()]
    string = [(int(match[1]), len(match[2])) for match in matches if match]
    if len(string) < len(matches):
        raise InputError(f"{factors[:40]!r} is not a product of ladder operators such as 1^ 0")
    check_qubits(1 + max(mode for mode, _ in string))
    return string


def _check_ending(last: Line | None) -> None:
    if last is None:
        raise InputError("it holds no operator as OpenFermion prints them")
    if last.text.endswith(("+", ":")):
        raise last.error("no term follows, so the file is cut off")
