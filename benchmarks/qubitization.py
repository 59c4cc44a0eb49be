"""Toffolis for a ground energy within 1.6 mHa, beside OpenFermion's formulas.

Everyone gives 1.0 mHa to phase estimation and 0.6 to the rest. OpenFermion's columns get the best
width of lookup, the cheapest truncation whose correlation energy passes even by luck, and 10 bits
for coefficients and 16 for angles, unchecked. Ours pays for its rounding out of the 0.6.
At equal slope, their steps too are set by λ·sin θ at our bound on the energy, in place of λ.
"""

from __future__ import annotations

import contextlib
import functools
import json
import math
import tempfile
from collections.abc import Iterable, Iterator
from dataclasses import replace
from pathlib import Path
from typing import Any
from unittest import mock

import numpy as np
import openfermion
from openfermion.resource_estimates.df import compute_cost_df
from openfermion.resource_estimates.sparse.costing_sparse import cost_sparse
from openfermion.resource_estimates.thc.compute_cost_thc import compute_cost as cost_thc

import hamsim_compiler as hc
from benchmarks.inputs import print_header, print_row, run_measured, save_figure
from hamsim_compiler.driver.prepare import prepare_job
from hamsim_compiler.experiments.estimate.qubitization import factorised
from hamsim_compiler.experiments.estimate.qubitization.design import Goal, TooWideError, slope_of
from hamsim_compiler.experiments.estimate.qubitization.factorised import Factorisations
from hamsim_compiler.experiments.estimate.qubitization.listed import sparse_designs
from hamsim_compiler.experiments.estimate.qubitization.response import Response, response_of
from hamsim_compiler.ir.program import AND, TOFFOLI
from hamsim_compiler.ir.squares import Hops
from hamsim_compiler.passes.block_encoding.compression import Compression
from hamsim_compiler.passes.block_encoding.encoding import BlockEncoding
from hamsim_compiler.passes.block_encoding.factorised import Terms, factorised_encoding
from hamsim_compiler.passes.block_encoding.sparse import (
    Integrals,
    least_norm_shift,
    sparse_encoding,
)
from hamsim_compiler.passes.block_encoding.walk import walk_estimation, walk_step

PHASE_ERROR, TRUNCATION, BITS, ANGLE_BITS = 1e-3, 6e-4, 10, 16
MOLECULES = {name: (name, {}) for name in ("lih", "beh2", "h2o", "n2", "h2o_631g")}
MOLECULES["N2, cc-pVDZ"] = ("N 0 0 0; N 0 0 1.098", {"basis": "cc-pvdz"})
UNSEEN = {
    "CH4": ("C 0 0 0; H .63 .63 .63; H -.63 -.63 .63; H -.63 .63 -.63; H .63 -.63 -.63", {}),
    "HF, 6-31G": ("F 0 0 0; H 0 0 0.92", {"basis": "6-31g"}),
    "OH radical, 6-31G": ("O 0 0 0; H 0 0 0.97", {"basis": "6-31g"}),
    "CH radical, 6-31G": ("C 0 0 0; H 0 0 1.12", {"basis": "6-31g"}),
    "NO radical": ("N 0 0 0; O 0 0 1.15", {}),
    "CO": ("C 0 0 0; O 0 0 1.13", {}),
    "C2": ("C 0 0 0; C 0 0 1.24", {}),
    "H8 at 1.6 Å": ("; ".join(f"H 0 0 {1.6 * k}" for k in range(8)), {}),
    "N2 at 1.6 Å": ("N 0 0 0; N 0 0 1.6", {}),
}
FEMOCO = Path(openfermion.__file__).parent / "resource_estimates" / "integrals" / "eri_reiher.h5"
# Qubits and Toffolis, as quoted from Low et al. (2025).
RECORD = 1137, 3.41e8
# It has 76 orbitals in cc-pVDZ.
ACETIC_ACID = (
    "C 0 0.155 0; C 1.058 -0.918 0; O 0.189 1.349 0; O -1.245 -0.383 0; H -1.865 0.366 0; "
    "H 2.042 -0.450 0; H 0.947 -1.557 0.880; H 0.947 -1.557 -0.880"
)
# The 1-norm, the centre, the Toffolis of a step, and the change to the Hamiltonian.
Truncated = tuple[float, float, int, Hops]


def best_lookup(entries: int, bits: int) -> tuple[int, int]:
    """OpenFermion's own stops where a single column is best."""
    return min(
        ((k, math.ceil(entries / 2**k) + bits * (2**k - 1)) for k in range(20)),
        key=lambda each: each[1],
    )


def sparse_step(size: int, terms: int) -> int:
    """Its formula has 32 columns, in whose place come the best."""
    bits = BITS + 8 * math.ceil(math.log2(size)) + 4
    step = cost_sparse(2 * size, 1.0, terms, PHASE_ERROR, BITS, 20_000)[0]
    return step - math.ceil(terms / 32) - 31 * bits + best_lookup(terms, bits)[1]


