"""The error and the cost of a multirate design, without synthesising it."""

import numpy as np

from hamsim_compiler.ir.bits import pack
from hamsim_compiler.ir.schedule import Schedule, Sweep
from hamsim_compiler.methods.multirate.allocation import Allocator
from hamsim_compiler.methods.multirate.design import Design, TermOrder
from hamsim_compiler.methods.multirate.formula import DIAGONAL
from hamsim_compiler.methods.multirate.quick_evaluator import QuickEvaluator
from hamsim_compiler.methods.multirate.sensitivity import Sensitivity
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
        hamiltonian, evolution = cache.hamiltonian, cache.evolution
        self.quick, self.arrangement, self._time = quick, arrangement, evolution.time
        labels = cache.excitations
        diagonal, others = (
            cache.loop(DIAGONAL, np.flatnonzero(chosen), *arrangement)
            for chosen in (labels < 0, labels >= 0)
        )
        terms = others.parts[DIAGONAL].terms
        of_term = labels[hamiltonian.places_of(terms)]
        self._order = TermOrder(diagonal.parts[DIAGONAL], terms, of_term)
        sweep, layer = _cost(others, objective), _cost(diagonal, objective)
        # A lattice's sweep turns round in a large share of its terms, which a loop does not show.
        is_dense = len(terms) > 8 * hamiltonian.num_qubits
        self.cost_per_term = sweep / len(terms) if is_dense else None
        beside = [
            pack(evolution.system.register.state(own))
            for own in neighbours(evolution, cache.accuracy)
        ]
        states = np.vstack([quick.states, *beside])
        amplitudes = np.append(quick.amplitudes, [_NEIGHBOUR] * len(beside))
        of_energy, may_drop = cache.accuracy.metric.is_spectral, cache.search.drop != 0
        model = Sensitivity(
            hamiltonian, labels, states, amplitudes, self._time, of_energy=of_energy
        )
        self.allocator = Allocator(
            model, np.bincount(of_term), max(sweep, 1.0), layer, may_drop=may_drop
        )

    def schedule(self, design: Design) -> Schedule:
        """The design over the shared order."""
        return self._order.schedule(design, self._time)

    def figures(self, design: Design) -> tuple[float, float]:
        """The cost and the error."""
        return self.allocator.cost(design), self.quick.error(self.schedule(design))


def _cost(loop: SynthesisedStep, objective: str) -> float:
    calls = {Sweep(DIAGONAL): 1}
    if objective == "depth":
        return loop.depth(calls)
    return (
        loop.two_qubit_gates(calls) if objective == "two-qubit" else len(loop.parts[DIAGONAL].terms)
    )
