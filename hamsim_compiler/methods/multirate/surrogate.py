"""The error and the cost of a multirate design, without synthesising it."""

from __future__ import annotations

import functools

import numpy as np

from hamsim_compiler.ir.bits import pack
from hamsim_compiler.ir.schedule import Part, Schedule, Sweep
from hamsim_compiler.methods.multirate.allocation import Allocator, Design
from hamsim_compiler.methods.multirate.formula import DIAGONAL, multirate
from hamsim_compiler.methods.multirate.quick_evaluator import QuickEvaluator
from hamsim_compiler.methods.multirate.sensitivity import Sensitivity
from hamsim_compiler.passes.formulas import group
from hamsim_compiler.passes.synthesis.pauli.synthesised_step import SynthesisedStep
from hamsim_compiler.planner.neighbours import neighbours
from hamsim_compiler.planner.synthesis_cache import SynthesisCache

# The amplitude with which each neighbour of the reference counts, so that its terms are kept.
_NEIGHBOUR = 0.04


class Surrogate:
    """Every group takes its order, and its cost, from one synthesis of all off-diagonal terms."""

    def __init__(
        self,
        cache: SynthesisCache,
        quick: QuickEvaluator,
        arrangement: tuple[str, str],
        objective: str,
    ) -> None:
        hamiltonian = cache.hamiltonian
        self.quick, self.arrangement, self._time = quick, arrangement, cache.evolution.time
        labels = cache.excitations
        diagonal, others = (
            cache.loop(DIAGONAL, np.flatnonzero(chosen), *arrangement)
            for chosen in (labels < 0, labels >= 0)
        )
        self._diagonal, self._others = diagonal.parts[DIAGONAL], others.parts[DIAGONAL].terms
        self._labels = labels[hamiltonian.places_of(self._others)]
        self._part = functools.lru_cache(32)(self._new_part)
        sweep, layer = _cost(others, objective), _cost(diagonal, objective)
        # A lattice's sweep turns round in a large share of its terms, which a loop does not show.
        is_dense = len(self._others) > 8 * hamiltonian.num_qubits
        self.cost_per_term = sweep / len(self._others) if is_dense else None
        beside = [
            pack(cache.evolution.system.register.state(own))
            for own in neighbours(cache.evolution, cache.accuracy)
        ]
        states = np.vstack([quick.states, *beside])
        amplitudes = np.append(quick.amplitudes, [_NEIGHBOUR] * len(beside))
        model = Sensitivity(hamiltonian, labels, states, amplitudes, cache.evolution.time)
        self.allocator = Allocator(model, np.bincount(self._labels), max(sweep, 1.0), layer, cache)

    def schedule(self, design: Design) -> Schedule:
        """The design over the shared order."""
        members = ((design.assignment == k + 1).tobytes() for k in range(len(design.rules)))
        parts = {group(k): self._part(each) for k, each in enumerate(members)}
        return Schedule(
            parts | {DIAGONAL: self._diagonal}, multirate(design.rules), self._time, 0.0
        )

    def figures(self, design: Design) -> tuple[float, float]:
        """The cost and the error."""
        return self.allocator.cost(design), self.quick.error(self.schedule(design))

    def _new_part(self, members: bytes) -> Part:
        return Part(self._others.take(np.frombuffer(members, np.bool_)[self._labels]))


def _cost(loop: SynthesisedStep, objective: str) -> float:
    calls = {Sweep(DIAGONAL): 1}
    if objective == "depth":
        return loop.depth(calls)
    return (
        loop.two_qubit_gates(calls) if objective == "two-qubit" else len(loop.parts[DIAGONAL].terms)
    )