def factorised_step(size: int, rank: int, vectors: int) -> int:
    with mock.patch.object(compute_cost_df, "QR", best_lookup):
        return compute_cost_df.compute_cost(
            2 * size, 1.0, PHASE_ERROR, rank, vectors, BITS, ANGLE_BITS, 20_000
        )[0]


def sparse_truncations(response: Response) -> Iterator[Truncated]:
    shifted = least_norm_shift(response.hops, int(response.filled.sum()))
    for threshold in 10 ** -np.arange(1.5, 6, 0.1):
        kept = replace(shifted, two_body=shifted.two_body * (np.abs(shifted.two_body) > threshold))
        weights = Integrals.of(kept).weights
        step = sparse_step(len(kept.one_body), len(weights))
        yield np.abs(weights).sum(), kept.constant, step, kept - shifted


def factorised_truncations(response: Response, *, is_shifted: bool) -> Iterator[Truncated]:
    size = len(response.orbitals)
    target = Compression(
        response.hops, response.filled if is_shifted else None, np.ones((size, size))
    )
    whole = target.plain(int((target.spectrum > 1e-10).sum()))
    for threshold in 10 ** -np.arange(1, 6, 0.1):
        kept = np.abs(whole.weights) * whole.sizes[..., None] > threshold
        squares, change = target.completed(replace(whole, weights=whole.weights * kept))
        levels = np.linalg.eigvalsh(squares.one_body)
        middle, quadratic = is_shifted * np.median(levels), (squares.sizes**2).sum() / 4
        centre = squares.constant + quadratic + middle * (response.filled.sum() - size)
        step = factorised_step(size, int(kept.any(axis=2).sum()), int(kept.sum()))
        yield np.abs(levels - middle).sum() + quadratic, centre, step, change


def cheapest(response: Response, truncations: Iterable[Truncated]) -> list[float]:
    """The Toffolis by the 1-norm and by the slope. The truncations come from the cheapest up.

    The mean field that one loses is given back.
    """
    for norm, centre, step, change in truncations:
        change = replace(change, one_body=change.one_body - response.field(change))
        if response.size(change) < 10 * TRUNCATION and abs(response.shift(change)) <= TRUNCATION:
            slope = slope_of(norm, centre - response.offset(change), response.ceiling_after(0))
            return [step * math.ceil(math.pi * each / (2 * PHASE_ERROR)) for each in (norm, slope)]
    return [math.inf] * 2


def toffolis(encoding: BlockEncoding) -> int:
    return walk_step(encoding).count(TOFFOLI, AND)


def molecules() -> None:
    columns = ("Sparse, shifted", "Double-factorised", "The same, shifted")
    print_header(
        "Toffolis",
        "Molecule",
        *columns,
        "hamsim",
        "Ratio",
        "At equal slope",
        "Qubits",
        "1-norm",
        "Slope",
        "Evidence",
        "Own split",
    )
    ratios, equal = [], []
    for name, (source, options) in MOLECULES.items():
        response = response_of(
            prepare_job(source, None, options).evolution.molecule, "auto", 1.6e-3
        )
        kinds = [factorised_truncations(response, is_shifted=each) for each in (False, True)]
        theirs, sloped = np.transpose(
            [cheapest(response, each) for each in (sparse_truncations(response), *kinds)]
        )
        ours, free = (
            hc.estimate(source, method="qubitization", phase_error=share, **options)
            for share in (PHASE_ERROR, None)
        )
        ratios.append([ours.toffoli_count / min(each) for each in (theirs, sloped)])
        counts = (f"{count:.2e}" for count in (*theirs, ours.toffoli_count))
        norms = f"{ours.one_norm:.3g}", f"{ours.walk.slope:.3g}"
        print_row(
            name,
            *counts,
            *(f"{each:.2f}" for each in ratios[-1]),
            ours.qubits,
            *norms,
            ours.kind,
            f"{free.toffoli_count:.2e}",
        )
        equal.append((name, *at_equal_parameters(response)))
    plain, level = np.exp(np.log(ratios).mean(axis=0))
    print(f"\nGeometric mean: {plain:.2f}, and {level:.2f} at equal slope")
    print_header(
        "Toffolis a step at equal parameters",
        "Molecule",
        "Sparse",
        "OpenFermion",
        "Double-factorised",
        "OpenFermion",
    )
    for row in equal:
        print_row(*row)


def at_equal_parameters(response: Response) -> tuple[int, int, int, int]:
    """Every integral, and up to five squares for each orbital with all their eigenvectors."""
    size, integrals = len(response.orbitals), Integrals.of(response.hops)
    target = Compression(response.hops, None, np.ones((size, size)))
    rank = min(5 * size, int((target.spectrum > 1e-10).sum()))
    terms = Terms.of(target.completed(target.plain(rank))[0])
    return (
        toffolis(sparse_encoding(integrals, BITS)[0]),
        sparse_step(size, len(integrals.weights)),
        toffolis(factorised_encoding(terms, ANGLE_BITS, BITS, BITS)[0]),
        factorised_step(size, rank, rank * size),
    )


