"""The syntheses of one job. Each is made once, and shared among the candidates."""

from __future__ import annotations

import functools
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from hamsim_compiler.ir.bits import Indices
from hamsim_compiler.ir.schedule import WHOLE, Sweep
from hamsim_compiler.passes.grouping import COMMUTING, arrange
from hamsim_compiler.passes.grouping.excitation import excitations
from hamsim_compiler.passes.grouping.sizes import negligible
from hamsim_compiler.passes.synthesis.layout import Layout
from hamsim_compiler.passes.synthesis.portfolio import METHODS, Portfolio, Settings
from hamsim_compiler.planner.job import Job


class Workshop:
    """Terms are named by their places in ``hamiltonian``, which is empty if there is no time."""

    def __init__(self, job: Job) -> None:
        options, hamiltonian = job.options, job.qubits.hamiltonian
        self.job = job
        self.hamiltonian = hamiltonian if options.time else hamiltonian.take(slice(0))
        methods = METHODS if options.synthesis == "auto" else (options.synthesis,)
        self.settings = Settings(
            methods, options.effort, options.seed, options.objective == "depth", job.tree
        )
        self._portfolios: dict[tuple[bytes, str, str], Portfolio] = {}

    @functools.cached_property
    def excitations(self) -> Indices:
        """The excitation of each term, from 0 in the order of their first terms; -1 if diagonal."""
        return excitations(self.hamiltonian) - self.hamiltonian.is_diagonal.any()

    def kept(self, drop: float | None) -> Indices:
        """The terms that are left when this share of the error is spent on dropping."""
        error = self.job.whole_error or self.job.options.error
        norm = (drop or 0.0) * error / (self.job.drift_time or 1.0)
        return np.flatnonzero(~negligible(self.hamiltonian, norm))

    def lacking(self, terms: Indices) -> tuple[float, int]:
        """The 1-norm and the number of the other terms."""
        others = np.delete(np.abs(self.hamiltonian.coefficients), terms)
        return float(others.sum()), len(others)

    def arranged(self, terms: Indices, grouping: str, ordering: str) -> list[Indices]:
        """The groups of these terms in order, as places in that list."""
        system = replace(self.job.qubits, hamiltonian=self.hamiltonian.take(terms))
        return arrange(system, grouping=self.job.grouping(grouping), ordering=ordering)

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

    def loop(self, name: str, terms: Indices, grouping: str, ordering: str) -> Layout:
        """The terms as one part that can run in either direction, between any others."""
        if (self.excitations[terms] < 0).all():
            grouping, ordering = "none", "free"
        return renamed(self.portfolio(terms, grouping, ordering).best(symmetric=False), name)


def renamed(sweep: Layout, name: str) -> Layout:
    """A first-order layout with another name for its part."""
    networks = {Sweep(name): sweep.networks[Sweep(WHOLE)]}
    return Layout(sweep.num_qubits, {name: sweep.parts[WHOLE]}, networks, frozenset([name]))


def joined(layouts: Sequence[Layout]) -> Layout:
    """One or more layouts of loops, as one."""
    parts = {name: part for layout in layouts for name, part in layout.parts.items()}
    networks = {sweep: steps for layout in layouts for sweep, steps in layout.networks.items()}
    return Layout(layouts[0].num_qubits, parts, networks, frozenset(parts))
