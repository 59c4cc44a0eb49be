"""The operators that every compiler gets."""

from __future__ import annotations

import os
import shlex
import subprocess
import sys
import time
from collections.abc import Callable
from pathlib import Path
from typing import Any

from qiskit import QuantumCircuit
from qiskit.quantum_info import SparsePauliOp

import hamsim_compiler as hc
from hamsim_compiler.report.tables import picture

MOLECULES = ("lih", "beh2", "h2o", "nh3", "n2", "h2o_631g")
# A child's peak memory starts from its parent's, so a small process stands between.
_LAUNCHER = """
import resource, subprocess, sys
subprocess.run(sys.argv[1:], check=True)
print(resource.getrusage(resource.RUSAGE_CHILDREN).ru_maxrss)
"""


def operator_of(source: str) -> SparsePauliOp:
    """The Jordan-Wigner form of anything that hamsim reads."""
    return hc.compile(source, time=0, steps=1, guarantee="none").hamiltonian


def hamsim(operator: SparsePauliOp, keep_order: bool, effort: int = 1) -> QuantumCircuit:
    """Our sweep, with its closing Clifford and global phase."""
    ordering = "given" if keep_order else "free"
    options = {"order": 1, "steps": 1, "guarantee": "none"}
    return hc.compile(operator, ordering=ordering, effort=effort, **options).circuit


def run_measured(command: str, cache: str | None = None, output: Any = None) -> tuple[float, float]:
    """The seconds and the peak gigabytes of a ``hamsim`` command.

    It may keep its kernels in another folder. What it prints goes to the file ``output``.
    """
    start, environment = (
        time.perf_counter(),
        os.environ | ({"NUMBA_CACHE_DIR": cache} if cache else {}),
    )
    words = [sys.executable, "-m", "hamsim_compiler", *shlex.split(command)]
    launch = [sys.executable, "-c", _LAUNCHER, *words]
    *lines, last = subprocess.check_output(launch, env=environment, text=True).splitlines(True)
    if output is not None:
        output.writelines(lines)
    kibibytes = int(last)
    return time.perf_counter() - start, kibibytes * 1024 / 1e9


def print_row(*cells: object) -> None:
    """A row of a Markdown table."""
    print("|", " | ".join(map(str, cells)), "|", flush=True)


def print_header(title: str, *columns: str) -> None:
    """A heading and the top of a Markdown table."""
    print(f"\n## {title}\n")
    print_row(*columns)
    print_row(*["---"] * len(columns))


def save_figure(name: str, draw: Callable[[Any], None], size: tuple[float, float]) -> None:
    """Into the docs."""
    folder = Path(__file__).parents[1] / "docs" / "figures"
    folder.mkdir(parents=True, exist_ok=True)
    (folder / f"{name}.png").write_bytes(picture(draw, "png", size))
