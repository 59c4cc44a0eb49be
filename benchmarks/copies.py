"""Molecules far apart, against the same molecules compiled alone at their share of the error.

python -m benchmarks.copies
"""

from __future__ import annotations

import math
import time
from collections.abc import Iterator
from typing import Any

import hamsim_compiler as hc
from benchmarks.exact_errors import copies_of
from benchmarks.inputs import print_header, print_row
from benchmarks.margins import STRETCHED, WATER
from hamsim_compiler.frontend import load

H2, LIH = "H 0 0 0; H 0 0 1", "Li 0 0 0; H 0 0 1"
H4 = "; ".join(f"H 0 0 {k}" for k in range(4))


def in_a_row(molecules: list[str], distance: float) -> str:
    """Side by side along x, on which they must all start at 0."""
    atoms = ((k, atom.split()) for k, own in enumerate(molecules) for atom in own.split(";"))
    return "; ".join(f"{name} {k * distance} {y} {z}" for k, (name, _, y, z) in atoms)


def jobs() -> Iterator[tuple[str, Any, list[str], dict[str, Any]]]:
    """The name, the input, its molecules and the options."""
    for count in (6, 12):
        yield f"{count} H4, block-diagonal", copies_of(load(H4), count), [H4] * count, {}
    for name, molecules, distance, options in (
        ("12 H4", [H4] * 12, 1000, {}),
        ("12 H4", [H4] * 12, 20, {}),
        ("12 H4, 1e-2", [H4] * 12, 20, {"error": 1e-2}),
        ("12 H4, Bravyi-Kitaev", [H4] * 12, 100, {"mapping": "bravyi-kitaev"}),
        ("6 H4 at 1.5 Å, t = 3, 1e-2", [STRETCHED] * 6, 50, {"time": 3, "error": 1e-2}),
        ("24 H2", [H2] * 24, 50, {}),
        ("8 LiH", [LIH] * 8, 100, {}),
        ("6 H2O", [WATER] * 6, 20, {}),
        ("H2O, LiH and H4", [WATER, LIH, H4], 20, {}),
    ):
        yield f"{name}, {distance} Å apart", in_a_row(molecules, distance), molecules, options


def main() -> None:
    columns = ("Input", "Qubits", "Error", "Gates", "Alone", "Ratio", "Seconds")
    print_header("Molecules far apart", *columns)
    for name, source, molecules, options in jobs():
        start, options = time.perf_counter(), options | {"initial_state": "reference"}
        report = hc.compile(source, **options).report
        seconds, gates = time.perf_counter() - start, report.counts.two_qubit
        share = options | {"error": report.error.target / math.sqrt(len(molecules))}
        alone = sum(
            molecules.count(own) * hc.compile(own, **share).report.counts.two_qubit
            for own in set(molecules)
        )
        error = f"{report.error.value:.1e} ({report.error.kind})"
        figures = (f"{gates:,}", f"{alone:,}", f"{gates / alone:.2f}", f"{seconds:.0f}")
        print_row(name, report.qubits, error, *figures)


if __name__ == "__main__":
    main()
