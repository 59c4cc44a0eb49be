"""Phase estimation over product formulas: Hubbard lattices beside Campbell, and counted programs.

python -m benchmarks.hubbard
"""

from __future__ import annotations

import functools
import itertools
import time
from collections.abc import Iterator

import numpy as np
import scipy

import hamsim_compiler as hc
from benchmarks.inputs import print_header, print_row
from hamsim_compiler.methods.tiles.bound import HoppingError, Interaction
from hamsim_compiler.methods.tiles.hopping import HoppingModel, hops_on, symmetric
from hamsim_compiler.methods.tiles.tiling import tilings

PER_SITE = 0.0051
# Toffolis and T gates for the periodic 8 by 8 lattice (arXiv:2012.09238, as Qualtran quotes it).
CAMPBELL = 4 * 1.8e5 + 1.7e6
MEASURED = {
    "hubbard-2x2": 4,
    "hubbard-2x3:u=1": 6,
    "hubbard-2x3:u=12": 6,
    "hubbard-7:periodic": 7,
    "hubbard-2x4": 8,
    "hubbard-2x4:periodic,u=8": 8,
    "hubbard-2x2x2:u=2": 8,
    "hubbard-3x3": 9,
    "hubbard-3x3:periodic": 9,
    "hubbard-2x5": 10,
}
COUNTED = (
    ("hubbard-8x8:periodic", {"error": 64 * PER_SITE}),
    ("hubbard-8x8:periodic", {"error": 64 * PER_SITE, "ancillas": 64}),
    ("h4", {}),
    ("h4", {"ancillas": 16}),
    ("lih", {}),
    ("lih", {"ancillas": 16}),
    ("lih", {"grouping": "fc-si"}),
)


def beside_campbell() -> None:
    columns = ("Trotter error", "Qubits", "Steps", "Toffolis", "T gates", "In T gates", "Share")
    print_header("Hubbard 8 by 8", "Lattice", *columns)
    for edge, guarantee, ancillas in itertools.product(
        ("periodic", "open"), ("auto", "bound"), (0, 32, 128)
    ):
        source = "hubbard-8x8" + ":periodic" * (edge == "periodic")
        found = hc.estimate(source, error=64 * PER_SITE, guarantee=guarantee, ancillas=ancillas)
        gates = (f"{n:.2e}" if n else 0 for n in (found.toffoli_count, found.t_count))
        total = f"{found.t_equivalent:.2e}", f"{found.t_equivalent / CAMPBELL:.2f}"
        print_row(edge, found.kind, found.qubits, found.steps, *gates, *total)


def measured_shifts() -> None:
    print_header("The ground level's shift", "Input", "Step", "Measured", "Estimated", "Bound")
    for source, sites in MEASURED.items():
        found = hc.estimate(source, error=sites * PER_SITE, formula="tiles")
        measured, bound = (
            hc.compile(source, **found.recipe | {"guarantee": kind, "effort": 0}).report.error.value
            for kind in ("measured", "bound")
        )
        errors = (f"{error:.1e}" for error in (measured, found.budget["trotter"], bound))
        print_row(source, f"{found.time_step:.3f}", *errors)


def random_models(seed: int, count: int) -> Iterator[HoppingModel]:
    """Graphs of three or four sites with both spins, or of up to eight without spin."""
    rng = np.random.default_rng(seed)
    for _ in range(count):
        spins = int(rng.integers(1, 3))
        sites = int(rng.integers(3, 8 // spins + 1))
        pairs = np.array(list(itertools.combinations(range(sites), 2)))
        bonds = rng.permutation(pairs)[: rng.integers(2, 2 * sites)]
        weights = rng.choice([[-1.0, -1.0], [-1.0, 1.0], [-1.0, -0.3]])
        hops = symmetric(sites, bonds, rng.choice(weights, len(bonds)))
        u, size = rng.choice([0, 0.1, 1, 4, -4, 12, 40]), spins * sites
        on_site = [(2 * k, 2 * k + 1) for k in range(sites)]
        coupled = on_site if spins == 2 else bonds
        yield HoppingModel(
            scipy.sparse.kron(hops, scipy.sparse.eye_array(spins), "csr"),
            rng.choice([0, 0, 0.5, 3]) * rng.normal(size=size),
            symmetric(size, coupled, np.full(len(coupled), u / 4)),
            0.0,
        )


def largest_shift(error: HoppingError, step: float, correction: float) -> float:
    """Over all levels of the whole Fock space, from dense matrices."""
    model, size = error.interaction.model, len(error.interaction.model.fields)
    letters = np.diag([1.0, -1.0]), np.eye(2, k=1), np.eye(2)
    factors = ([letters[np.sign(j - k) + 1] for j in range(size)] for k in range(size))
    modes = [scipy.sparse.csr_array(functools.reduce(np.kron, own)) for own in factors]
    z = np.array([1 - 2 * (a.T @ a).diagonal() for a in modes])
    v = model.fields @ z + (z * (model.couplings @ z)).sum(axis=0) / 2
    layers = [
        sum(w * modes[p].T @ modes[q] for (p, q), w in own.todok().items()).toarray()
        for own in error.layers
    ]
    half, stretch = np.diag(np.exp(-0.5j * step * v)), 1 + correction * step**2
    for layer in layers:
        half = scipy.linalg.expm(-0.5j * step * stretch * layer) @ half
    levels = np.sort(-np.angle(np.linalg.eigvals(half.T @ half))) / step
    return float(np.abs(levels - np.linalg.eigvalsh(np.diag(v) + sum(layers))).max())


def random_shifts(count: int = 150) -> None:
    columns = ("Steps", "Most shift over the estimate", "Median", "Most shift over the bound")
    print_header("Every level of random models", "Seed", *columns)
    for seed in (0, 1, 2):
        ratios = []
        for model in random_models(seed, count):
            tiling = next(tilings(model.hops))
            error = HoppingError(Interaction(model), [hops_on(model.hops, own) for own in tiling])
            for step in (error.longest, error.longest / 4):
                own = largest_shift(error, step, correction := error.correction)
                plain, bound = largest_shift(error, step, 0.0), error.bound(step, of_energy=True)
                ratios.append(
                    (own / (error.shift(step, correction) + 1e-9), plain / (bound / step + 1e-9))
                )
        most, median = np.max(ratios, axis=0), np.median(ratios, axis=0)
        print_row(seed, len(ratios), f"{most[0]:.3f}", f"{median[0]:.2f}", f"{most[1]:.2f}")


def counted_programs() -> None:
    columns = ("Steps", "Rotations", "Toffolis", "Other T gates", "Qubits", "Seconds")
    print_header("The model / the program", "Input", "Options", *columns)
    for source, options in COUNTED:
        start = time.perf_counter()
        found = hc.estimate(source, **options)
        seconds, rotations = time.perf_counter() - start, found.rotations_per_step * found.steps
        own = found.counted
        assert own is not None
        exact_steps = 0.76 * np.pi / found.budget["phase_estimation"] / found.time_step
        exact_steps += found.short_steps
        t = round(found.t_count / exact_steps - found.rotations_per_step * found.t_per_rotation)
        pairs = (
            (found.steps, own.steps),
            (rotations, own.rotations),
            (found.toffoli_count, own.toffolis),
            (t * found.steps, own.t),
            (found.qubits, own.qubits),
        )
        named = ", ".join(f"{name} {value}" for name, value in options.items() if name != "error")
        print_row(source, named, *(f"{a:,} / {b:,}" for a, b in pairs), f"{seconds:.1f}")


if __name__ == "__main__":
    beside_campbell()
    counted_programs()
    measured_shifts()
    random_shifts()
