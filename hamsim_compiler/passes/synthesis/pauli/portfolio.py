"""The searches that each effort pays for, and the cheapest step that they synthesise.

The list depends on the Hamiltonian's size, the effort and the seed, never on the machine.
"""

import functools
import random
from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np

from hamsim_compiler.ir.bits import Indices
from hamsim_compiler.ir.kernels import in_parallel
from hamsim_compiler.ir.pauli import PauliSum
from hamsim_compiler.passes.synthesis.pauli.chunks import LONGEST_CHUNK, in_chunks
from hamsim_compiler.passes.synthesis.pauli.closing import closed
from hamsim_compiler.passes.synthesis.pauli.ladder import ladder
from hamsim_compiler.passes.synthesis.pauli.moves import Network
from hamsim_compiler.passes.synthesis.pauli.network import MAX_WINDOW, Coupling, Search, network
from hamsim_compiler.passes.synthesis.pauli.pairs import merge_pairs
from hamsim_compiler.passes.synthesis.pauli.simd import LANES
from hamsim_compiler.passes.synthesis.pauli.synthesised_step import (
    SynthesisedStep,
    one_way,
    there_and_back,
)
from hamsim_compiler.passes.synthesis.pauli.tree.ladder import ladder_on_tree
from hamsim_compiler.passes.synthesis.pauli.tree.network import OnTree

METHODS = ("ladder", "network")

# Molecules do best with a weak regularisation; local and diagonal operators need a strong one.
# No one weight suits all Hamiltonians, so several are tried. More work buys fewer gates.
_FREE_WEIGHTS = (0.003, 0.001, 0.03, 0.01, 0.1, 0.05, 0.02, 0.07)
# These are divided by the square of the number of qubits.
_KEPT_WEIGHTS = (0.3, 0.12, 0.6, 2.0, 0.2, 20.0, 0.4, 6.0)
_LONG_WEIGHT = 1.2
# The work at effort 1, in terms times beam states times the relative cost of a state's move.
_WORK = 240_000
_LEAST_STATES = 10
_GROWTH_PER_EFFORT = 6


@dataclass(frozen=True, eq=False)
class Settings:
    """Which of ``METHODS`` to try, how hard, with what seed, and whether depth goes first.

    With a ``tree``, moves are only made on its pairs of qubits.
    """

    methods: tuple[str, ...]
    effort: int
    seed: int
    by_depth: bool = False
    tree: Indices | None = None


class Portfolio:
    """Synthesises one ordering of a Hamiltonian, each network at most once."""

    def __init__(
        self,
        hamiltonian: PauliSum,
        groups: Sequence[Indices],
        *,
        keep_order: bool,
        settings: Settings,
    ) -> None:
        self._hamiltonian = hamiltonian
        self._position = np.argsort(np.concatenate(groups)) if keep_order else None
        self._networks: dict[int, Network] = {}
        self._syntheses: dict[bool, dict[str, SynthesisedStep]] = {}
        self._by_depth, self._tree = settings.by_depth, settings.tree
        coupling = Coupling() if settings.tree is None else OnTree(settings.tree)
        # Each job: its method, how to run it, and the width of its closing search.
        self._jobs: list[tuple[str, Callable[[], Network], int]] = []
        if "network" in settings.methods:
            searches = _searches(hamiltonian, keep_order, settings)
            is_long = len(hamiltonian) > LONGEST_CHUNK
            # Over so many terms all seeds do alike, so the cores share one search.
            for search in searches[: 1 if is_long else None]:
                width = min(search.width, 256)
                walk = functools.partial(
                    network, keep_order=keep_order, search=search, coupling=coupling
                )
                run = functools.partial(walk, hamiltonian, groups)
                if is_long:
                    close = functools.partial(closed, width=width, tree=settings.tree)
                    run = functools.partial(in_chunks, hamiltonian, groups, walk, close)
                self._jobs.append(("network", run, width))
        if "ladder" in settings.methods:
            run = functools.partial(ladder, hamiltonian, groups, keep_order=keep_order)
            if settings.tree is not None:
                run = functools.partial(ladder_on_tree, settings.tree, hamiltonian, groups)
            self._jobs.append(("ladder", run, 2))

    def syntheses(self, *, symmetric: bool) -> dict[str, SynthesisedStep]:
        """For each method, its cheapest synthesised step."""
        if symmetric not in self._syntheses:
            jobs = range(len(self._jobs))
            found = in_parallel(
                functools.partial(self._synthesised, job, symmetric) for job in jobs
            )
            self._syntheses[symmetric] = {
                method: min(own, key=self.cost)
                for method in METHODS
                if (own := [found[job] for job in jobs if self._jobs[job][0] == method])
            }
        return self._syntheses[symmetric]

    def best(self, *, symmetric: bool) -> SynthesisedStep:
        """The cheapest of those."""
        return min(self.syntheses(symmetric=symmetric).values(), key=self.cost)

    def cost(self, synthesised: SynthesisedStep) -> tuple[int, ...]:
        """The CNOTs of a step, after its depth if that goes first."""
        gates = synthesised.two_qubit_gates(synthesised.step)
        return (synthesised.depth(synthesised.step), gates) if self._by_depth else (gates,)

    def _synthesised(self, job: int, symmetric: bool) -> SynthesisedStep:
        _, run, width = self._jobs[job]
        if job not in self._networks:
            self._networks[job] = merge_pairs(self._hamiltonian.num_qubits, run())
        cut = there_and_back if symmetric else one_way
        close = functools.partial(closed, width=width, tree=self._tree)
        return cut(self._hamiltonian, self._networks[job], close, self._position)


def _searches(hamiltonian: PauliSum, keep_order: bool, settings: Settings) -> list[Search]:
    """The widest first. An effort includes those below it, so it never does worse."""
    terms, size = max(len(hamiltonian), 1), hamiltonian.num_qubits
    if keep_order:
        weights = [regularisation / size**2 for regularisation in _KEPT_WEIGHTS]
        cost = 12 * terms
    else:
        weights = [_LONG_WEIGHT / size**2] if terms > LONGEST_CHUNK else list(_FREE_WEIGHTS)
        cost = terms * (5 + min(terms, MAX_WINDOW) // LANES)
    if settings.tree is not None:  # There are more moves to a term, so each counts for less.
        weights = [regularisation / 2 for regularisation in weights]
    # On many qubits a state is slow to copy, so fewer fit in the same work.
    states = min(max(_WORK // cost, _LEAST_STATES), 256) / max(1, size / 64)
    generator = random.Random(settings.seed)
    searches = [Search(1, weights[0], generator.getrandbits(62))]
    for level in range(settings.effort):
        total = states * _GROWTH_PER_EFFORT**level
        runs = 2 * max(1, min(int(total**0.5 / 3), 4 * (level + 1)))
        width = max(1, min(int(total / runs), 1024))
        searches += [
            Search(width, weights[run % len(weights)], generator.getrandbits(62))
            for run in range(runs)
        ]
    return sorted(searches, key=lambda search: -search.width)
