"""Lattices at long times and long range, beside the best Suzuki formula that truly passes.

python -m benchmarks.long_times [single] [twelve] [curve] [coulomb] [lines]
    [intervals] [thrift] [obp]
"""

from __future__ import annotations

import functools
import itertools
import math
import resource
import statistics
import sys
import tempfile
import time
from collections.abc import Callable
from dataclasses import replace
from pathlib import Path
from types import SimpleNamespace
from typing import Any

import numpy as np
from qiskit import QuantumCircuit
from qiskit.quantum_info import SparsePauliOp
from qiskit.transpiler import CouplingMap

import hamsim_compiler as hc
from benchmarks.inputs import print_header, print_row
from hamsim_compiler.backends.aer import gates_of
from hamsim_compiler.driver.job import PLANNER, Job
from hamsim_compiler.driver.prepare import prepare_job
from hamsim_compiler.evaluators import IntervalEvaluator
from hamsim_compiler.experiments.dynamics.series import series
from hamsim_compiler.methods.lattice.layers import Layers
from hamsim_compiler.passes.formulas.blanes_moan import pass_shares
from hamsim_compiler.passes.formulas.layered import layer_passes
from hamsim_compiler.passes.formulas.suzuki import suzuki
from hamsim_compiler.planner.steps import fewest_steps
from hamsim_compiler.planner.synthesis_cache import SynthesisCache
from hamsim_compiler.simulation.clusters import Clusters
from hamsim_compiler.simulation.mps.chain import Chain
from hamsim_compiler.simulation.mps.circuit import run_circuit
from hamsim_compiler.simulation.mps.formula import LayeredChain
from hamsim_compiler.simulation.mps.start import on_chain
from hamsim_compiler.simulation.protocol import OutOfReachError
from tests.gaussian import mode_rotations

TARGET, WALL = 1e-2, {"initial_state": "0" * 20 + "1" * 20}
# One heavy hexagon, with three of the qubits that join it to the next ones.
HEXAGON = [(q, (q + 1) % 12) for q in range(12)] + [(4 * k, 12 + k) for k in range(3)]
# The model, the time, the observable or else the state, and other options.
TWELVE: tuple[tuple[str, float, str | None, dict[str, Any]], ...] = (
    ("ising-40:h=0.5,hz=0.4", 10, None, {}),
    ("ising-30:h=0.3,hz=0.2", 20, "Z15", {}),
    ("ising-16:h=0.9,hz=0.8", 10, "X8", {}),
    ("heisenberg-40:delta=0.5", 5, "Z24", WALL),
    ("heisenberg-40:delta=1.5", 10, None, WALL),
    ("heisenberg-14:disorder=4,seed=1", 10, "occupations", {}),
    ("ising-30:h=0.3,disorder=0.5,seed=2", 10, None, {}),
    ("hubbard-7", 5, None, {"mode_order": "auto"}),
    ("hubbard-7:u=8", 5, "occupations", {"mode_order": "auto"}),
    ("ising-14:alpha=3", 5, None, {}),
    ("rydberg-14", 10, "Z7", {}),
    ("ising:graph=hexagon.txt,h=1.2", 5, "Z0", {}),
)


def options_for(length: float, observable: str | None, **more: Any) -> dict[str, Any]:
    """Of a job at the target."""
    observed = {"metric": "observable", "observable": observable} if observable else {}
    return {"time": length, "error": TARGET} | observed | more


def timed(source: Any, **options: Any) -> tuple[Any, str]:
    """A result, and the CPU seconds of all threads."""
    start = time.process_time()
    result = hc.compile(source, **options)
    assert result.report.error.value <= options["error"]
    return result, f"{time.process_time() - start:.0f}"


def evidence_of(report: Any) -> str:
    """A word for the evaluator."""
    words = "propagation", "matrix-product", "fronts", "interval", "stretches", "clusters"
    return next((word for word in words if word in " ".join(report.notes)), report.error.kind)


