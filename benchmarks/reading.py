"""How fast files are read, at sizes that span a factor of ten or more.

python -m benchmarks.reading
"""

from __future__ import annotations

import tempfile
import timeit
from functools import partial
from pathlib import Path

import numpy as np
from pyscf.tools import fcidump

from benchmarks.inputs import print_header, print_row
from hamsim_compiler.frontend import load


def write_fcidump(path: Path, orbitals: int) -> None:
    """Random integrals, none of them zero, as PySCF writes them."""
    generator, pairs = np.random.default_rng(0), orbitals * (orbitals + 1) // 2
    one_body = generator.normal(size=(orbitals, orbitals))
    two_body = generator.normal(size=pairs * (pairs + 1) // 2)
    fcidump.from_integrals(str(path), one_body + one_body.T, two_body, orbitals, orbitals, 1.0)


def write_paulis(path: Path, terms: int) -> None:
    """Random dense strings on 40 qubits."""
    generator = np.random.default_rng(0)
    labels = generator.choice(list("IXYZ"), (terms, 40)).view("U40").ravel()
    path.write_text("".join(f"{generator.normal()} {label}\n" for label in labels))


def main() -> None:
    print_header("Reading", "File", "MB", "Seconds", "MB/s")
    files = [(f"FCIDUMP, {n} orbitals", write_fcidump, n) for n in (30, 50, 70)]
    files += [(f"Pauli text, {n:,} terms", write_paulis, n) for n in (20_000, 200_000)]
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder) / "input"
        for name, write, size in files:
            write(path, size)
            megabytes = path.stat().st_size / 1e6
            seconds = sorted(timeit.repeat(partial(load, path), repeat=3, number=1))[1]
            print_row(name, f"{megabytes:.1f}", f"{seconds:.2f}", f"{megabytes / seconds:.0f}")


if __name__ == "__main__":
    main()
