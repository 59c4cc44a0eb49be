"""How the results move when each tuned constant is set to a lower and a higher value.

python -m benchmarks.constants [PART OF A NAME ...]
"""

from __future__ import annotations

import contextlib
import functools
import importlib
import sys
from collections.abc import Callable, Iterator
from typing import Any
from unittest import mock

import numba

import hamsim_compiler as hc
from benchmarks.inputs import operator_of, print_header, print_row
from benchmarks.matrices import laplacian, regular_graph, spin_x
from hamsim_compiler.methods.multirate.formula import Rule

Jobs = dict[str, Callable[[], float]]
SWEEP = {"order": 1, "steps": 1, "guarantee": "none"}
MATRICES = {"J_x": spin_x(64) / 32, "Laplacian": laplacian(64), "graph": regular_graph(64)}
operator = functools.cache(operator_of)


def gates(source: str, **options: Any) -> float:
    report = hc.compile(MATRICES.get(source, source), **options).report
    return report.combination.expected_two_qubit if report.combination else report.counts.two_qubit


def sweep(source: str, **options: Any) -> float:
    return hc.compile(operator(source), **SWEEP, **options).report.counts.two_qubit


def t_gates(source: str) -> float:
    return hc.compile(source, gateset="clifford+t", formula="suzuki").report.counts.t


def t_estimate(source: str) -> float:
    return hc.estimate(source).t_count


def error(source: str, **options: Any) -> float:
    return hc.compile(source, **options).report.error.value


def jobs(figure: Callable[..., float], sources: str, **options: Any) -> Jobs:
    return {source: functools.partial(figure, source, **options) for source in sources.split()}


def shapes(*rates: tuple[int, ...]) -> tuple[tuple[Rule, ...], ...]:
    return (*(tuple(map(Rule, each)) for each in rates), (Rule(1, 4),), (Rule(1, 4), Rule(2)))


FIXED = {"order": 2, "steps": 4, "grouping": "none", "ordering": "magnitude", "effort": 0}
# For each set of jobs, its constants. Each is halved and doubled, unless two values follow it.
TRIALS: dict[str, tuple[Jobs, list[Any]]] = {
    "Gates over Pauli terms": (
        jobs(gates, "h4 lih beh2", ordering="free"),
        [
            "methods.multirate.exploration._TRIALS",
            "methods.multirate.exploration._MANY_EXCITATIONS",
            "methods.multirate.exploration._BATCH",
            "methods.multirate.exploration._MOST_GROUPS",
            "methods.multirate.tuner._SYNTHESES",
            ("methods.multirate.tuner._LUCK", 1.0, 1.5),
            ("methods.multirate.tuner._GAP", 1.05, 1.3),
            ("methods.multirate.tuner._CAUTION", 0.75, 0.95),
            ("methods.multirate.allocation._SPARSITY", 0.7, 1.0),
            "methods.multirate.allocation._PRICES",
            "methods.multirate.sensitivity._BINS",
            "methods.multirate.sensitivity._MOST_STATES",
            "methods.uniform._LUCK",
        ],
    ),
    "Gates at an error of 1e-5": (
        jobs(gates, "h4 lih", error=1e-5),
        [
            ("methods.multirate.exploration._FOURTH_ORDER_DEMAND", 3e2, 3e5),
            "methods.multirate.sensitivity._COMMUTATORS",
        ],
    ),
    "Gates of the default job on lattices": (
        jobs(gates, "hubbard-2x2 heisenberg-8"),
        ["planner.steps._LONGEST_JUMP"],
    ),
    "Gates with tiers": (
        jobs(gates, "h4 lih beh2", formula="suzuki", grouping="tiers"),
        ["passes.grouping.tiers._MOST_APART"],
    ),
    "Gates of recursive splitting": (
        jobs(gates, "h4 lih", formula="split"),
        [
            "methods.split._SHARES",
            ("methods.split._RATES", (1, 2), (1, 2, 3, 4, 8)),
            ("methods.choices._DROPS", (0.0, 0.01, 0.05, 0.125, 0.25), (0.0, 0.04, 0.2, 0.5, 0.75)),
        ],
    ),
    "Expected gates of multi-product formulas at 1e-6": (
        jobs(gates, "h2 h4", formula="multiproduct", error=1e-6),
        [
            (
                "methods.multiproduct._NORMS",
                (1.07, 1.15, 1.3, 2.0, 3.2),
                (1.3, 1.6, 1.9, 2.0, 3.2),
            )
        ],
    ),
    "Gates of matrices": (
        jobs(gates, " ".join(MATRICES), initial_state="011111"),
        [
            "methods.sparse._FEW_TERMS",
            "methods.sparse._DROP",
            "methods.sparse.candidates._MOST_EXCESS",
            "methods.sparse.circuits.conditions._ROWS_PER_ENTRY",
        ],
    ),
    "Gates of a sweep in a free order": (
        jobs(sweep, "lih h2o n2 hubbard-3x3", ordering="free"),
        [
            "passes.synthesis.pauli.portfolio._FREE_WEIGHTS",
            "passes.synthesis.pauli.portfolio._WORK",
            "passes.synthesis.pauli.closing._OFFERS_PER_STATE",
        ],
    ),
    "Gates of a sweep in a kept order": (
        jobs(sweep, "lih h2o n2", ordering="magnitude"),
        ["passes.synthesis.pauli.portfolio._KEPT_WEIGHTS"],
    ),
    "Gates of a sweep of over 60,000 terms": (
        jobs(sweep, "h18", ordering="free", effort=0),
        ["passes.synthesis.pauli.portfolio._LONG_WEIGHT"],
    ),
    "Gates of a sweep of ladders": (
        jobs(sweep, "h2o n2", ordering="free", synthesis="ladder"),
        ["passes.synthesis.pauli.runs._REACH"],
    ),
    "Gates of a sweep on FakeTorino": (
        jobs(sweep, "h4 lih", backend="fake_torino"),
        [
            "passes.synthesis.pauli.tree.network._OFFERS",
            "targets.device.regions._BEAM",
            "targets.device.regions.READOUT_WEIGHT",
        ],
    ),
    "T gates of a circuit": (jobs(t_gates, "h2 h4"), ["targets.clifford_t._SHARE"]),
    "T gates of phase estimation": (
        jobs(t_estimate, "h4 lih"),
        [
            (
                "experiments.estimate.multirate._SHAPES",
                shapes((2,), (4, 2), (6, 2), (12, 4, 2)),
                shapes((2,), (10, 2), (18, 6, 2), (30, 10, 2), (54, 18, 6, 2), (90, 30, 10, 2)),
            ),
            "experiments.estimate.multirate._TRIALS",
            ("experiments.estimate.multirate._SHORTER", 0.88, 0.97),
            "experiments.estimate.multirate._QUICK_PRODUCTS",
        ],
    ),
    "Estimated error of four steps": (
        jobs(error, "h12", guarantee="estimated", **FIXED),
        [
            "simulation.subspace.selection._FIRST_CORE",
            "simulation.subspace.selection._GROWTH",
            "simulation.subspace.selection._DRAWS_PER_STATE",
        ],
    ),
}