class Truth:
    """From a state vector, or past 20 qubits from finely cut matrix-product states."""

    def __init__(self, source: str, options: dict[str, Any]) -> None:
        self.job, self._source = (job := prepare_job(source, None, options)), source
        terms, self._is_wide = job.evolution.hamiltonian, job.system.num_qubits > 20
        if not self._is_wide:
            own = job.accuracy.metric.simulator(
                job.evolution, job.accuracy, terms, is_for_search=True
            )
            self.of_schedule = own.error
            return
        self._chain = chain = Chain.of(terms)
        self._start = on_chain(job.system.starts[0], chain.sites, 1e9)
        self._weight = 5e-5 if job.accuracy.metric.is_observed else 2e-7
        steps = chain.steps_for(job.evolution.time, TARGET / 30)
        self._exact = chain.evolved(self._start, job.evolution.time, steps, self._weight, 1e11)
        observed = job.accuracy.observables.terms if job.accuracy.metric.is_observed else None
        self._layered = LayeredChain(chain, terms, observed)

    def of_schedule(self, schedule: Any) -> float:
        """A formula so poor that it heats the state out of reach has missed."""
        sweeps = self._layered.gates(schedule, 8)
        cutoff = 10 * self._weight / self._layered.cuts(sweeps).sum()
        try:
            return self._of(self._layered.evolved(self._start, sweeps, cutoff, 2e9))
        except OutOfReachError:
            return 2.0

    def of_circuit(self, circuit: QuantumCircuit) -> float:
        """Of delivered gates."""
        if not self._is_wide:
            return hc.verify(self._source, circuit=circuit).error
        gates = gates_of(circuit, self._chain.sites)
        return self._of(run_circuit(self._start, gates, weight=self._weight, most_work=1e11))

    def _of(self, state: Any) -> float:
        if not self.job.accuracy.metric.is_observed:
            return state.distance(self._exact)
        own, sites = self.job.accuracy.observables, self._chain.sites
        values = [each.expectations(own.terms, sites) for each in (state, self._exact)]
        return own.largest(values[0] - values[1])


def best_suzuki(job: Job, error: Callable[[Any], float], cutoff: float | None) -> tuple[float, str]:
    """Over orders 2 and 4, the orders of the layers, and all tails or those that we keep."""
    best, orders = (math.inf, ""), (2, 4) if job.accuracy.metric.is_observed else (4, 2)
    for size, order in itertools.product(dict.fromkeys([cutoff, None]), orders):
        task = job.evolution, job.accuracy, job.machine, job.search.changed(tail_cutoff=size)
        layers = Layers(SynthesisCache(*task))
        for way in itertools.permutations(layers.orders[0]):
            tree = functools.partial(suzuki, order, passes=layer_passes(way))
            own = layers.formula(choices={}, tree=tree, bound=None, order=order)
            most = 400
            if best[0] < math.inf:
                cheaper = itertools.takewhile(
                    lambda n, own=own, limit=best[0]: own.cost(n, "two-qubit")[0] < limit,
                    itertools.count(1),
                )
                most = len(list(cheaper))
            figure = functools.cache(lambda n, own=own: error(own.schedule(n)))
            start = most if best[0] < math.inf else math.ceil(8 * job.evolution.time / order)
            if most and (steps := _lasting(figure, order, start, most, job)):
                best = own.cost(steps, "two-qubit")[0], f"order {order}, {steps} steps"
    return best


def _lasting(
    error: Callable[[int], float], order: int, start: int, most: int, job: Job
) -> int | None:
    """The fewest steps that pass. For an observable, some higher counts must pass too."""

    def worst(steps: int) -> float:
        later = steps + 1, steps + 2, round(1.2 * steps), round(1.5 * steps)
        counts = (steps, *later * job.accuracy.metric.is_observed)
        return next((error(n) for n in counts if error(n) > TARGET), error(steps))

    return fewest_steps(worst, order=order, target=TARGET, start=start, most=most)


def single() -> None:
    """The critical Ising chain is checked by free fermions, with X and Z exchanged."""
    print_header("Single jobs", "Input", "t", "Of", "Gates", "Evidence", "Stated", "True", "CPU s")
    for source, length, observable in (
        ("ising-50", 5, "X25"),
        ("rydberg-50", 2, "Z25"),
        ("ising-50:hz=0.5", 10, "Z25"),
        ("ising-100", 1e9, None),
    ):
        result, seconds = timed(source, **(options := options_for(length, observable)))
        report, true = result.report, ""
        if source == "ising-50":
            true = f"{_free_fermion_error(result):.1e}"
        if source == "rydberg-50":  # The same formula on a chain that a state vector holds.
            recipe = report.recipe | {"observable": "Z9", "guarantee": "measured"}
            true = f"{hc.compile('rydberg-18', **recipe).report.error.value:.1e} on 18 sites"
        cells = f"{report.counts.two_qubit:,}", evidence_of(report), f"{report.error.value:.1e}"
        print_row(source, f"{length:g}", options.get("observable", "state"), *cells, true, seconds)


