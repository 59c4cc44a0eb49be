"""The forms of a source that changes with time. Each gives operators with their functions."""

from __future__ import annotations

import dataclasses
import functools
import numbers
import re
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from hamsim_compiler.exceptions import InputError, located, not_static
from hamsim_compiler.frontend.drives.expression import factored
from hamsim_compiler.frontend.drives.sampling import STORED, sampled
from hamsim_compiler.frontend.numbers import is_a
from hamsim_compiler.frontend.qiskit import read_sparse_pauli_op
from hamsim_compiler.frontend.text import warn
from hamsim_compiler.ir.bits import word_count
from hamsim_compiler.ir.drive.waveform import Waveform
from hamsim_compiler.ir.fermion import FermionSum
from hamsim_compiler.ir.pauli import PauliTerms
from hamsim_compiler.ir.sparse import SparseMatrix
from hamsim_compiler.ir.system import Drive, Operator, System, added, ladders, scaled
from hamsim_compiler.limits import check_memory

# Reads a static source, with the job's options if it is the first of several.
Reader = Callable[[Any, bool], System]


@dataclass(frozen=True)
class Sampling:
    """The times for which functions are needed.

    Attributes:
        stored: A recipe's samples, which stand in for the functions that are given as None.
        static_for: If there is to be no time dependence, who cannot take it.
    """

    low: float = 0.0
    high: float = 0.0
    stored: tuple[str, ...] = ()
    static_for: str | None = None

    def check(self, name: str) -> None:
        """Refuse a source that changes with time, if it must not."""
        if self.static_for is not None:
            raise not_static(self.static_for, name)


@dataclass(frozen=True, eq=False)
class Unsampled(System):
    """Its ``parts`` are operators, each with a function of time as it was given.

    Their sum is the whole Hamiltonian. The system's own is just the first of them.
    """

    parts: tuple[tuple[Operator, Any], ...] = ()

    @classmethod
    def of(cls, like: System, name: str, parts: Iterable[tuple[Operator, Any]]) -> Unsampled:
        """With what another system knows of its state."""
        known = {each.name: getattr(like, each.name) for each in dataclasses.fields(System)}
        return replace(cls(**known), name=name, parts=tuple(parts))

    def sampled(self, sampling: Sampling) -> System:
        """A static system, if no function depends on the time."""
        static, drives, waves = list[Operator](), list[Drive](), dict[Any, Waveform]()
        operators = _alike([operator for operator, _ in self.parts])
        for number, (operator, (_, given)) in enumerate(zip(operators, self.parts, strict=True), 1):
            if isinstance(given, numbers.Number | str) and (value := _constant(given)) is not None:
                static.append(scaled(operator, value))
                continue
            sampling.check(self.name)
            name = f"the function of part {number}"
            if given is None:
                place = sum(not own.wave.is_known for own in drives)
                if place >= len(sampling.stored):
                    raise InputError(f"{name} is None, and no recipe has samples for it")
                given = sampling.stored[place]
            if (key := given if isinstance(given, str) else id(given)) not in waves:
                waves[key] = sampled(given, sampling.low, sampling.high, name)
            drives.append(Drive(operator, waves[key]))
        known = {each.name: getattr(self, each.name) for each in dataclasses.fields(System)}
        known["hamiltonian"] = added(static or [scaled(operators[0], 0.0)])
        found = replace(System(**known), drives=tuple(drives))
        if found.num_modes == self.num_modes:
            return found
        return replace(found, reference=None, states=(), overlap=None, dipole=None)


def _constant(given: Any) -> float | None:
    """The value of a number, or of an expression without the time."""
    if isinstance(given, str) and (given.lstrip().startswith(("[", STORED)) or has_time(given)):
        return None
    return sampled(given, 0.0, 0.0, "").at(0.0)


def has_time(text: str) -> bool:
    """Whether t stands in it as a name."""
    return re.search(r"t\b(?<![A-Za-z_]t)", text) is not None


