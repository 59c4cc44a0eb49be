"""The terms that a parsed printout stands for, by the conventions of the library that wrote it."""

import math
import re
from dataclasses import dataclass
from typing import Any

from hamsim_compiler.exceptions import InputError
from hamsim_compiler.frontend.formats.foreign import unknown_form
from hamsim_compiler.frontend.formats.json_text import Pairs
from hamsim_compiler.frontend.formats.printed.syntax import Call, Number, Product, Sum, Word
from hamsim_compiler.limits import check_memory

# A Pauli letter, or "+" or "-" for a ladder operator, and where it acts. A dense string has None.
Factor = tuple[str, Any]
Term = tuple[complex, tuple[Factor, ...]]

_DENSE = re.compile(r"([+-]?)([ij]?)([IXYZ]+)")
_SITED = re.compile(r"([IXYZ]|[-+01rl](?=_))_?([0-9]{1,18})|([0-9]{1,18})(\^?)(?!\S)")
_LETTER = re.compile(r"(?:Pauli)?([IXYZxyz])|([Ii])(?:dentity)?")
_LADDERS = {"a⁺": "+", "a†": "+", "FermiC": "+", "a": "-", "FermiA": "-"}
# SparseObservable's projectors, each (I ± P)/2.
_PROJECTORS = {"0": "Z", "1": "Z", "+": "X", "-": "X", "r": "Y", "l": "Y"}
_SIZES = ("num_qubits", "num_spin_orbitals", "register_length")
# Keywords that do not change the operator.
_IDLE = {"grouping_type", "method", "abelian", "display_format", "copy", "validate", "dtype"}
_WRAPPERS = re.compile(
    r"PauliSumOp|PauliOp|Pauli|PauliSum|LinearDict|FermionicOp|FermiSentence|SparseObservable"
    r"|from_list|from_sparse_list|from_label|dict_items"
)


class _LineError(InputError):
    """An error that already names its line."""


@dataclass(frozen=True)
class NamedSite:
    """A qubit on a grid or with a name. ``rank`` sorts as Cirq does: q2 comes before q10."""

    name: str
    rank: tuple[Any, ...]


def grid_qubit(row: int, column: int) -> NamedSite:
    """Cirq's ``GridQubit``."""
    return NamedSite(f"q({row}, {column})", (0, row, column))


def named_qubit(name: str) -> NamedSite:
    """Cirq's ``NamedQubit``."""
    return NamedSite(name, (2, re.sub(r"[0-9]+", lambda run: run[0].zfill(20), name), name))


