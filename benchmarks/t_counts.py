"""The T gates of phase estimation beside Mehendale et al., and Clifford+T circuits on Aer.

python -m benchmarks.t_counts
"""

from __future__ import annotations

import re
import statistics
import time

import numpy as np
import scipy

import hamsim_compiler as hc
from benchmarks.inputs import print_header, print_row
from hamsim_compiler.backends.aer import unitary

FIGURES = ("epsilon", "alpha", "epsilon_app")
# Tables 1 and 2, for each of the figures.
PRINTED = {
    ("h2", "qwc-si"): (6.2e6, 1.4e7, 6.2e6),
    ("h2", "fc-si"): (None, 1.4e7, None),
    ("lih", "qwc-si"): (2.5e8, 2.9e9, 2.5e8),
    ("lih", "fc-si"): (2.7e8, 2.9e9, 2.7e8),
    ("beh2", "qwc-si"): (6.2e8, 6.4e9, 6.2e8),
    ("beh2", "fc-si"): (5.5e8, 6.3e9, 5.6e8),
    ("h2o", "qwc-si"): (6.7e8, 6.0e10, 8.8e8),
    ("h2o", "fc-si"): (5.1e8, 5.9e10, 7.6e8),
}


def tables() -> None:
    print_header("The paper's procedure, ours / theirs", "Input", "Grouping", *FIGURES)
    for (source, grouping), printed in PRINTED.items():
        cells = (
            f"{hc.estimate(source, grouping=grouping, figure=figure).t_count:.2e} / {theirs:.1e}"
            if theirs
            else ""
            for figure, theirs in zip(FIGURES, printed, strict=True)
        )
        print_row(source, grouping, *cells)


def on_aer(source: str, found: hc.Estimate) -> tuple[float, float]:
    """The step's shift of the FCI energy, and its eigenvector's weight in the ground state."""
    step = hc.compile(source, **found.recipe | {"guarantee": "none", "effort": 0})
    energy = hc.inspect(source, ground=True).ground_energy
    levels, states = np.linalg.eigh(step.hamiltonian.to_matrix())
    ground = states[:, np.abs(levels - energy).argmin()]
    triangle, vectors = scipy.linalg.schur(unitary(step.circuit), output="complex")
    weights = np.abs(ground.conj() @ vectors) ** 2
    value = triangle.diagonal()[weights.argmax()] * np.exp(1j * energy * found.time_step)
    return abs(np.angle(value)) / found.time_step, weights.max()


def searched() -> None:
    columns = ("Table 1", "hamsim", "Gain", "Step", "Rotations", "Trotter budget", "On Aer")
    print_header("The searched step", "Input", *columns, "Overlap", "Seconds")
    gains = []
    for source in ("lih", "beh2", "h2o"):
        best = min(printed[0] for (name, _), printed in PRINTED.items() if name == source)
        start = time.perf_counter()
        found = hc.estimate(source)
        seconds, (shift, weight) = time.perf_counter() - start, on_aer(source, found)
        gains.append(best / found.t_count)
        counts = (f"{best:.1e}", f"{found.t_count:.2e}", f"{gains[-1]:.1f}")
        step = (f"{found.time_step:.2f}", f"{found.rotations_per_step:,}")
        errors = (f"{found.budget['trotter']:.1e}", f"{shift:.1e}", f"{weight:.3f}")
        print_row(source, *counts, *step, *errors, f"{seconds:.0f}")
    print(f"\nGeometric mean of the gains: {statistics.geometric_mean(gains):.1f}")


def circuits() -> None:
    print_header("Clifford+T", "Input", "T gates", "In the file", "T depth", "Bound", "On Aer")
    for source in ("h2", "h4"):
        result = hc.compile(source, gateset="clifford+t")
        counts, in_file = result.report.counts, len(re.findall(r"(?m)^t(dg)? ", result.qasm()))
        errors = (result.report.error.value, hc.verify(source, circuit=result.circuit).error)
        cells = (f"{count:,}" for count in (counts.t, in_file, counts.t_depth))
        print_row(source, *cells, *(f"{error:.2e}" for error in errors))


if __name__ == "__main__":
    searched()
    circuits()
    tables()
