"""Lattices of 100 qubits beside Qiskit's Suzuki circuits, the time to plan them, and a sweep.

python -m benchmarks.lattices [gates] [times] [sweep]
"""

from __future__ import annotations

import functools
import itertools
import statistics
import sys
import time
from dataclasses import replace

import numpy as np
from qiskit import QuantumCircuit, transpile
from qiskit.circuit.library import PauliEvolutionGate
from qiskit.quantum_info import SparsePauliOp

import hamsim_compiler as hc
from benchmarks.inputs import print_header, print_row, run_measured
from hamsim_compiler.driver.prepare import prepare_job
from hamsim_compiler.evaluators.clusters import ClusterEvaluator, LightConeEvaluator
from hamsim_compiler.ir.factorisation import blocked_modes
from hamsim_compiler.ir.schedule import Node, walk
from hamsim_compiler.ir.system import System
from hamsim_compiler.methods.lattice.layers import Layers
from hamsim_compiler.passes.formulas.layered import layer, layer_passes
from hamsim_compiler.passes.formulas.suzuki import suzuki
from hamsim_compiler.planner.candidate import Scheduled
from hamsim_compiler.planner.evolution import Evolution
from hamsim_compiler.planner.steps import fewest_steps
from hamsim_compiler.planner.synthesis_cache import SynthesisCache

JOBS = (
    ("ising-100", 1, 1e-3),
    ("ising-100", 2, 1e-2),
    ("heisenberg-100", 1, 1e-2),
    ("heisenberg-100", 2, 1e-2),
    ("hubbard-50", 1, 1e-2),
    ("ising-10x10", 1, 1e-2),
)
# Every ⟨Z⟩ within 1e-2 is every occupation within half of that.
OBSERVED = [(source, length, 5e-3) for source, length, _ in JOBS[1:4]]


def qiskit_gates(evolution: Evolution, layers: Layers, tree: Node) -> int:
    """Neighbouring layers are merged, and fermions have their spins in two blocks, as by hand."""
    local, operators = layers.local, {}
    size = local.num_sites
    place = (
        np.arange(size) // 2 + np.arange(size) % 2 * size // 2
        if local.is_fermionic
        else range(size)
    )
    for k in range(layers.labels.max() + 1):
        own = local.take(np.flatnonzero(layers.labels == k))
        terms = [
            (
                "".join("IXZY"[c] for c in letters if c),
                [int(place[q]) for q in sites if q >= 0],
                value,
            )
            for sites, letters, value in zip(own.sites, own.letters, own.coefficients, strict=True)
        ]
        assert not local.is_fermionic or all(
            "Z" in word or np.ptp(at) == 1 for word, at, _ in terms
        )
        operators[layer(k)] = SparsePauliOp.from_sparse_list(
            sorted(terms, key=lambda t: t[1]), size
        )
    circuit = QuantumCircuit(size)
    for sweep, _, length in walk(tree, evolution.time):
        circuit.append(PauliEvolutionGate(operators[sweep.part], length), circuit.qubits)
    return transpile(circuit, basis_gates=["cx", "u"], optimization_level=2).num_nonlocal_gates()


class _Unbounded(LightConeEvaluator):
    """The peer's observables are judged on clusters alone, with nothing added for the outside."""

    def _of(self, candidate: Scheduled, steps: int, *, is_screen: bool) -> float:
        return self._cones(14 if is_screen else 18).error(self._split(candidate.schedule(steps)))


