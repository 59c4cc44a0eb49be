"""Whether circuits meet their targets on uneven lattices, by errors that are computed exactly.

python -m benchmarks.evidence [FIRST LAST]

The jobs are those of the seeds from FIRST up to LAST, by default 0 and 108. It fails if any misses.
"""

from __future__ import annotations

import statistics
import sys
import time

from benchmarks.inputs import print_header, print_row
from tests.uneven_jobs import judged

SOURCES = {
    "stretches": "stretches",
    "matrix-product": "matrix-product states",
    "propagation": "Pauli propagation",
    "fronts": "fronts",
    "each interval": "intervals",
    "hold the": "light cones",
    "clusters": "clusters",
}


def main(first: int = 0, last: int = 108) -> int:
    """Each job has the default settings."""
    columns = "Seed", "Kind", "t", "Metric", "Target", "Gates", "Evidence", "Stated", "True", "s"
    print_header("Uneven lattices", *columns)
    found: dict[tuple[str, str], list[tuple[float, float]]] = {}
    for seed in range(first, last):
        start = time.process_time()
        kind, report, true = judged(seed)
        error, notes = report.error, " ".join(report.notes)
        source = next((name for words, name in SOURCES.items() if words in notes), error.kind)
        shares = true / error.target, true / error.value
        found.setdefault((error.metric, source), []).append(shares)
        job = seed, kind, report.recipe["time"], error.metric, f"{error.target:g}"
        figures = f"{error.value:.1e}", f"{true:.1e}", f"{time.process_time() - start:.0f}"
        print_row(*job, f"{report.counts.two_qubit:,}", source, *figures)
    print_header("At worst", "Metric", "Evidence", "Jobs", "True / target", "True / stated")
    for key, own in sorted(found.items()):
        print_row(*key, len(own), *(f"{max(each):.2f}" for each in zip(*own, strict=True)))
    of_target = [share for own in found.values() for share, _ in own]
    print(f"\nThe median true error is {statistics.median(of_target):.2f} of the target.")
    return int(max(of_target) > 1)


if __name__ == "__main__":
    sys.exit(main(*map(int, sys.argv[1:])))
