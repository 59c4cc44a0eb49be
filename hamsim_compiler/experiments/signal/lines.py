"""The levels that an initial state is expected to have. They choose the times, and no answer."""

import math

import numpy as np

from hamsim_compiler.driver.job import Job
from hamsim_compiler.exceptions import InputError
from hamsim_compiler.ir.kernels import serial_algebra
from hamsim_compiler.ir.orbitals import Molecule
from hamsim_compiler.passes.grouping.fermionic.compressed.spectrum import double_excitations
from hamsim_compiler.planner.neighbours import determinants_of
from hamsim_compiler.report.signals import Lines
from hamsim_compiler.simulation.determinants.levels import LevelSimulator
from hamsim_compiler.simulation.krylov import Operator, spectral_weights
from hamsim_compiler.simulation.state_energy import state_energy
from hamsim_compiler.simulation.statevector.evolution import hamiltonian_operator
from hamsim_compiler.simulation.statevector.sector import Sector
from hamsim_compiler.simulation.statevector.state_error import vector_work

_PRODUCTS, _FEWEST_PRODUCTS, _MOST_WORK = 90, 30, 4e10
# Rounding brings in levels of other symmetries, with less weight than this.
_LEAST_WEIGHT = 1e-9
# The weight that may lie above a window, and the room in it below the lowest level.
_OUTSIDE, _ROOM = 2e-3, 0.15
_BINS = 256
LANCZOS, PERTURBATION, UNKNOWN = "Lanczos's method", "perturbation theory", "the overlap alone"


@serial_algebra()
def lines_of(job: Job) -> tuple[Lines, bool]:
    """For a job whose metric follows its one state; and whether the lowest level is exact."""
    evolution, terms = job.evolution, job.evolution.hamiltonian
    if (own := determinants_of(evolution, job.accuracy)) is not None and not job.system.local:
        assert evolution.molecule is not None
        if (products := _affordable(own.product_work)) is not None:
            constant = evolution.molecule.constant
            return _by_lanczos(LevelSimulator(own).apply, own.start().ravel(), products, constant)
    elif (sector := Sector.holding(terms, evolution.start)) is not None and (
        products := _affordable(vector_work(len(terms), sector.dimension, 20))
    ):
        apply = hamiltonian_operator(terms, sector)
        return _by_lanczos(apply, sector.start(), products, terms.constant)
    assert evolution.start is not None
    energy, molecule = state_energy(terms, evolution.start), evolution.molecule
    if energy is None:
        raise InputError("the energy of this initial state is out of reach; try a simpler one")
    if molecule is not None and evolution.occupations is not None and not job.system.local:
        return _by_perturbation(molecule, energy), False
    return _by_overlap(job, energy), False


def span_of(lines: Lines) -> float:
    """The width of a window that holds all but a trace of the weight."""
    above = np.cumsum(lines.weights[::-1])[::-1]
    top = lines.energies[int(np.flatnonzero(above > _OUTSIDE * above[0])[-1])]
    return (top - lines.energies[0]) * (1 + lines.blur) / (1 - _ROOM)


def window_of(lines: Lines, step_time: float) -> tuple[float, float]:
    """The energies that steps of this length tell apart, with room below the lowest level."""
    width = math.tau / step_time
    low = lines.energies[0] - max(_ROOM * width, (width - span_of(lines)) / 2)
    return low, low + width


def _affordable(work: float) -> int | None:
    products = min(_PRODUCTS, int(_MOST_WORK / work))
    return products if products >= _FEWEST_PRODUCTS else None


def _by_lanczos(
    apply: Operator, start: np.ndarray, products: int, constant: float
) -> tuple[Lines, bool]:
    energies, weights, doubts = spectral_weights(apply, start, products)
    kept = weights > _LEAST_WEIGHT
    energies, weights, doubts = energies[kept], weights[kept], doubts[kept]
    # Lanczos's method finds a level again once it has converged.
    firsts = np.flatnonzero(np.diff(energies, prepend=-np.inf) > 1e-7 * np.abs(energies).max())
    weights, energies = np.add.reduceat(weights, firsts), energies[firsts] + constant
    is_exact = doubts[: [*firsts, len(doubts)][1]].min() < 1e-5 * (np.ptp(energies) or 1.0)
    return Lines(energies.tolist(), weights.tolist(), 0.08, LANCZOS), bool(is_exact)


def _by_perturbation(molecule: Molecule, energy: float) -> Lines:
    """Each double excitation happens by itself, with the odds that it has beside the reference."""
    places, gaps, _ = double_excitations(molecule)
    couplings, gaps = molecule.canonical_two_body[places], np.maximum(gaps, 0.05)
    odds = np.abs(couplings * (2 * couplings - couplings.transpose(0, 3, 2, 1)))
    odds = odds / (gaps**2 + 4 * couplings**2)
    # A half-filled orbital gives or takes one electron, and not from another such orbital.
    (a, i, b, j), density = places, molecule.density
    is_half = density % 1 > 0
    is_barred = (is_half[a] & (is_half[i] | (a == b))) | (is_half[j] & (is_half[b] | (i == j)))
    odds *= ~is_barred * density[i] * density[j] * (1 - density[a]) * (1 - density[b])
    lowering = float((odds * gaps).sum())
    top = 2 * float(gaps.max()) + 2 * lowering + 8 * float((odds * gaps**2).sum()) ** 0.5
    bins = np.maximum(1, (gaps * _BINS / top).astype(int))
    rates = np.bincount(bins.ravel(), odds.ravel(), _BINS)
    weights = np.fft.ifft(np.exp(np.fft.fft(rates) - rates.sum())).real
    kept = np.flatnonzero((weights > _LEAST_WEIGHT) | (np.arange(_BINS) == 0))
    energies = energy - lowering + kept * top / _BINS
    return Lines(energies.tolist(), np.abs(weights[kept]).tolist(), 0.25, PERTURBATION)


def _by_overlap(job: Job, energy: float) -> Lines:
    """The rest of the weight may be at any distance, up to that of several excitations."""
    terms, overlap = job.evolution.hamiltonian, job.system.overlap
    if overlap is None:
        raise InputError(
            "this system is too large to find the initial state's overlap with the ground state, "
            "which sets the times; set initial_state to 'ground'"
        )
    weight = min(overlap.value, 0.999)
    # Flipping one qubit changes the energy by at most twice the terms that act on it.
    top = 4 * float((np.abs(terms.coefficients) @ (terms.letters() > 0)).max())
    gaps = np.geomspace(job.accuracy.error, top, 30)
    lowest = energy - (1 - weight) * float(gaps.mean())
    weights = [weight, *[(1 - weight) / len(gaps)] * len(gaps)]
    return Lines([lowest, *(lowest + gaps).tolist()], weights, 0.3, UNKNOWN)
