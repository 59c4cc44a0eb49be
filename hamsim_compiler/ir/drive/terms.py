"""A driven Hamiltonian on qubits, and product formulas for it."""

from __future__ import annotations

import functools
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from hamsim_compiler.ir.bits import Indices, Reals
from hamsim_compiler.ir.drive.course import Span
from hamsim_compiler.ir.drive.waveform import Waveform
from hamsim_compiler.ir.pauli import PauliSum, distinct_rows
from hamsim_compiler.ir.schedule import Sweep
from hamsim_compiler.limits import check_memory


@dataclass(frozen=True, eq=False)
class DrivenSum:
    """H(t) = Σ_k waves[k](t)·(constants[k] + Σ_j weights[k, j]·P_j). The first wave is 1.

    The ``outline`` lists the strings P_j, each with the mean size of its coefficient. It says where
    gates are needed and which symmetries hold, and is no Hamiltonian to evolve under.
    """

    outline: PauliSum
    waves: tuple[Waveform, ...]
    weights: Reals
    constants: Reals

    @classmethod
    def of(cls, static: PauliSum, driven: Sequence[tuple[PauliSum, Waveform]]) -> DrivenSum:
        """The parts that have one and the same wave are added up."""
        parts = [(static, Waveform.constant(1.0)), *driven]
        waves = {wave: k for k, wave in enumerate(dict.fromkeys(wave for _, wave in parts))}
        listed = PauliSum.joined([terms for terms, _ in parts])
        first, places = distinct_rows(listed.x, listed.z)
        check_memory(24.0 * len(waves) * len(first), f"{len(waves):,} functions of time")
        rows, weights = [waves[wave] for _, wave in parts], np.zeros((len(waves), len(first)))
        owners = np.repeat(rows, [len(terms) for terms, _ in parts])
        np.add.at(weights, (owners, places), listed.coefficients)
        sizes = np.einsum("k,kj->j", [wave.size for wave in waves], np.abs(weights))
        outline = replace(listed.take(first), coefficients=sizes, constant=0.0).take(sizes > 0)
        constants = np.bincount(rows, [terms.constant for terms, _ in parts])
        return cls(outline, tuple(waves), weights[:, sizes > 0], constants.astype(float))

    @functools.cached_property
    def sizes(self) -> Reals:
        """The 1-norm of each H_k, without its constant."""
        return np.asarray(np.abs(self.weights).sum(axis=1))

    def combined(self, factors: Reals) -> PauliSum:
        """Σ factors[k]·H_k, without the strings that have no weight in it."""
        values, constant = factors @ self.weights, float(factors @ self.constants)
        return replace(self.outline, coefficients=values, constant=constant).take(values != 0)

    def at(self, time: float) -> PauliSum:
        """H(t), without any kick."""
        return self.combined(np.array([wave.at(time) for wave in self.waves]))

    def parts(self) -> Iterator[PauliSum]:
        """Each H_k."""
        return map(self.combined, np.eye(len(self.waves)))


class Leg(NamedTuple):
    """A formula for a span. Sweep j turns its terms by ``amounts[j]`` times their weights."""

    span: Span
    sweeps: tuple[Sweep, ...]
    amounts: Reals


class Round(NamedTuple):
    """Legs in time order, so many times over."""

    legs: tuple[Leg, ...]
    repeats: int


@dataclass(frozen=True, eq=False)
class DrivenSchedule:
    """``rounds`` that stand for the exact evolution over some ``spans``.

    Each of the ``parts`` lists its terms in the order of a forward sweep.
    """

    parts: Mapping[str, Indices]
    rounds: tuple[Round, ...]
    spans: tuple[Span, ...]

    def legs(self) -> Iterator[tuple[DrivenSchedule, int]]:
        """Each leg as a schedule for its own span, with its repeats."""
        for legs, repeats in self.rounds:
            for leg in legs:
                yield DrivenSchedule(self.parts, (Round((leg,), 1),), (leg.span,)), repeats
