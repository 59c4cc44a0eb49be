"""Lattices from states other than basis states, and for the worst state.

python -m benchmarks.lattice_states [gates] [states] [norms]
"""

import sys
import time
from collections.abc import Iterator
from typing import Any

import numpy as np
from qiskit.quantum_info import SparsePauliOp
from scipy.sparse.linalg import LinearOperator, eigsh, expm_multiply

import hamsim_compiler as hc
from benchmarks.inputs import print_header, print_row
from benchmarks.lattice_errors import spins
from benchmarks.lattices import best_suzuki
from hamsim_compiler.driver.prepare import prepare_job
from hamsim_compiler.experiments.verify.wide import mps_error
from hamsim_compiler.simulation.clusters import Clusters
from tests.gaussian import gaussian_norms
from tests.lattice_states import bricks, dimers, quenched, spin_singlets, tilted

OBSERVED, PLAIN = {"metric": "observable"}, {"formula": "suzuki", "grouping": "layers"}
SIZES = Clusters.sizes


def timed(source: Any, **options: Any) -> tuple[Any, float]:
    """A result with its report, and the CPU time."""
    start = time.process_time()
    result = hc.compile(source, **options)
    assert result.report.error.kind == "estimated"
    return result, time.process_time() - start


def on_chain(source: Any, result: Any, **options: Any) -> float:
    """The delivered circuit's true error, from matrix-product states."""
    job = prepare_job(source, None, options)
    return mps_error(job.evolution, job.accuracy, result.circuit).value


def gates() -> None:
    """Beside the best Suzuki formula, at our circuit's true error and at the target."""
    columns = "True error", "Suzuki at that", "Ratio", "Suzuki at the target", "Ratio"
    print_header("Gates", "Input", "State", "Target", "hamsim", "Estimate", *columns, "Planning")
    timed("ising-30", error=1e-2)  # Loads the kernels.
    for source, error in (("ising-100", 1e-3), ("heisenberg-100", 1e-2)):
        _, basis = timed(source, error=error)
        states = {"tilted": tilted(100, staggered=source != "ising-100"), "dimers": dimers(100)}
        for name, state in states.items():
            result, seconds = timed(source, error=error, initial_state=state)
            true = on_chain(source, result, error=error, initial_state=state)
            ours, cells = result.report.counts.two_qubit, []
            for target in (true, error):
                theirs, _ = best_suzuki(source, error=target, initial_state=state)
                cells += [f"{theirs:,}", f"{ours / theirs:.2f}"]
            errors = (f"{each:.2e}" for each in (result.report.error.value, true))
            print_row(source, name, error, f"{ours:,}", *errors, *cells, f"{seconds / basis:.1f}")
    for guarantee in ("bound", "auto"):
        report = hc.compile(
            "heisenberg-50", metric="operator", error=1e-2, guarantee=guarantee
        ).report
        print(
            f"\nheisenberg-50, operator metric: {report.counts.two_qubit:,} ({report.error.kind})"
        )


def state_cases() -> Iterator[tuple[str, str, Any, float, float, dict[str, Any]]]:
    """The model, the kind of state, that state, the time, the target and any other options."""
    walls = {"1" * k + "0" * (50 - k): 1j**k for k in (20, 21, 22, 30)}
    spread = {format(1 << k, "040b"): np.exp(0.7j * k) for k in range(40)}
    rows = [(q, q + 1) for q in range(0, 20, 2)]
    yield "ising-60:h=0.7", "product", "+0r1-" * 12, 1.5, 3e-3, {}
    yield "ising-50:h=1.4", "two brick layers", bricks(50, 2), 1, 1e-3, {}
    yield "ising-40", "three random layers", bricks(40, 3, seed=1), 0.7, 1e-2, {}
    yield "ising-60", "two brick layers", bricks(60, 2), 1.5, 3e-3, OBSERVED
    yield "heisenberg-40:delta=0.5", "dimers", dimers(40), 0.6, 3e-3, {}
    yield "heisenberg-40:delta=2", "tilted", tilted(40, 1.0), 0.3, 1e-3, OBSERVED
    yield "heisenberg-36:delta=0.3", "dimers", dimers(36), 1.5, 2e-2, {}
    yield "hubbard-14", "spin singlets", spin_singlets(14), 0.4, 1e-2, {}
    yield "ising-4x5", "dimers", dimers(20, rows), 0.6, 1e-2, {}
    yield "ising-5x4:periodic", "tilted", tilted(20), 0.4, 3e-3, {}
    yield "heisenberg-4x5", "dimers", dimers(20, rows), 0.25, 1e-2, {}
    yield "ising-60:h=0.8", "GHZ", {"0" * 60: 1, "1" * 60: 1}, 1, 3e-3, {}
    yield "heisenberg-50", "four domain walls", walls, 0.8, 3e-3, {}
    yield "heisenberg-40", "one spread flip", spread, 0.6, 3e-3, {}
    yield "ising-50:h=0.6", "ground state of", "ising-50:h=1.5", 1, 3e-3, {}
    yield "ising-50:h=2", "ground state of", "ising-50", 0.6, 3e-3, {}
    yield "heisenberg-32:delta=2", "ground state of", "heisenberg-32", 0.3, 1e-2, {}


