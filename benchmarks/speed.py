"""Compile times beside Qiskit's MCTS and OpenFermion, and the command's own times.

python -m benchmarks.speed [INPUT ...]
"""

from __future__ import annotations

import gc
import os
import statistics
import subprocess
import sys
import tempfile
import timeit
from collections.abc import Callable, Sequence
from functools import partial
from pathlib import Path

import numpy as np
import openfermion
from openfermion.chem.molecular_data import spinorb_from_spatial

from benchmarks.inputs import hamsim, operator_of, print_header, print_row
from benchmarks.peers import mcts
from hamsim_compiler.frontend import load
from hamsim_compiler.passes.mapping import to_qubits


def seconds(*jobs: Callable[[], object]) -> list[float]:
    """Each job's median over up to nine rounds. They take turns, so drift hits them alike."""
    rounds: list[list[float]] = []
    while len(rounds) < 9 and sum(map(sum, rounds)) < 12:
        rounds.append([timeit.timeit(job, setup=gc.enable, number=1) for job in jobs])
    return [statistics.median(times) for times in zip(*rounds, strict=True)]


def compare(label: str, theirs: Callable[[], object], ours: Callable[[], object]) -> None:
    """One row with both times."""
    slow, fast = seconds(theirs, ours)
    print_row(label, f"{slow:.3f}", f"{fast:.3f}", f"{slow / fast:.1f}")


def efforts(sources: Sequence[str] = ("lih", "n2")) -> None:
    """What more search buys, with a free order."""
    print_header("Effort (two-qubit gates, seconds)", "Input", *map(str, range(4)))
    for source in sources:
        jobs = [partial(hamsim, operator_of(source), False, effort) for effort in range(4)]
        pairs = zip(jobs, seconds(*jobs), strict=True)
        print_row(source, *(f"{job().num_nonlocal_gates():,}, {time:.2f} s" for job, time in pairs))


def synthesis(sources: Sequence[str]) -> None:
    """From a SparsePauliOp to a QuantumCircuit."""
    print_header("Operator in, circuit out (seconds)", "Input", "MCTS", "hamsim", "Speed-up")
    hamsim(operator_of("h2"), keep_order=False)  # Load the kernels.
    for source in sources:
        operator = operator_of(source)
        by_size = operator[np.argsort(-np.abs(operator.coeffs), kind="stable")]
        for order, terms in (("free", operator), ("kept", by_size)):
            jobs = (partial(compiler, terms, order == "kept") for compiler in (mcts, hamsim))
            compare(f"{Path(source).name}, order {order}", *jobs)


def mapping() -> None:
    """From an InteractionOperator to a Pauli sum."""
    print_header("Mapping h2o_631g (seconds)", "Mapping", "OpenFermion", "hamsim", "Speed-up")
    integrals = load("h2o_631g").hamiltonian
    one, two = spinorb_from_spatial(
        integrals.one_body[0], integrals.two_body[0].transpose(0, 2, 3, 1)
    )
    operator = openfermion.InteractionOperator(integrals.constant, one, two / 2)
    for name in ("jordan-wigner", "bravyi-kitaev"):
        theirs = partial(getattr(openfermion, name.replace("-", "_")), operator)
        compare(name, theirs, lambda name=name: to_qubits(load(operator), mapping=name))


def commands() -> None:
    """Whole processes, starting with an empty kernel cache."""
    print_header("Commands (seconds)", "Command", "Time")
    with tempfile.TemporaryDirectory() as folder:

        def run(line: str) -> None:
            command = [str(Path(sys.executable).with_name("hamsim")), *line.split()]
            environment = os.environ | {"NUMBA_CACHE_DIR": folder}
            subprocess.run(command, cwd=folder, env=environment, capture_output=True, check=True)

        main_job = "compile lih --time 1 --error 1e-3 -o lih.qasm"
        for line, remark in (
            (main_job, ", first run"),
            (main_job, ""),
            ("verify lih", ""),
            ("--help", ""),
        ):
            print_row(f"`hamsim {line}`{remark}", f"{seconds(partial(run, line))[0]:.2f}")


if __name__ == "__main__":
    synthesis(sys.argv[1:] or ("nh3", "n2", "h2o_631g"))
    efforts()
    mapping()
    commands()
