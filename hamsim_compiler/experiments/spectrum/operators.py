"""The operators O whose strengths |⟨k|O|0⟩|² make up each kind of spectrum."""

from __future__ import annotations

import contextlib
import itertools
import math
import re
from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import Any, NamedTuple

import numpy as np

from hamsim_compiler.driver.job import Job
from hamsim_compiler.exceptions import InputError, located, suggestion
from hamsim_compiler.frontend.drives.field import AXES, direction_of
from hamsim_compiler.frontend.models import lattice_shape
from hamsim_compiler.frontend.observables import OCCUPATIONS, named_observables, read_observable
from hamsim_compiler.ir.bits import pack
from hamsim_compiler.ir.fermion import FermionSum, LadderTerms
from hamsim_compiler.ir.pauli import PauliTerms
from hamsim_compiler.ir.system import Operator, electron_counts
from hamsim_compiler.planner.system import MappedSystem
from hamsim_compiler.report.text import plural

# Each kind, and the arguments that apply to it.
KINDS = {
    "absorption": ("polarisation",),
    "ionisation": ("orbital",),
    "attachment": ("orbital",),
    "structure-factor": ("momentum", "polarisation"),
    "correlation": ("operator",),
}
_MOST_OPERATORS, _MOST_DEFAULT_MOMENTA = 128, 9


class Kick(NamedTuple):
    """An operator on Jordan-Wigner's qubits. Its strengths count ``factor`` times in a channel.

    If it ``is_inelastic``, its expectation value is taken off.
    """

    name: str
    channel: str
    terms: PauliTerms
    factor: float = 1.0
    is_inelastic: bool = False


@dataclass(frozen=True)
class Question:
    """A kind of spectrum, with the arguments that choose its operators, as they were given."""

    kind: str
    polarisation: Any
    momentum: Any
    orbital: Any
    operator: Any

    def __post_init__(self) -> None:
        if not isinstance(self.kind, str) or self.kind not in KINDS:
            raise InputError(f"unknown kind {self.kind!r:.60}; {suggestion(str(self.kind), KINDS)}")
        for name, value in vars(self).items():
            if value is not None and name not in ("kind", *KINDS[self.kind]):
                kinds = " and ".join(repr(kind) for kind, own in KINDS.items() if name in own)
                raise InputError(f"{name} applies to kind {kinds}, not to {self.kind!r}")
        if self.kind == "correlation" and self.operator is None:
            raise InputError("kind 'correlation' needs an operator, such as 'Z0'")

    def kicks(self, job: Job) -> list[Kick]:
        """For the job's system."""
        system = replace(job.system, order=None).plain
        if self.kind == "absorption":
            found = _dipoles(system, self.polarisation)
        elif self.kind == "structure-factor":
            found = _spin_waves(system, self.momentum, self.polarisation)
        elif self.kind == "correlation":
            found = _given(system, self.operator)
        else:
            are_alike = job.evolution.molecule is not None and job.asked.initial_state is None
            found = _ladders(system, self.kind, self.orbital, are_alike)
        if len(kicks := list(itertools.islice(found, _MOST_OPERATORS + 1))) > _MOST_OPERATORS:
            raise InputError(
                f"a spectrum may have up to {_MOST_OPERATORS} operators; "
                f"choose some with {KINDS[self.kind][0]}"
            )
        return kicks


def _parts(given: Any) -> list[Any]:
    """Of a sequence, of a text with commas, or of one value."""
    if isinstance(given, str):
        return re.split(r"\s*,\s*", given.strip("()[] "))
    return list(given) if np.iterable(given) else [given]


def _dipoles(system: MappedSystem, polarisation: Any) -> Iterator[Kick]:
    if system.dipole is None:
        raise InputError(
            f"absorption needs the dipole integrals, and {system.name!r} has none: they come from "
            "a geometry or a PySCF object, and an FCIDUMP does not hold them. Or give your own "
            "operator, with kind 'correlation'"
        )
    for direction in map(direction_of, AXES if polarisation is None else [polarisation]):
        name = AXES[direction.argmax()] if direction.max() == 1 else direction.round(3).tolist()
        terms = system.register.operator(system.dipole.along(direction))
        yield Kick(f"dipole {name}", "", terms, is_inelastic=True)