def _alike(operators: list[Operator]) -> list[Operator]:
    """All as Pauli terms or all on fermions, and equally wide."""
    systems = [System("", each) for each in operators]
    size = max(each.num_modes for each in systems)
    if not any(each.is_fermionic for each in systems):
        return [_on_qubits(each, size) for each in operators]
    if not all(each.is_fermionic for each in systems):
        raise InputError("the parts of a Hamiltonian must be all on qubits or all on fermions")
    return [
        operator if own.num_modes == size else FermionSum(size, ladders(operator).products)
        for operator, own in zip(operators, systems, strict=True)
    ]


def read_list(source: Sequence[Any], read: Reader) -> Unsampled:
    """``[H0, (H1, f), ...]``, as QuTiP has it."""
    systems, functions = list[System](), list[Any]()
    for number, item in enumerate(source, 1):
        is_pair = isinstance(item, list | tuple)
        if (is_pair and len(item) != 2) or isinstance(item[0] if is_pair else item, numbers.Number):
            raise InputError(
                "a list must be [H0, (H1, f), ...], with operators and their functions of time, "
                f"and part {number} is not; a matrix must be a NumPy array"
            )
        operator, function = item if is_pair else (item, 1.0)
        with located(f"part {number}"):
            own = operator.full() if is_a(operator, "qutip", "Qobj") else operator
            systems.append(read(own, not systems))
        functions.append(function)
    if not systems:
        raise InputError("the list holds no operator")
    parts = zip((each.hamiltonian for each in systems), functions, strict=True)
    return Unsampled.of(systems[0], f"{systems[0].name} with drives", parts)


def read_parameterised(operator: Any) -> Unsampled | None:
    """A ``SparsePauliOp`` whose coefficients hold a ``Parameter``, which is the time."""
    if not is_a(operator, "qiskit.quantum_info", "SparsePauliOp") or not operator.parameters:
        return None
    (time, *others) = sorted(operator.parameters, key=lambda each: each.name)
    if others:
        raise InputError(
            f"the coefficients have the parameters {time.name} and {others[0].name}; "
            "give each parameter a value first, but for the time"
        )
    if time.name.lower() not in ("t", "time"):
        warn(f"the parameter {time.name} is taken for the time")
    clock = time if time.name == "t" else type(time)("t")
    texts = [
        str(own.subs({time: clock})) if getattr(own, "parameters", None) else str(complex(own))
        for own in operator.coeffs
    ]
    strings = type(operator)(operator.paulis, np.ones(len(texts)))
    return by_function("SparsePauliOp", read_sparse_pauli_op(strings).hamiltonian, texts)


def by_function(name: str, terms: Any, texts: Sequence[str]) -> Unsampled:
    """Pauli terms, each times an expression. Those that differ by a factor share theirs."""
    factors, functions = zip(*map(functools.cache(factored), texts), strict=True)
    terms, own = replace(terms, coefficients=terms.coefficients * factors), np.array(functions)
    parts = [(terms.take(own == each), each) for each in dict.fromkeys(functions)]
    return Unsampled(name, terms, parts=tuple(parts))


def _on_qubits(operator: Operator, size: int) -> PauliTerms:
    if isinstance(operator, SparseMatrix):
        if operator.size != 1 << size:
            raise InputError(
                f"a matrix among the parts has {operator.size:,} rows, and not {1 << size:,}; "
                "all need the same power of two"
            )
        from qiskit.quantum_info import SparsePauliOp

        check_memory(64.0 * 4**size, f"a matrix on {size} qubits as Pauli terms")
        matrix = operator.matrix().toarray()
        least = 1e-15 * np.abs(matrix).max()
        operator = read_sparse_pauli_op(SparsePauliOp.from_operator(matrix, least, 0)).hamiltonian
    assert isinstance(operator, PauliTerms)
    padding = (0, 0), (0, word_count(size) - operator.x.shape[1])
    x, z = (np.pad(words, padding) for words in (operator.x, operator.z))
    return PauliTerms(size, x, z, operator.coefficients)
