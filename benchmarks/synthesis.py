"""Two-qubit gates and depth of one sweep, beside Qiskit, TKET and PHOENIX.

python -m benchmarks.synthesis [--limit SECONDS] [INPUT ...]
"""

from __future__ import annotations

import argparse
import multiprocessing
import os
import signal
import statistics
from collections import defaultdict
from multiprocessing.connection import Connection
from pathlib import Path

import numpy as np
from qiskit import QuantumCircuit
from qiskit.quantum_info import SparsePauliOp

from benchmarks.inputs import MOLECULES, hamsim, operator_of, print_header, print_row
from benchmarks.peers import PEERS, polish

Figures = tuple[int, int]


def figures(circuit: QuantumCircuit) -> Figures:
    """CNOTs and their depth."""
    assert circuit.num_nonlocal_gates() == circuit.count_ops().get("cx", 0)
    return circuit.num_nonlocal_gates(), circuit.depth(lambda gate: len(gate.qubits) == 2)


def _work(peer: str, operator: SparsePauliOp, keep_order: bool, pipe: Connection) -> None:
    os.setpgrp()  # So that the peer's own workers can be stopped with it.
    pipe.send("started")
    pipe.send(figures(polish(PEERS[peer](operator, keep_order))))


def run_peer(peer: str, operator: SparsePauliOp, keep_order: bool, limit: float) -> Figures | None:
    """The peer's figures, from a process of its own; None if it runs out of time."""
    context = multiprocessing.get_context("spawn")
    ours, theirs = context.Pipe()
    process = context.Process(target=_work, args=(peer, operator, keep_order, theirs))
    process.start()
    theirs.close()
    ours.recv()
    try:
        return ours.recv() if ours.poll(limit) else None
    finally:
        if process.pid and process.is_alive():
            os.killpg(process.pid, signal.SIGKILL)
        process.join()


def table(operators: dict[str, SparsePauliOp], keep_order: bool, limit: float) -> None:
    """One row for each operator; each cell is gates / depth."""
    peers = [peer for peer in PEERS if not (keep_order and peer == "PHOENIX")]
    title = "Largest coefficient first, order kept" if keep_order else "Free order"
    print_header(title, "Input", "Terms", *peers, "hamsim", "Ratio")
    ratios = defaultdict(list)
    for source, operator in operators.items():
        if keep_order:
            operator = operator[np.argsort(-np.abs(operator.coeffs), kind="stable")]
        theirs = [run_peer(peer, operator, keep_order, limit) for peer in peers]
        ours = figures(hamsim(operator, keep_order))
        ratio = ours[0] / min(found[0] for found in theirs if found)
        ratios[Path(source).suffix or "built-in"].append(ratio)
        cells = (f"{c[0]:,} / {c[1]:,}" if c else f"over {limit:g} s" for c in (*theirs, ours))
        print_row(Path(source).name, f"{len(operator):,}", *cells, f"{ratio:.2f}")
    print()
    for kind, values in ratios.items():
        mean = statistics.geometric_mean(values)
        print(f"Ratio to the best peer, {kind}: geometric mean {mean:.3f}, worst {max(values):.3f}")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("inputs", nargs="*", default=MOLECULES, help="default: the molecules")
    parser.add_argument("--limit", type=float, default=600, help="seconds for each peer's run")
    parser.add_argument("--order", choices=["free", "kept"], help="default: both")
    arguments = parser.parse_args()
    operators = {source: operator_of(source) for source in arguments.inputs}
    for order in [arguments.order] if arguments.order else ["free", "kept"]:
        table(operators, order == "kept", arguments.limit)


if __name__ == "__main__":
    main()