def _ladders(system: MappedSystem, kind: str, given: Any, are_spins_alike: bool) -> Iterator[Kick]:
    """The two spins are averaged, which gives a closed shell its usual pole strengths."""
    if not system.is_fermionic:
        raise InputError(f"{kind} needs electrons, and {system.name!r} is on qubits")
    system.check_reference(kind)
    assert system.reference is not None
    count, is_added = (system.num_modes + 1) // 2, kind == "attachment"
    chosen = range(count) if given is None else [p for own in _parts(given) for p in _parts(own)]
    if not chosen or not all(re.fullmatch("[0-9]{1,9}", str(p)) and int(p) < count for p in chosen):
        raise InputError(f"orbital must be from 0 to {count - 1}, not {given!r:.60}")
    up, down = electron_counts(system.reference)
    spins = [""] if are_spins_alike and up == down else [" up", " down"]
    for orbital, (spin, name) in itertools.product(sorted({*map(int, chosen)}), enumerate(spins)):
        if (mode := 2 * orbital + spin) < system.num_modes:
            ladder = LadderTerms((is_added,), np.array([[mode]]), np.ones(1, complex))
            terms = system.register.operator(FermionSum(system.num_modes, (ladder,)))
            yield Kick(f"orbital {orbital}{name}", "", terms, 1 / len(spins))


def _spin_waves(system: MappedSystem, momenta: Any, polarisation: Any) -> Iterator[Kick]:
    """Σ exp(iq·r)·S_r / √sites. A system that is no built-in lattice counts as a chain."""
    size, modes = system.num_modes, 1 + system.is_fermionic
    if system.dipole is not None or size % modes or system.entries is not None:
        raise InputError(
            f"a structure factor needs spins or electrons on sites, unlike {system.name!r}; "
            "give your own operator, with kind 'correlation'"
        )
    sites, shape = size // modes, lattice_shape(system.name)
    shape = shape if shape and math.prod(shape) == sites else (sites,)
    positions = np.array(np.unravel_index(np.arange(sites), shape, order="F")).T
    direction = direction_of("z" if polarisation is None else polarisation)
    spin = (
        np.tensordot(direction, [[[0, 1], [1, 0]], [[0, -1j], [1j, 0]], [[1, 0], [0, -1]]], 1) / 2
    )
    unit = pack(np.eye(size, dtype=bool))
    for momentum in dict.fromkeys(_momenta(momenta, shape)):
        waves = np.exp(1j * positions @ momentum) / math.sqrt(sites)
        operator: Operator
        if system.is_fermionic:
            operator = FermionSum(size, (LadderTerms.hops(np.kron(np.diag(waves), spin)),))
        else:
            x, z = np.vstack([unit, unit, 0 * unit]), np.vstack([0 * unit, unit, unit])
            operator = PauliTerms(
                size, x, z, np.outer(direction / 2, waves).ravel().astype(complex)
            )
        name = "q=" + ",".join(f"{q / math.pi:.4g}π" if q else "0" for q in momentum)
        yield Kick(name, name, system.register.operator(operator))


def _momenta(given: Any, shape: tuple[int, ...]) -> list[tuple[float, ...]]:
    """By default, those of a periodic lattice from 0 to π, or an even choice among them."""
    if given is None:
        axes = [math.tau * np.arange(length // 2 + 1) / length for length in shape]
        most = max(2, int(_MOST_DEFAULT_MOMENTA ** (1 / len(shape))))
        picks = (
            np.linspace(0, len(own) - 1, min(most, len(own))).round().astype(int) for own in axes
        )
        return list(
            itertools.product(*(own[k].tolist() for own, k in zip(axes, picks, strict=True)))
        )
    items = [given] if isinstance(given, str) else _parts(given)
    found = [tuple(map(_angle, _parts(own))) for own in items]
    if found and all(len(own) == 1 for own in found) and len(found) == len(shape) > 1:
        return [tuple(q for (q,) in found)]
    if len(shape) == 1:
        found = [(q,) for own in found for q in own]
    if not found or any(len(own) != len(shape) for own in found):
        raise InputError(f"each momentum needs {plural(len(shape), 'component')} on this lattice")
    return found


def _angle(given: Any) -> float:
    text = str(given).lower().replace(" ", "")
    with contextlib.suppress(ValueError, ZeroDivisionError):
        if match := re.fullmatch(r"([-+]?)([0-9.]*)\*?(?:pi|π)(?:/([0-9.]+))?", text):
            return float(match[1] + (match[2] or "1")) * math.pi / float(match[3] or 1)
        if abs(value := float(text)) < 1e6:
            return value
    raise InputError(f"momentum must be in radians, as in 1.57 or pi/2, not {given!r:.60}")


def _given(system: MappedSystem, operators: Any) -> Iterator[Kick]:
    if isinstance(operators, list | tuple | dict) and not operators:
        raise InputError("operator must name at least one")
    for name, source in named_observables(operators).items():
        if isinstance(source, str) and source == OCCUPATIONS:
            raise InputError("operator takes one occupation at a time, as in '[0^ 0]'")
        read = read_observable(system, name, source).hamiltonian
        with located(f"operator {name!r:.60}"):
            yield Kick(name, name, system.register.operator(read))
