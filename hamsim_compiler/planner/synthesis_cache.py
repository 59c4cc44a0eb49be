"""The syntheses for one call of ``plan``. Each is made once, and shared among the candidates."""

from __future__ import annotations

import functools
from collections.abc import Callable, Sequence
from dataclasses import replace
from typing import TypeVar, cast

import numpy as np

from hamsim_compiler.ir.bits import Indices
from hamsim_compiler.ir.factorisation import Factorisation
from hamsim_compiler.ir.pauli import PauliSum
from hamsim_compiler.ir.schedule import WHOLE, Sweep
from hamsim_compiler.passes.grouping import COMMUTING, arrange
from hamsim_compiler.passes.grouping.excitation import excitations
from hamsim_compiler.passes.grouping.sizes import negligible
from hamsim_compiler.passes.synthesis.pauli.portfolio import METHODS, Portfolio, Settings
from hamsim_compiler.passes.synthesis.pauli.synthesised_step import SynthesisedStep
from hamsim_compiler.planner.accuracy import Accuracy
from hamsim_compiler.planner.evolution import Evolution
from hamsim_compiler.planner.machine import Machine
from hamsim_compiler.planner.partitions import factorisation_of
from hamsim_compiler.planner.search import Search

_Shared = TypeVar("_Shared")


class SynthesisCache:
    """Terms are named by their places in ``hamiltonian``.

    A method that has synthesised a sweep may leave its ``cost_per_term``, to spare others theirs.
    """

    def __init__(
        self, evolution: Evolution, accuracy: Accuracy, machine: Machine, search: Search
    ) -> None:
        self.task = self.evolution, self.accuracy, self.machine = evolution, accuracy, machine
        self.search, self.system = search, evolution.system
        methods = METHODS if search.synthesis == "auto" else (search.synthesis,)
        self.settings = Settings(
            methods, search.effort, search.seed, search.objective == "depth", machine.coupling_tree
        )
        self.cost_per_term: float | None = None
        self._shared: dict[object, object] = {}
        self._portfolios: dict[tuple[bytes, str, str], Portfolio] = {}

    @functools.cached_property
    def hamiltonian(self) -> PauliSum:
        """The evolution's, or none of its terms if there is no time."""
        terms = self.evolution.hamiltonian
        return terms if self.evolution.time else terms.take(slice(0))

    @functools.cached_property
    def excitations(self) -> Indices:
        """The excitation of each term, from 0 in the order of their first terms; -1 if diagonal."""
        return excitations(self.hamiltonian) - self.hamiltonian.is_diagonal.any()

    def shared(self, build: Callable[[SynthesisCache], _Shared]) -> _Shared:
        """What several methods need, built once."""
        if build not in self._shared:
            self._shared[build] = build(self)
        return cast(_Shared, self._shared[build])

    def kept(self, drop: float | None) -> Indices:
        """The terms that are left when this share of the error is spent on dropping."""
        error = (drop or 0.0) * self.accuracy.error
        norm = error / (self.accuracy.drift_time(self.evolution) or 1.0)
        return np.flatnonzero(~negligible(self.hamiltonian, norm))

    def lacking(self, terms: Indices) -> tuple[float, int]:
        """The 1-norm and the number of the other terms."""
        others = np.delete(np.abs(self.hamiltonian.coefficients), terms)
        return float(others.sum()), len(others)

    def arranged(self, terms: Indices, grouping: str, ordering: str) -> list[Indices]:
        """The groups of these terms in order, as places in that list."""
        system = replace(self.system.qubits, hamiltonian=self.hamiltonian.take(terms))
        return arrange(system, grouping=self.search.grouping_named(grouping), ordering=ordering)

    def factorisation(self, grouping: str) -> tuple[Factorisation, float]:
        """The fragments of a fermionic grouping, and the tolerance that they were fitted to."""
        aim, is_searching = (self.evolution, self.accuracy), self.search.steps is None
        return factorisation_of(*aim, self.search, grouping, is_searching=is_searching)

    def portfolio(self, terms: Indices, grouping: str, ordering: str) -> Portfolio:
        """The searches for these terms."""
        key = (terms.tobytes(), grouping, ordering)
        if key not in self._portfolios:
            groups = self.arranged(terms, grouping, ordering)
            # Terms that commute may overtake each other in a kept order too.
            keep_order = ordering != "free" or grouping in COMMUTING
            groups = [np.concatenate(groups)] if grouping in COMMUTING else groups
            self._portfolios[key] = Portfolio(
                self.hamiltonian.take(terms), groups, keep_order=keep_order, settings=self.settings
            )
        return self._portfolios[key]

    def loop(self, name: str, terms: Indices, grouping: str, ordering: str) -> SynthesisedStep:
        """The terms as one part that can run in either direction, between any others."""
        if (self.excitations[terms] < 0).all():
            grouping, ordering = "none", "free"
        return renamed(self.portfolio(terms, grouping, ordering).best(symmetric=False), name)


def renamed(sweep: SynthesisedStep, name: str) -> SynthesisedStep:
    """A first-order synthesised step with another name for its part."""
    parts, networks = {name: sweep.parts[WHOLE]}, {Sweep(name): sweep.networks[Sweep(WHOLE)]}
    return SynthesisedStep(sweep.num_qubits, parts, networks, frozenset(parts))


def best_sweep(terms: PauliSum, settings: Settings, *, keep_order: bool) -> SynthesisedStep:
    """The cheapest first-order sweep through the terms as one group."""
    portfolio = Portfolio(terms, [np.arange(len(terms))], keep_order=keep_order, settings=settings)
    return portfolio.best(symmetric=False)


def joined(syntheses: Sequence[SynthesisedStep]) -> SynthesisedStep:
    """Several synthesised steps whose parts are loops, joined into one."""
    parts = {name: part for synthesised in syntheses for name, part in synthesised.parts.items()}
    networks = {sweep: moves for each in syntheses for sweep, moves in each.networks.items()}
    return SynthesisedStep(syntheses[0].num_qubits, parts, networks, frozenset(parts))
