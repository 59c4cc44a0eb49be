"""Operators as Qiskit, Qiskit Nature, PennyLane, Cirq, CUDA-Q and Python print them."""

import re

from hamsim_compiler.exceptions import InputError
from hamsim_compiler.frontend.formats import pauli_json
from hamsim_compiler.frontend.formats.printed.assembly import assemble
from hamsim_compiler.frontend.formats.printed.meaning import Meaning
from hamsim_compiler.frontend.formats.printed.syntax import Sum, parse
from hamsim_compiler.frontend.formats.titles import OPERATOR, PAULI, is_title
from hamsim_compiler.frontend.text import Line, lines_of, warn
from hamsim_compiler.ir.fermion import FermionSum
from hamsim_compiler.ir.pauli import PauliTerms
from hamsim_compiler.options import Reading

_REAL = r"[0-9.]+(?:e[+-]?[0-9]+)?"
# Up to version 0.9, CUDA-Q printed dense strings with qubit 0 first.
OLD_CUDAQ = re.compile(rf"\[(-?{_REAL} ?[+-] ?{_REAL}j)\]\s*([IXYZ]+)\b")
_NATURE = re.compile(r"(?:number spin orbitals|register length)=(\d{1,9}), number terms=(\d{1,9})")
_OBSERVABLE = re.compile(r"<SparseObservable with (\d{1,9}) terms? on (\d{1,9}) qubits?:")
_KEYED = re.compile(
    rf"['\"](?:{PAULI}|[-+01rlIXYZ]+['\"], \[)|\(\([0-9]+, [01]\)[^:]{{0,200}}\): |['\"][0-9]+\^ "
)
_NOT_JSON = re.compile(r"['(]|[0-9.]j|,\s*[\]}]|\^")
_SUM = re.compile(rf"{PAULI} [+-] |[0-9)] ?[+-] ?[0-9.]* ?{PAULI}|^\({_REAL}[+-]{_REAL}i\)")
_LOOSE_COMPLEX = re.compile(rf"(?<![\w.]){_REAL}[+-]{_REAL}j *[*IXYZ]")


def is_printed(lines: list[str], text: str) -> bool:
    """Whether the first lines have a library's names, a sum, or a Python literal with terms."""
    data = [line for line in lines if not is_title(line)]
    if any(mark.search(line) for line in data for mark in (OPERATOR, OLD_CUDAQ, _SUM)):
        return True
    is_literal = bool(data) and data[0].startswith(("[", "{", "(", "dict_items"))
    return is_literal and any(map(_KEYED.search, lines)) and bool(_NOT_JSON.search(text))


def read_printed(text: str, options: Reading) -> PauliTerms | FermionSum:
    """One operator, below any titles."""
    meaning = Meaning()
    lines, count = _without_heading(list(lines_of(text)), meaning)
    for line in lines:
        if _LOOSE_COMPLEX.search(line.text):
            raise line.error("put a complex coefficient in brackets")
    tree = parse(line._replace(text=OLD_CUDAQ.sub(_from_cudaq, line.text)) for line in lines)
    found = len(tree.summands) if isinstance(tree, Sum) else 1
    if count is not None and found != max(count, 1):
        raise InputError(f"it states {count} terms, but has {found}, so it is cut off or edited")
    if pauli_json.has_named_parts(tree):
        return pauli_json.read_document(tree)
    terms = meaning.terms(tree)
    is_dense = any(site is None and name != "I" for _, factors in terms for name, site in factors)
    if is_dense and re.fullmatch(r"[-+ 0-9.ej()]+(\*? *I)?", lines[-1].text.strip(")")):
        raise lines[-1].error("there is no whole Pauli string, so the text is cut off")
    if re.search(r"\.[0-9]{3}j?\)?\*[XYZ]\(", text) and not re.search(r"\.[0-9]{4}|cirq\.", text):
        warn("Cirq's print() rounds coefficients to three decimals; repr() keeps them whole")
    return assemble(terms, meaning, options)


def _from_cudaq(term: re.Match[str]) -> str:
    return f"+ ({term[1]}) * {term[2][::-1]}"


def _without_heading(lines: list[Line], meaning: Meaning) -> tuple[list[Line], int | None]:
    """The operator's own lines, and the number of terms if a heading states it."""
    count = None
    for place, line in enumerate(lines):
        if stated := _NATURE.match(" ".join(line.text.split())):
            meaning.state_size(int(stated[1]))
            count = int(stated[2])
        elif stated := _OBSERVABLE.match(" ".join(line.text.split())):
            if not lines[-1].text.endswith(">"):
                raise lines[-1].error("the closing '>' is missing, so the text is cut off")
            meaning.state_size(int(stated[2]))
            meaning.has_projectors = True
            lines[place] = line._replace(text=line.text.partition(":")[2])
            lines[-1] = lines[-1]._replace(text=lines[-1].text[:-1])
            return lines[place:], int(stated[1])
        elif line.text.startswith("<"):
            raise line.error("this is a summary without the terms; use print() on the operator")
        elif line.text.split() == ["Fermionic", "Operator"]:
            continue
        elif is_title(line.text) and not re.match(r"[\w.]*[(\[{]|[-+0-9]", line.text):
            line.skip_as_title()
        else:
            return lines[place:], count
    raise InputError("no term follows its heading")