def states() -> None:
    """On 20 sites the truth is a state vector's, and clusters are kept to 14 sites."""
    print_header("States", "Input", "State", "t", "Target", "Estimate", "True", "Ratio", "Seconds")
    for name, kind, state, length, error, more in state_cases():
        source, options = name, {"time": length, "error": error, "initial_state": state, **more}
        if kind == "ground state of":
            source, kind = quenched(state, name), f"{kind} {options.pop('initial_state')}"
        Clusters.sizes = SIZES[:3] if "x" in name else SIZES
        result, seconds = timed(source, guarantee="estimated", effort=0, **options)
        if "x" in name:
            recipe = result.report.recipe | {"guarantee": "measured", "initial_state": state}
            true = hc.compile(source, **recipe).report.error.value
        else:
            true = on_chain(source, result, **options)
        kind += ", observables" * (more is OBSERVED)
        _print(name, kind, length, result.report, true, seconds)


def lanczos_norm(result: Any) -> float:
    """By SciPy, from the delivered rotations. The identity term's phase is exact, and left out."""
    rotations = [(label, angle) for label, angle in result.rotations() if label.strip("I")]
    matrices = {label: SparsePauliOp(label).to_matrix(sparse=True) for label in dict(rotations)}
    terms = SparsePauliOp.from_list([t for t in result.hamiltonian.to_list() if t[0].strip("I")])
    hamiltonian = terms.to_matrix(sparse=True) * result.report.recipe["time"]

    def apply(vector: np.ndarray) -> np.ndarray:
        state = vector
        for label, angle in rotations:
            state = np.cos(angle) * state - 1j * np.sin(angle) * (matrices[label] @ state)
        return 1j * (expm_multiply(1j * hamiltonian, state) - vector)

    operator = LinearOperator(hamiltonian.shape, apply, dtype=complex)
    start = np.random.default_rng(0).normal(size=operator.shape[0]) + 0j
    return float(abs(eigsh(operator, 1, v0=start, tol=2e-2, return_eigenvectors=False)[0]))


def norms() -> None:
    """Up to 16 sites the truth is SciPy's, and past that it is from free fermions."""
    print_header("Norms", "Input", "Formula", "t", "Target", "Estimate", "True", "Ratio", "Seconds")
    bonds = [(q, q + 1) for q in range(99)]
    own = {
        "random Ising, 100": spins(bonds, ("XX",), "Z")[0],
        "random XY, 50": spins(bonds[:49], ("XX", "YY"), "Z")[0],
        "random XYZ, 15": spins(bonds[:14], ("XX", "YY", "ZZ"), "X")[0],
        "triangular strip, 15": spins(bonds[:14] + [(q, q + 2) for q in range(13)], ("ZZ",), "X")[
            0
        ],
    }
    for name, length, error, more in (
        ("heisenberg-11:delta=0.5", 1, 1e-3, {}),
        ("ising-4x3:h=2", 0.5, 1e-2, {}),
        ("random XYZ, 15", 0.7, 1e-2, {}),
        ("triangular strip, 15", 0.7, 1e-2, {}),
        ("heisenberg-16:periodic,delta=2", 0.4, 1e-2, {}),
        ("ising-5x3:periodic,h=2", 0.4, 3e-3, {}),
        ("heisenberg-5x3:periodic,delta=0.3", 0.25, 1e-2, {}),
        ("hubbard-8:u=6", 0.4, 1e-2, {}),
        ("random Ising, 100", 1, 1e-3, {}),
        ("random XY, 50", 0.7, 1e-2, {}),
        ("heisenberg-200:delta=0,h=0.2", 1.2, 1e-2, {}),
        ("heisenberg-80:delta=0", 0.5, 1e-4, PLAIN),
        ("hubbard-40:u=0,mu=1", 1, 1e-2, PLAIN),
        ("hubbard-7x5:u=0", 0.4, 1e-2, PLAIN),
        ("heisenberg-60:delta=0", 10, 1e-2, {}),
    ):
        options = {"time": length, "error": error, "metric": "operator", **more}
        result, seconds = timed(own.get(name, name), guarantee="estimated", effort=0, **options)
        report = result.report
        true = lanczos_norm(result) if report.qubits <= 16 else gaussian_norms(result)[0]
        _print(name, report.recipe["formula"], length, report, true, seconds)


def _print(name: str, kind: str, length: float, report: Any, true: float, seconds: float) -> None:
    kind += ", by stretches" * ("stretches" in report.notes[0])
    kind += ", as the worst state" * ("follow this initial" in report.notes[0])
    figures = (f"{each:.2e}" for each in (report.error.target, report.error.value, true))
    print_row(name, kind, length, *figures, f"{true / report.error.value:.2f}", f"{seconds:.0f}")


if __name__ == "__main__":
    for part in sys.argv[1:] or ("gates", "states", "norms"):
        Clusters.sizes = SIZES
        {"gates": gates, "states": states, "norms": norms}[part]()
