"""The clusters' estimates for delivered circuits, beside figures that owe them nothing.

python -m benchmarks.lattice_errors
"""

from __future__ import annotations

from collections.abc import Iterator
from typing import Any

import numpy as np
import rustworkx
from qiskit.quantum_info import SparsePauliOp

import hamsim_compiler as hc
from benchmarks.inputs import print_header, print_row
from hamsim_compiler.driver.prepare import prepare_job
from hamsim_compiler.experiments.verify.wide import mps_error
from hamsim_compiler.simulation.clusters import Clusters
from tests.gaussian import gaussian_error

OBSERVED = {"metric": "observable"}
GENERATOR = np.random.default_rng(11)


def spins(
    bonds: list[tuple[int, int]], pairs: tuple[str, ...], field: str
) -> tuple[SparsePauliOp, dict[str, Any]]:
    """Random couplings and fields, and a random initial state."""
    size = 1 + max(map(max, bonds))
    terms = [(pair, bond, GENERATOR.uniform(0.4, 1.2)) for bond in bonds for pair in pairs]
    terms += [(field, [q], GENERATOR.uniform(-1, 1)) for q in range(size)]
    state = "".join(GENERATOR.choice(list("01"), size))
    return SparsePauliOp.from_sparse_list(terms, size), {"initial_state": state}


def cases() -> Iterator[tuple[str, str, Any, dict[str, Any]]]:
    """The reference, a name, the source and its options."""

    def named(
        reference: str, *jobs: tuple[Any, ...]
    ) -> Iterator[tuple[str, str, Any, dict[str, Any]]]:
        for name, length, error, *more in jobs:
            source, options = own.get(name, (name, {}))
            yield reference, name, source, options | {"time": length, "error": error, **dict(*more)}

    def chain(size: int) -> list[tuple[int, int]]:
        return [(q, q + 1) for q in range(size - 1)]

    own = {
        "random Ising, 120": spins(chain(120), ("XX",), "Z"),
        "random XY, 80": spins(chain(80), ("XX", "YY"), "Z"),
        "random XYZ, 40": spins(chain(40), ("XX", "YY", "ZZ"), "X"),
        "cubic graph, 20": spins(
            [*rustworkx.generators.generalized_petersen_graph(10, 3).edge_list()], ("ZZ",), "X"
        ),
        "heavy hexagon, 19": spins(
            [*rustworkx.generators.heavy_hex_graph(3).edge_list()], ("XX", "YY", "ZZ"), "Z"
        ),
    }
    plain = {"formula": "suzuki", "grouping": "layers"}
    yield from named(
        "free fermions",
        ("random Ising, 120", 1.5, 1e-3),
        ("random Ising, 120", 3, 1e-2, OBSERVED),
        ("random Ising, 120", 0.5, 1e-5),
        ("random XY, 80", 1, 3e-3),
        ("random XY, 80", 1, 1e-3, OBSERVED),
        ("random XY, 80", 2, 3e-2),
        ("heisenberg-200:delta=0", 1.5, 1e-2),
        ("heisenberg-90:delta=0,h=0.5", 0.7, 1e-4, plain),
        ("heisenberg-60:delta=0", 1.5, 1e-2, OBSERVED),
        ("hubbard-8x8:u=0,mu=1", 0.5, 1e-2, plain),
        ("hubbard-6x6:u=0,periodic", 0.4, 1e-3, plain),
        ("hubbard-10x3:u=0", 1, 1e-2, plain),
        ("hubbard-7x7:u=0", 0.5, 1e-2, plain | OBSERVED),
        ("hubbard-60:u=0,periodic", 2, 1e-3, plain),
        ("heisenberg-100:delta=0", 10, 1e-2),
        ("random Ising, 120", 12, 1e-2),
        ("random XY, 80", 8, 1e-1),
        ("hubbard-8x8:u=0", 5, 1e-2, plain),
    )
    yield from named(
        "matrix-product states",
        ("ising-70:h=0.6", 2.5, 3e-3),
        ("ising-150:h=1.7", 1.2, 1e-4),
        ("ising-40:periodic", 1, 1e-2),
        ("ising-50:h=1.3", 3, 3e-3, OBSERVED),
        ("ising-2x20", 0.8, 1e-2),
        ("heisenberg-60:delta=2", 0.6, 3e-3),
        ("heisenberg-40:delta=0.5", 0.8, 3e-3, OBSERVED),
        ("random XYZ, 40", 0.7, 1e-2),
        ("hubbard-20:u=8", 0.5, 1e-2),
        ("hubbard-16:u=2", 0.6, 3e-3, OBSERVED),
    )
    yield from named(
        "state vector",
        ("ising-5x4:h=2", 0.8, 1e-2),
        ("ising-5x4:periodic", 0.5, 3e-3),
        ("ising-7x3", 1, 1e-2, OBSERVED),
        ("heisenberg-5x4:delta=0.5", 0.3, 1e-2),
        ("heisenberg-20:periodic,h=1", 1.3, 1e-3),
        ("heisenberg-20", 2, 1e-2, OBSERVED),
        ("hubbard-5x2:u=6", 0.6, 1e-2),
        ("cubic graph, 20", 1, 1e-2),
        ("heavy hexagon, 19", 0.8, 3e-3),
        ("heisenberg-18:delta=1.5", 6, 1e-2),
    )


def main() -> None:
    """Against a state vector, clusters are kept to 14 sites."""
    print_header(
        "Estimates", "Reference", "Input", "t", "Metric", "Target", "Estimate", "True", "Ratio"
    )
    sizes, ratios, shares = Clusters.sizes, dict[bool, list[float]](), []
    for reference, name, source, options in cases():
        Clusters.sizes = sizes[:3] if reference == "state vector" else sizes
        result = hc.compile(source, guarantee="estimated", effort=0, **options)
        report, is_stretched = result.report, "stretches" in result.report.notes[0]
        if reference == "free fermions":
            true = gaussian_error(result)
        elif reference == "state vector":
            true = hc.compile(
                source, **report.recipe | {"guarantee": "measured"}
            ).report.error.value
        else:
            job = prepare_job(source, None, options)
            true = mps_error(job.evolution, job.accuracy, result.circuit).value
        ratios.setdefault(is_stretched, []).append(ratio := true / report.error.value)
        shares.append(true / report.error.target)
        metric = report.error.metric + ", by stretches" * is_stretched
        figures = (f"{each:.2e}" for each in (report.error.target, report.error.value, true))
        print_row(reference, name, options["time"], metric, *figures, f"{ratio:.2f}")
    for is_stretched, own in ratios.items():
        print(
            f"\n{len(own)} cases{' by stretches' * is_stretched}: {min(own):.2f} to {max(own):.2f}"
        )
    print(f"\nThe worst circuit has {max(shares):.2f} of its target.")


if __name__ == "__main__":
    main()