@dataclass
class Meaning:
    """Reads one printout, and notes what it states about itself."""

    size: int | None = None
    has_projectors: bool = False
    has_spin_blocks: bool = False

    def terms(self, node: Any) -> list[Term]:
        """The node, multiplied out."""
        match node:
            case int() | float() | complex():
                return [(node, ())]
            case Word(text) | str(text):
                return self._label(text)
            case Product(factors, line):
                try:
                    return _product([self._factor(factor) for factor in factors])
                except _LineError:
                    raise
                except InputError as failure:
                    raise _LineError(str(line.error(str(failure)))) from None
            case Sum(summands):
                return [term for summand in summands for term in self.terms(summand)]
            case Call():
                return self._call(node)
            case tuple([list(coefficients), list(operators)]):
                return self._paired(operators, coefficients)
            case tuple():
                return self._row(node)
            case list():
                return [term for row in node for term in self._row(row)]
        raise InputError("this is not an operator")

    def _factor(self, node: Any) -> list[Term]:
        match node:
            case tuple([]):
                return [(1, ())]
            case tuple([int() | float() as real, int() | float() as imaginary]):
                return [(complex(real, imaginary), ())]  # C++ prints a complex number so.
            case list() | tuple() | str():
                raise InputError("a list or a quoted string cannot be a factor")
        return self.terms(node)

    def _row(self, row: Any) -> list[Term]:
        """One entry of a list or a dictionary."""
        match row:
            case [str(letters), [*qubits], value] if len(letters) == len(qubits):
                if not all(type(qubit) is int for qubit in qubits):
                    raise InputError(f"the qubits of {letters[:40]!r} must be whole numbers")
                parts = [self._on(*pair, True) for pair in zip(letters, qubits, strict=True)]
                return _product([[(_coefficient(value), ())], *parts])
            case [int() | float() | complex() as value, key] | [key, value]:
                return _product([[(_coefficient(value), ())], self._key(key)])
        raise InputError("each entry must be a term with its coefficient, such as ('XZ', 0.5)")

    def _key(self, key: Any) -> list[Term]:
        if isinstance(key, Number):
            raise InputError("an entry has two numbers and no operator")
        if not isinstance(key, list | tuple):
            return self.terms(key)
        factors: list[Factor] = []
        for factor in key:  # As in OpenFermion's ``terms``, or a frozenset of Cirq's.
            match factor:
                case [int(mode), int(dagger)] if dagger in (0, 1):
                    factors.append(("-+"[dagger], mode))
                case [site, str(name) | Word(name)] if re.fullmatch(r"(cirq\.)?[IXYZ]", name):
                    factors.append((name[-1], _site(site)))
                case _:
                    raise InputError(unknown_form("a factor is no pair such as (0, 'X') or (0, 1)"))
        return [(1, tuple(factors))]

    def _label(self, text: str) -> list[Term]:
        if dense := _DENSE.fullmatch(text):
            phase = (-1 if dense[1] == "-" else 1) * (1j if dense[2] else 1)
            return [(phase, ((dense[3], None),))]
        if _SITED.sub("", text).strip():
            raise InputError(f"{text[:40]!r} is neither a number nor an operator that hamsim knows")
        return _product(
            [
                self._on(letter, int(site), self.has_projectors)
                if letter
                else [(1, (("+" if dagger else "-", int(mode)),))]
                for letter, site, mode, dagger in _SITED.findall(text)
            ]
        )

    def _on(self, letter: str, site: int, may_project: bool) -> list[Term]:
        if may_project and letter in _PROJECTORS:
            half = 0.5 if letter in "0+r" else -0.5
            return [(0.5, (("I", site),)), (half, ((_PROJECTORS[letter], site),))]
        if letter not in "IXYZ+-":
            raise InputError(f"{letter!r} is not a Pauli letter")
        self.has_spin_blocks |= letter in "+-"  # Only Qiskit Nature writes +_0.
        return [(1, ((letter, site),))]

    def _call(self, call: Call) -> list[Term]:
        name = call.name.rpartition(".")[2]
        if letter := _LETTER.fullmatch(name):
            return _paulis((letter[1] or letter[2]).upper(), call)
        keywords = {key: value for key, value in call.keywords.items() if key not in _IDLE}
        for key in _SIZES:
            if (size := keywords.pop(key, Word("None"))) != Word("None"):
                self.state_size(size)
        scale = _coefficient(keywords.pop("coeff", keywords.pop("coefficient", 1)))
        known = ("data", "coeffs", "observables")
        arguments = [*call.arguments, *(keywords.pop(key) for key in known if key in keywords)]
        if keywords:
            raise InputError(f"the keyword {next(iter(keywords))!r} of {name} is not read")
        return _product([[(scale, ())], self._built(call.name, list(map(_listed, arguments)))])

    def _built(self, path: str, arguments: list[Any]) -> list[Term]:
        """What a class or a function makes of its arguments."""
        name = path.rpartition(".")[2]
        if name.startswith("from_") and not re.search(r"Sparse(PauliOp|Observable)\.\w+$", path):
            name = ""  # Other libraries put qubit 0 first.
        match name, arguments:
            case _, [int(mode)] if name in _LADDERS:
                return [(1, ((_LADDERS[name], mode),))]
            case "SparsePauliOp", [labels, *values] if len(values) < 2:
                labels = labels if isinstance(labels, list) else [labels]
                given = values[0] if values else [1] * len(labels)
                return self._paired(labels, given if isinstance(given, list) else [given])
            case "Hamiltonian" | "LinearCombination" | "dot", [list(values), list(operators)]:
                return self._paired(operators, values)
            case "QubitOperator" | "FermionOperator", [key, *values] if len(values) < 2:
                return self._row((key, values[0] if values else 1))
            case "SummedOp", [list(summands)]:
                return self.terms(Sum(summands))
            case "frozenset", [] | [list()]:
                return self._key(arguments[0] if arguments else [])
            case "FermiWord", [Pairs() as word]:
                return [(1, _fermi_word(word))]
            case "from_sparse_list", [rows, size]:
                self.state_size(size)
                return self.terms(rows)
            case _, [inner] if _WRAPPERS.fullmatch(name):
                return self.terms(inner)
        raise InputError(unknown_form(f"{path[:40]}(...) is not read"))

    def _paired(self, operators: list[Any], values: list[Any]) -> list[Term]:
        if len(operators) != len(values):
            raise InputError(f"there are {len(operators)} terms, but {len(values)} coefficients")
        return self.terms(list(zip(operators, values, strict=True)))

    def state_size(self, size: Any) -> None:
        """Note the number of qubits or modes."""
        if type(size) is not int or size < 1 or self.size not in (None, size):
            raise InputError("the number of qubits or modes must be one whole number from 1")
        self.size = size