def best_suzuki(source: str, **options: object) -> tuple[int, str]:
    """Over orders 2 and 4 and every order of the layers, at the fewest steps, with no margin."""
    job = prepare_job(source, None, options)
    evolution, accuracy = job.evolution, job.accuracy
    layers, found = Layers(SynthesisCache(evolution, accuracy, job.machine, job.search)), []
    kind = _Unbounded if accuracy.metric.is_observed else ClusterEvaluator
    evaluator = kind(evolution, accuracy, job.search.changed(steps=1), 1e11)
    for order, way in itertools.product((2, 4), itertools.permutations(layers.orders[0])):
        tree = functools.partial(suzuki, order, passes=layer_passes(way))
        candidate = layers.formula(choices={}, tree=tree, bound=None, order=order)
        limits = {"order": order, "target": accuracy.error, "most": 400}
        rough = functools.partial(evaluator.screen, candidate)
        steps = fewest_steps(rough, start=4, **limits)
        found.append((steps * (1 if order == 2 else 5), steps, candidate, limits))
    results = []
    for stages, steps, candidate, limits in found:
        if stages <= 1.5 * min(each[0] for each in found):
            full = functools.partial(evaluator.error, candidate)
            steps = fewest_steps(
                full, start=steps, lookback=lambda _: 2 * accuracy.metric.is_observed, **limits
            )
            gates = qiskit_gates(evolution, layers, candidate.tree(steps))
            results.append((gates, f"order {candidate.order}, {steps} steps"))
    return min(results)


def in_blocks(source: str) -> tuple[SparsePauliOp, dict[str, str]]:
    """Fermions with their spins in two blocks, as the Suzuki circuit has them."""
    system = prepare_job(source, None, {}).system
    place = np.argsort(blocked_modes(system.num_modes))
    products = tuple(replace(each, modes=place[each.modes]) for each in system.hamiltonian.products)
    moved = System(
        source,
        replace(system.hamiltonian, products=products),
        system.reference[blocked_modes(system.num_modes)],
    )
    result = hc.compile(moved, time=0, steps=1, guarantee="none")
    return result.hamiltonian, {"initial_state": result.initial_state}


def gates() -> None:
    """At equal error, by either metric."""
    for metric, jobs in (("state", JOBS), ("observable", OBSERVED)):
        print_header(
            f"Metric {metric}", "Input", "t", "Error", "Suzuki", "How", "hamsim", "How", "Ratio"
        )
        ratios = []
        for source, length, error in jobs:
            options = {"time": length, "error": error, "metric": metric}
            theirs, how = best_suzuki(source, **options)
            operator, start = in_blocks(source) if "hubbard" in source else (source, {})
            report = hc.compile(operator, **options, **start).report
            ratios.append((ours := report.counts.two_qubit) / theirs)
            print_row(
                source,
                length,
                f"{error:g}",
                f"{theirs:,}",
                how,
                f"{ours:,}",
                report.formula,
                f"{ratios[-1]:.2f}",
            )
        print(f"\nThe geometric mean is {statistics.geometric_mean(ratios):.2f}.")


def times() -> None:
    """Whole commands."""
    print_header("Planning", "Command", "Seconds", "GB")
    larger = [(source.replace("100", "1000"), *rest) for source, *rest in (JOBS[0], JOBS[2])]
    for source, length, error in (
        *JOBS,
        *larger,
        ("hubbard-500", 1, 1e-2),
        ("ising-32x32", 1, 1e-2),
    ):
        command = f"compile {source} --time {length} --error {error:g}"
        print_row(f"`{command}`", *(f"{each:.1f}" for each in run_measured(command)))


def sweep() -> None:
    """Each model at four sizes. The sizes take the corners and the middle of the range in turn."""
    print_header(
        "Every job answers", "Input", "t", "Error", "Two-qubit gates", "Evidence", "Seconds"
    )
    shapes = {"ising": ("10", "5x5", "400", "20x20"), "hubbard": ("5", "3x4", "200", "14x14")}
    shapes["heisenberg"] = shapes["ising"]
    demands = itertools.cycle([(0.1, 1e-1), (10, 1e-4), (1, 1e-2), (0.1, 1e-4), (10, 1e-1)])
    for model, own in shapes.items():
        for shape, (length, error) in zip(
            [each for each in own for _ in range(3)], demands, strict=False
        ):
            start = time.perf_counter()
            report = hc.compile(f"{model}-{shape}", time=length, error=error).report
            assert report.error.value <= error
            kind = "stretches" if "stretches" in report.notes[0] else report.error.kind
            cells = f"{report.counts.two_qubit:,}", kind, f"{time.perf_counter() - start:.0f}"
            print_row(f"{model}-{shape}", length, f"{error:g}", *cells)


if __name__ == "__main__":
    for name in sys.argv[1:] or ("gates", "times", "sweep"):
        {"gates": gates, "times": times, "sweep": sweep}[name]()
