"""The Trotter error of a circuit too wide for a state vector, from matrix-product states."""

import cmath
import itertools
import math
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
from qiskit import QuantumCircuit

from hamsim_compiler.backends.aer import gates_of
from hamsim_compiler.ir.bits import Flags
from hamsim_compiler.planner.accuracy import Accuracy
from hamsim_compiler.planner.evolution import Evolution
from hamsim_compiler.progress import Progress
from hamsim_compiler.report.verification import Truncation
from hamsim_compiler.simulation.driven.chain import DrivenChain
from hamsim_compiler.simulation.mps.chain import Chain
from hamsim_compiler.simulation.mps.circuit import run_circuit
from hamsim_compiler.simulation.mps.start import on_chain
from hamsim_compiler.simulation.mps.state import LEAST_CUTOFF, MatrixProductState, OutOfReachError
from hamsim_compiler.simulation.protocol import Deviation
from hamsim_compiler.simulation.several import joint_deviation

# Some minutes on one core. A round costs about this many times the last, and two are needed.
MOST_WORK, _GROWTH = 3e10, 2.5
MOST_GATES = 2_000_000
# Each round is four times as accurate as the last, so what is left is a third of the change.
_GAIN = 4
_WANTED, _LEAST_TARGET, _ROUNDING = 0.03, 2e-6, 1e-7
# The uncertainty is itself an estimate, so a verdict needs this many times as much room.
MARGIN = 2
# Roughly how many sites' errors reach a local observable.
_NEARBY = 8

_States = list[MatrixProductState]


@dataclass(frozen=True)
class WideError:
    """A circuit's error in the metric, and what was cut to find it."""

    value: float
    truncation: Truncation


def chain_of(evolution: Evolution, accuracy: Accuracy) -> Chain | DrivenChain:
    """Its geometry, unless the job alone shows that it is out of reach."""
    if not accuracy.metric.needs_state:
        raise OutOfReachError(f"metric {accuracy.metric.name!r} is not about one evolved state")
    if evolution.has_control or not evolution.system.has_paulis:
        raise OutOfReachError("they take no control and no large matrix")
    if accuracy.error < _LEAST_TARGET:
        raise OutOfReachError(f"they do not resolve a target below {_LEAST_TARGET:g}")
    if evolution.driven is not None:
        return DrivenChain(evolution.driven, evolution.timeline)
    return Chain.of(evolution.hamiltonian)


def mps_error(evolution: Evolution, accuracy: Accuracy, circuit: QuantumCircuit) -> WideError:
    """The error of a unitary circuit that acts on the initial state, with any ancillas last.

    One that prepares a state other than a basis state acts on all zeros. For a list of states, the
    error is that of the worst, at one global phase for all.

    The circuit and the reference are run ever more finely, until the figure settles to 3% and on
    one side of the target, or the work runs out. Raises ``OutOfReachError`` if it is then far from
    both.
    """
    target, found = accuracy.error, None
    try:
        for found in _refinements(evolution, accuracy, circuit, MOST_WORK):
            doubt = found.truncation.uncertainty
            is_settled = doubt <= max(_WANTED * found.value, 1e-4 * target)
            if is_settled and MARGIN * doubt < abs(found.value - target):
                return found
        failure = OutOfReachError("their rounding hides the error")
    except OutOfReachError as reason:
        failure = reason
    if found and doubt < max(abs(found.value - target) / MARGIN, _WANTED * target):
        return found
    raise failure


def _refinements(
    evolution: Evolution, accuracy: Accuracy, circuit: QuantumCircuit, work: float
) -> Iterator[WideError]:
    """A figure for each round but the first, until the cuts can discard no less."""
    chain = chain_of(evolution, accuracy)
    size, is_local = evolution.system.num_qubits, accuracy.metric.is_observed
    if circuit.size() > MOST_GATES:
        raise OutOfReachError(f"{circuit.size():,} gates are too many")
    sites = np.append(chain.sites, np.arange(size, circuit.num_qubits))
    starts = [on_chain(state, chain.sites, work / 10) for state in evolution.system.starts]
    inputs: list[Flags | MatrixProductState] = [start.padded(len(sites)) for start in starts]
    if evolution.is_prepared and evolution.occupations is None:
        inputs = [np.zeros(len(sites), bool)]
    gates = gates_of(circuit, sites)
    # It is the distance that each state may be off by.
    tolerance = 0.25 * min(1.0, accuracy.error)
    if is_local:
        tolerance = min(0.1, tolerance * (size / _NEARBY) ** 0.5 / accuracy.sensitivity)

    def apart(firsts: _States, seconds: _States) -> float:
        pairs = zip(firsts, seconds, strict=True)
        if not is_local:
            each = [Deviation(a.distance(b), cmath.phase(b.overlap(a))) for a, b in pairs]
            return joint_deviation(each).distance
        terms = accuracy.observables.terms
        return max(
            accuracy.observables.largest(
                a.expectations(terms, chain.sites) - b.expectations(terms, chain.sites)
            )
            for a, b in pairs
        )

    last, steps = None, 0
    for number in itertools.count(1):
        allowed = work if last else work / (1 + _GROWTH)
        steps = max(chain.steps_for(evolution.time, tolerance), math.ceil(steps * _GAIN ** (1 / 6)))
        # Cuts add up partly in phase, to about twice the root of their weight.
        weight = (tolerance / 2) ** 2
        each = allowed / len(starts)
        exact = [
            chain.evolved(start, evolution.time, steps, weight, each / 2).padded(len(sites))
            for start in starts
        ]
        with Progress(f"simulating the circuit, round {number}", 1):
            states = [
                run_circuit(start, gates, weight=weight, most_work=each - reference.work)
                for start, reference in zip(inputs, exact, strict=True)
            ]
        value, spent = apart(states, exact), sum(own.work for own in (*exact, *states))
        state = max(states, key=lambda own: own.largest_bond)
        work -= spent
        if last:
            own, reference = (
                apart(*two) / (_GAIN - 1) for two in zip((states, exact), last[1:], strict=True)
            )
            if is_local:
                doubt = own + reference
            else:  # What is cut is nearly orthogonal to the Trotter error.
                off = math.hypot(max(own, state.discarded_weight**0.5), reference, _ROUNDING)
                doubt = max(abs(value - last[0]) / (_GAIN - 1), math.hypot(value, off) - value)
            cut = Truncation(state.largest_bond, state.discarded_weight, reference, doubt)
            yield WideError(value, cut)
            if state.cutoff <= LEAST_CUTOFF:
                return
            if _GROWTH * spent > work:
                raise OutOfReachError("the state is too entangled for the figure to settle")
        last, tolerance = (value, states, exact), tolerance / _GAIN