def _product(sums: list[list[Term]]) -> list[Term]:
    if (count := math.prod(map(len, sums))) > 1:
        check_memory((600 + 60 * len(sums)) * min(count, 10**30), "multiplying out this product")
    terms: list[Term] = [(1, ())]
    for right in sums if count else [[]]:
        terms = [(a * b, first + second) for a, first in terms for b, second in right]
    return terms


def _coefficient(value: Any) -> complex:
    if not isinstance(value, Number):
        raise InputError("a coefficient is not a number; bind any parameters before printing")
    return value


def _listed(node: Any) -> Any:
    """The list within an array."""
    if isinstance(node, Call) and re.search(r"\b(array|tensor|PauliList)$", node.name):
        return node.arguments[0] if len(node.arguments) == 1 else node
    return list(node) if isinstance(node, tuple) else node


def _paulis(letter: str, call: Call) -> list[Term]:
    """``X(0)``, ``PauliX(wires=[0])``, ``X(q(0, 1))``, ``I()`` or ``I([0, 1])``."""
    given = [*call.arguments, *call.keywords.values()]
    sites = given[0] if len(given) == 1 and type(given[0]) is list else given
    if set(call.keywords) - {"wires"} or (len(sites) != 1 and letter != "I"):
        raise InputError(f"{letter} must act on one qubit")
    return [(1, tuple((letter, _site(site)) for site in sites))]


def _site(node: Any) -> int | str | NamedSite:
    """A qubit's number, PennyLane's name for a wire, or a qubit of Cirq's."""
    match node:
        case int() | str():
            return node
        case Call(name, [int(place)]) if re.search(r"\b(q|LineQubit)$", name):
            return place
        case Call(name, [int(row), int(column)]) if re.search(r"\b(q|GridQubit)$", name):
            return grid_qubit(row, column)
        case Word(text) | Call("cirq.NamedQubit" | "cirq.q", [str(text)]):
            return named_qubit(text)
    raise InputError("a qubit must be a number, a name or a place on a grid")


def _fermi_word(word: Pairs) -> tuple[Factor, ...]:
    """PennyLane keys each operator by its place in the product and its mode."""
    factors = []
    for entry in word:
        match entry:
            case ((int(place), int(mode)), "+" | "-" as sign):
                factors.append((place, sign, mode))
            case _:
                raise InputError("a FermiWord maps (place, mode) to '+' or '-'")
    return tuple((sign, mode) for _, sign, mode in sorted(factors))