def _free_fermion_error(result: Any) -> float:
    """All zeros is no Gaussian state, but X reads as in the cat state, which is."""
    swapped = str.maketrans("XZ", "ZX")
    terms = [(label.translate(swapped), value) for label, value in result.hamiltonian.to_list()]
    own = SimpleNamespace(
        hamiltonian=SparsePauliOp.from_list(terms),
        report=result.report,
        rotations=lambda: ((p.translate(swapped), angle) for p, angle in result.rotations()),
    )
    turned, exact = mode_rotations(own)
    start, odd = np.zeros((100, 100)), np.arange(1, 99, 2)
    start[odd, odd + 1] = -1
    ours, true = (each @ (start - start.T) @ each.T for each in (turned, exact))
    return abs(ours[50, 51] - true[50, 51])


def twelve(*numbers: str) -> None:
    """All of them, or those with these numbers."""
    columns = "Suzuki", "How", "hamsim", "Ratio", "Evidence", "Stated", "True", "CPU s"
    print_header("Twelve jobs", "Input", "t", "Of", *columns)
    ratios = []
    with tempfile.TemporaryDirectory() as folder:
        (graph := Path(folder) / "hexagon.txt").write_text(
            "".join(f"{a} {b}\n" for a, b in HEXAGON)
        )
        for name, length, observable, more in [TWELVE[int(k)] for k in numbers] or TWELVE:
            source = name.replace(graph.name, str(graph))
            result, seconds = timed(source, **(options := options_for(length, observable, **more)))
            report, truth = result.report, Truth(source, options)
            theirs, how = best_suzuki(
                truth.job, truth.of_schedule, report.recipe.get("tail_cutoff")
            )
            ratios.append((ours := report.counts.two_qubit) / theirs)
            errors = (
                f"{each:.1e}" for each in (report.error.value, truth.of_circuit(result.circuit))
            )
            cells = f"{theirs:,}", how, f"{ours:,}", f"{ratios[-1]:.2f}", evidence_of(report)
            print_row(name, length, observable or "state", *cells, *errors, seconds)
    print(f"\nThe mean ratio is {statistics.mean(ratios):.2f}, and the largest {max(ratios):.2f}.")


def curve() -> None:
    """The circuits of ``run ising-50 --times 0.25:5:20`` for X25."""
    start, job = (
        time.process_time(),
        prepare_job("ising-50", None, options_for(5, "X25")).preparing(),
    )
    evolutions = [replace(job.evolution, time=k / 4) for k in range(1, 21)]
    gates = [build.report.counts.two_qubit for build in series(job, evolutions)]
    worst = max(own / max(1, min(gates[k:])) for k, own in enumerate(gates))
    print(f"\n## A curve\n\n{gates}, in {time.process_time() - start:.0f} s of CPU.")
    print(f"At worst a time takes {worst:.2f} times the gates of a later one.")


def coulomb() -> None:
    """The Schwinger model by its estimate and by a bound. A state vector checks the small ones."""
    print_header("Schwinger", "Input", "t", "Of", "By a bound", "Gates", "Stated", "True", "CPU s")
    for source, length, observable in (
        ("schwinger-14:m=0.1,j=0.3", 3, None),
        ("schwinger-16", 4, "Z8"),
        ("schwinger-30", 2, None),
        ("schwinger-30", 2, "Z15"),
    ):
        options = options_for(length, observable)
        result, seconds = timed(source, **options, guarantee="estimated")
        bound, report = hc.compile(source, **options, guarantee="bound").report, result.report
        is_small = result.circuit.num_qubits <= 16
        true = f"{hc.verify(source, circuit=result.circuit).error:.1e}" if is_small else ""
        cells = (
            *(f"{own.counts.two_qubit:,}" for own in (bound, report)),
            f"{report.error.value:.1e}",
        )
        print_row(source, length, observable or "state", *cells, true, seconds)


def lines() -> None:
    """One first-order step. A swap network takes at least three CNOTs for each coupling."""
    print_header("On a line", "Input", "Swap network", "A line", "FakeTorino")
    for source, cutoff in (("rydberg-20", 1e-3), ("ising-20:alpha=3", 0), ("schwinger-20", 0)):
        options = {"grouping": "layers", "order": 1, "steps": 1, "tail_cutoff": cutoff}
        found = [
            hc.compile(source, backend=own, guarantee="none", **options)
            for own in (CouplingMap.from_line(20), "fake_torino")
        ]
        labels = [label for label, _ in found[0].rotations()]
        swaps = 3 * sum(own.count("Z") == 2 for own in labels)
        print_row(source, swaps, *(own.report.counts.two_qubit for own in found))