def estimates() -> None:
    """CCSD(T) is made to judge molecules whose shift full CI can measure."""
    print_header(
        "True shift / estimated shift", "Molecule", "Judged by", "Double-factorised", "Sparse"
    )
    goal = Goal(1.6e-3, PHASE_ERROR, None)
    for name, (source, options) in UNSEEN.items():
        molecule = prepare_job(source, None, options).evolution.molecule
        judge, exact = (
            response_of(molecule, each, goal.error) for each in ("estimated", "measured")
        )
        ratios = []
        for designs in (Factorisations(judge, goal, 1, 0).designs(), sparse_designs(judge, goal)):
            with mock.patch.object(judge, "sizes", wraps=judge.sizes) as sizes:
                stated = next(
                    filter(lambda e: e <= goal.room, (sum(d.errors.values()) for d in designs))
                )
            change = functools.reduce(Hops.__add__, sizes.call_args.args[0])
            true = exact.shift(change) + exact.offset(change) - judge.offset(change)
            ratios.append(f"{abs(true) / stated:.2f}")
        print_row(name, judge.method, *ratios)


def femoco() -> None:
    """The published ranks and 1-norms are those of Lee et al. (2021)."""
    print_header("FeMoco, 108 spin orbitals", "Method", "Toffolis", "Qubits", "Seconds", "GB")
    settings = {"n": 108, "dE": PHASE_ERROR, "chi": BITS, "beta": ANGLE_BITS, "stps": 20_000}
    for name, (_, count, qubits) in (
        (
            "OpenFermion, double-factorised",
            compute_cost_df.compute_cost(lam=294.8, L=360, Lxi=13031, **settings),
        ),
        ("OpenFermion, tensor hypercontraction", cost_thc(lam=306.3, M=350, **settings)),
    ):
        print_row(name, f"{count:.2e}", qubits, "", "")
    print_measured(f"{FEMOCO} --electrons 54")


def largest() -> None:
    print_header("Acetic acid, 152 spin orbitals", "Method", "Toffolis", "Qubits", "Seconds", "GB")
    print_measured(f"'{ACETIC_ACID}' --basis cc-pvdz")


def print_measured(source: str) -> None:
    """The command's figures, with the time that it takes to write the program."""
    command = f"estimate {source} --method qubitization --phase-error {PHASE_ERROR} --json"
    with tempfile.TemporaryDirectory() as folder:
        with (record := Path(folder) / "found.json").open("w") as stream:
            seconds, memory = run_measured(f"{command} -o {folder}/walk.qasm", output=stream)
        found, size = json.loads(record.read_text()), (Path(folder) / "walk.qasm").stat().st_size
    print_row(
        "hamsim", f"{found['toffoli_count']:.2e}", found["qubits"], round(seconds), f"{memory:.1f}"
    )
    print(
        f"\n{found['one_norm']:.4g}, {found['steps']} steps, {found['walk']}, "
        f"{found['budget']}, {size / 1e6:.0f} MB"
    )


def trade() -> None:
    """What each limit on the ancillas gives for FeMoco. The fit does not depend on it."""
    goal = Goal(1.6e-3, PHASE_ERROR, None)
    molecule = prepare_job(str(FEMOCO), None, {"electrons": 54}).evolution.molecule
    designs = Factorisations(response_of(molecule, "auto", goal.error), goal, 1, 0).designs()
    with mock.patch.object(factorised, "in_batches", wraps=factorised.in_batches) as calls:
        design = next(each for each in designs if sum(each.errors.values()) <= goal.room)
    design_of, points = functools.cache(calls.call_args.args[0]), []
    print_header("FeMoco with fewer ancillas", "Qubits", "Toffolis")
    with contextlib.suppress(TooWideError):
        while True:
            program = walk_estimation(design.encoding, design.steps, ())
            points.append((program.num_qubits, program.count(TOFFOLI, AND)))
            print_row(points[-1][0], f"{points[-1][1]:.2e}")
            goal = replace(goal, ancillas=int(0.93 * design.ancillas))
            design = factorised.in_batches(lambda *how, g=goal: replace(design_of(*how), goal=g))

    def draw(figure: Any) -> None:
        axes = figure.subplots()
        axes.plot(*zip(*points[::-1], strict=True), "o-", drawstyle="steps-post", label="hamsim")
        axes.plot(*RECORD, "k*", ms=10, label="Low et al. (2025)")
        axes.set(xlabel="Logical qubits", ylabel="Toffolis in one run", ylim=(0, None))
        axes.legend(frameon=False)

    save_figure("femoco", draw, (6, 4))


if __name__ == "__main__":
    molecules()
    estimates()
    femoco()
    trade()
    largest()