def scaled(value: Any, factor: float) -> Any:
    """Each number times the factor. Counts stay whole."""
    if isinstance(value, dict):
        return {key: scaled(each, factor) for key, each in value.items()}
    if isinstance(value, tuple):
        return tuple(scaled(each, factor) for each in value)
    return -int(-value * factor // 1) if isinstance(value, int) else value * factor


@contextlib.contextmanager
def altered(module: Any, name: str, value: Any) -> Iterator[None]:
    """A kernel freezes the constants that it reads, so it is compiled anew, without the cache."""
    changes = {name: value}
    for key, each in vars(module).items():
        if numba.extending.is_jitted(each) and name in each.py_func.__code__.co_names:
            changes[key] = numba.jit(**each.targetoptions)(each.py_func)
    with mock.patch.dict(vars(module), changes):
        yield


def is_read(module: Any, name: str, own: Jobs) -> bool:
    """A constant that no job reads would pass for one that does not matter."""
    with altered(module, name, None):
        delattr(module, name)
        try:
            for job in own.values():
                job()
        except (NameError, numba.TypingError):
            return True
    return False


def change(job: Callable[[], float], before: float) -> str:
    try:
        return f"{job() / before - 1:+.1%}"
    except hc.InputError:
        return "refused"


def main(words: list[str]) -> None:
    for title, (own, constants) in TRIALS.items():
        rows = [(each,) if isinstance(each, str) else each for each in constants]
        if not (rows := [row for row in rows if any(word in row[0] for word in words)]):
            continue
        print_header(f"{title}, lower / higher", "Constant", *own)
        before = [job() for job in own.values()]
        print_row("As they are", *(f"{figure:,.6g}" for figure in before))
        for path, *values in rows:
            place, name = path.rsplit(".", 1)
            module, changes = importlib.import_module(f"hamsim_compiler.{place}"), []
            assert is_read(module, name, own), path
            for value in values or [scaled(getattr(module, name), factor) for factor in (0.5, 2)]:
                with altered(module, name, value):
                    changes.append(list(map(change, own.values(), before)))
            print_row(path, *map(" / ".join, zip(*changes, strict=True)))


if __name__ == "__main__":
    main(sys.argv[1:] or [""])