def intervals() -> None:
    """The last resort for observables, with clusters of up to 14 sites, against a state vector."""
    print_header("Intervals", "Input", "t", "Of", "Gates", "Stated", "True")
    planner, sizes = replace(PLANNER, evaluators=[IntervalEvaluator]), Clusters.sizes
    Clusters.sizes = sizes[:3]
    for source, length, observable, more in (
        ("ising-19:h=0.9,hz=0.8", 10, "Z9", {}),
        ("heisenberg-20:delta=0.7", 5, "Z10", {}),
        ("j1j2-18:j2=0.3", 3, "Z8 Z9", {}),
        ("heisenberg-20:disorder=3,seed=4", 6, "occupations", {}),
        ("hubbard-10", 4, "occupations", {}),
        ("ising-5x4:h=3", 3, "Z7", {}),
        ("ising-19:alpha=2.5", 5, "X9", {}),
        ("xy-10x2", 4, "Z8", {"initial_state": "0000011111" * 2}),
    ):
        options = options_for(length, observable, effort=0, **more)
        job = Truth(source, options)
        own = job.job
        plan = planner.plan(own.evolution, own.accuracy, own.machine, own.search)
        errors = plan.evidence.value, job.of_schedule(plan.candidate.schedule(plan.steps))
        gates = plan.candidate.cost(plan.steps, "two-qubit")[0]
        print_row(source, length, observable, f"{gates:,}", *(f"{each:.1e}" for each in errors))
    Clusters.sizes = sizes


def thrift() -> None:
    """THRIFT (Bosse et al., arXiv:2403.08729) with our gates, where the fields are strong.

    Each bond's gate holds the fields, at no further cost. The error is the operator norm.
    """
    print_header("THRIFT", "Input", "Gates", "hamsim", "THRIFT, order 2", "THRIFT, order 4")
    for source, cost in (("ising-8:h=8", 2), ("heisenberg-8:disorder=8,seed=1", 3)):
        result = hc.compile(source, time=5, error=TARGET, metric="operator", effort=0)
        terms, gates = result.hamiltonian, result.report.counts.two_qubit
        support = terms.paulis.x | terms.paulis.z
        is_field, is_even = support.sum(axis=1) == 1, support.argmax(axis=1) % 2 == 0
        parts = is_field, is_field | is_even, is_field | ~is_even, is_even | ~is_even
        fields, even, odd, whole = (_exponential(terms[each].to_matrix()) for each in parts)
        errors = [result.report.error.value]
        for shares in ([0.5, 0.5], pass_shares(4)):
            steps, step = math.ceil(gates / (7 * cost * len(shares) / 2)), np.eye(256)
            for k, share in enumerate(shares):
                (last, first), length = (even, odd)[:: (-1) ** k], 5 * share / steps
                step = last(length) @ fields(-length) @ first(length) @ step
            errors.append(np.linalg.norm(np.linalg.matrix_power(step, steps) - whole(5), 2))
        print_row(source, f"{gates:,}", *(f"{each:.1e}" for each in errors))


def _exponential(matrix: np.ndarray) -> Callable[[float], np.ndarray]:
    energies, basis = np.linalg.eigh(matrix)
    return lambda length: basis * np.exp(-1j * length * energies) @ basis.conj().T


def obp() -> None:
    """Strang's 15 steps for ``ising-50`` and X25, whose last layers join the observable."""
    try:
        from qiskit_addon_obp import backpropagate
        from qiskit_addon_obp.utils.simplify import OperatorBudget
    except ImportError as reason:  # It may be installed, and not import beside IBM's client.
        print(f"\nqiskit-addon-obp is missing, and is left out: {reason}.")
        return

    slices = []
    for k in range(31):
        slices.append(own := QuantumCircuit(50))
        if k % 2 == 0:
            own.rx(-2 / 3 / (1 + (k in (0, 30))), range(50))
        for q in range(49 * (k % 2)):
            own.rzz(-2 / 3, q, q + 1)
    print_header("qiskit-addon-obp", "Settings allowed", "Layers taken", "Gates in the light cone")
    for settings in (1, 8, 32):
        budget = OperatorBudget(max_qwc_groups=settings)
        observable = SparsePauliOp.from_sparse_list([("X", [25], 1)], 50)
        found, left, _ = backpropagate(observable, slices, operator_budget=budget)
        cone, gates = set(np.flatnonzero((found.paulis.x | found.paulis.z).any(axis=0))), 0
        for _ in range(len(left) // 2):
            bonds = [q for q in range(49) if {q, q + 1} & cone]
            cone, gates = cone | {*bonds, max(bonds) + 1}, gates + 2 * len(bonds)
        print_row(settings, len(slices) - len(left), gates)


PARTS = {
    each.__name__: each for each in (single, twelve, curve, coulomb, lines, intervals, thrift, obp)
}

if __name__ == "__main__":
    for part in sys.argv[1:] or PARTS:
        name, *arguments = part.split(",")
        PARTS[name](*arguments)
    print(
        f"\nThe peak memory is {resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1e6:.1f} GB."
    )
