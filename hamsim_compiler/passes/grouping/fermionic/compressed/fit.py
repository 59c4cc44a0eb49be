"""Fitting fragments to the two-body integrals, by L-BFGS with analytic gradients.

A fragment has orbitals U and couplings J, and adds Σ J_xy·U_px·U_qx·U_ry·U_sy to (pq|rs): the
compressed double factorisation of Cohn, Motta and Parrish (2021), with the penalty on J of Oumarou
et al. (2024). A group may also have a symmetry shift ξ, which adds δ_pq·ξ_rs + ξ_pq·δ_rs and is a
one-body operator at a fixed number of electrons (Loaiza and Izmaylov 2023).
"""

from __future__ import annotations

import functools
import itertools
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from hamsim_compiler.ir.bits import Flags, Indices, Reals
from hamsim_compiler.ir.kernels import in_parallel, serial_algebra
from hamsim_compiler.passes.grouping.fermionic.compressed.loss import Loss
from hamsim_compiler.passes.grouping.fermionic.pairs import leading_squares, pairs_of

# The steps that L-BFGS remembers, and the iterations for which a preconditioner serves. A longer
# memory or fresher preconditioners make each iteration dearer, and hardly lower the loss.
_MEMORY, _REFRESH = 8, 16
_NOISE = 0.03
_THREADED_WORK = 1.5e7


@dataclass(frozen=True, eq=False)
class Fit:
    """The ``bases`` and ``couplings`` of the fragments, their groups, and the groups' shifts."""

    bases: np.ndarray
    couplings: np.ndarray
    groups: Indices
    shifts: np.ndarray

    def __len__(self) -> int:
        return len(self.groups)

    @classmethod
    def empty(cls, size: int, groups: int) -> Fit:
        """No fragments yet."""
        none = np.zeros((0, size, size))
        return cls(none, none, np.zeros(0, np.int64), np.zeros((groups, size, size)))

    def resized(self, rank: int, leading: Reals, seed: int) -> Fit:
        """With this many fragments, spread evenly. A group keeps its strongest.

        New ones are empty, in about the eigenbases of the ``leading`` squares of the integrals.
        """
        generator, found = np.random.default_rng([seed, rank]), []
        for group, count in enumerate(np.bincount(groups := even_groups(rank, len(self.shifts)))):
            own = np.flatnonzero(self.groups == group)
            sizes = np.linalg.norm(self.couplings[own], axis=(1, 2))
            kept = np.sort(own[np.argsort(-sizes, kind="stable")[:count]])
            found += [(self.bases[k], self.couplings[k]) for k in kept]
            for k in range(len(kept), count):
                noise = generator.normal(scale=_NOISE / 2, size=leading.shape[1:])
                basis = np.linalg.eigh(leading[(k + 1) % len(leading)] + noise + noise.T)[1]
                found.append((basis, 0 * basis))
        bases, couplings = map(np.array, zip(*found, strict=True))
        return Fit(bases, couplings, groups, self.shifts)

    def tensor(self, group: int, rows: Any = slice(None), columns: Any = slice(None)) -> Reals:
        """What a group adds to the (pq|rs) with p and r among these rows, and q and s the columns.

        The shift is left out.
        """
        bases = self.bases[self.groups == group].mT
        densities = bases[:, :, rows, None] * bases[:, :, None, columns]
        flat = densities.reshape(*bases.shape[:2], -1)
        fields = self.couplings[self.groups == group] @ flat
        return np.asarray(
            np.tensordot(flat, fields, ((0, 1), (0, 1))).reshape(densities.shape[2:] * 2)
        )


def even_groups(rank: int, count: int) -> Indices:
    """The group of each fragment."""
    return np.arange(rank) * count // rank


def leading_roots(integrals: Reals) -> Reals:
    """The matrices whose squares add up to packed integrals, the largest first."""
    return _unpacked(leading_squares(integrals)[1])


@serial_algebra()
def fit_fragments(
    loss: Loss,
    start: Fit,
    penalties: Reals,
    iterations: int,
    *,
    with_shift: bool,
    mask: Flags | None = None,
) -> tuple[Fit, float]:
    """Improve a fit. SciPy's L-BFGS can neither keep the bases orthogonal nor be preconditioned.

    Args:
        loss: What to make small.
        start: The fragments to begin with, whose number and groups are kept.
        penalties: For each group, the charge on its squared couplings.
        iterations: The most to make.
        with_shift: Whether each group has a symmetry shift.
        mask: Couplings outside it are held at 0.

    Returns:
        The fit, and its loss without the penalties.
    """
    objective = _Objective(loss, start, penalties, with_shift, mask)
    point = objective.start
    value, gradient, own = objective(point)
    memory: list[tuple[np.ndarray, np.ndarray, float]] = []
    for iteration in range(iterations):
        if iteration < _REFRESH or iteration % _REFRESH == 0:
            precondition = objective.preconditioner(point)
        step = _direction(gradient, memory, precondition)
        for _ in range(12):
            trial = objective.moved(point, step)
            found = objective(trial)
            if found[0] < value + 1e-4 * float(gradient @ step):
                break
            step *= 0.3
        else:
            if not memory:
                break
            memory = []
            continue
        change = found[1] - gradient
        if (curvature := float(step @ change)) > 0:
            memory = [*memory[1 - _MEMORY :], (step, change, curvature)]
        point, (value, gradient, own) = trial, found
    return Fit(point[0], point[1], start.groups, _unpacked(point[2])), own


def _direction(
    gradient: np.ndarray,
    memory: Sequence[tuple[np.ndarray, np.ndarray, float]],
    precondition: Callable[[np.ndarray], np.ndarray],
) -> np.ndarray:
    step, factors, scale = -gradient, [], 0.1
    for move, change, curvature in memory[::-1]:
        factors.append(float(move @ step) / curvature)
        step -= factors[-1] * change
    if memory:
        _, change, curvature = memory[-1]
        scale = curvature / (float(change @ precondition(change)) or np.inf)
    step = precondition(step) * scale
    for (move, change, curvature), factor in zip(memory, factors[::-1], strict=True):
        step += (factor - float(change @ step) / curvature) * move
    return np.asarray(step)


_Point = tuple[np.ndarray, np.ndarray, np.ndarray]


class _Objective:
    """A step holds a rotation of each basis within itself, and the changes to J and to ξ."""

    def __init__(
        self, loss: Loss, fit: Fit, penalties: Reals, with_shift: bool, mask: Flags | None
    ) -> None:
        self._loss, self._groups, self._with_shift = loss, fit.groups, with_shift
        size, dtype, pairs = fit.bases.shape[1], loss.factors.dtype, len(loss.integrals)
        self._pairs = pairs_of(size)
        self._scales, self._unit = self._pairs.scales.astype(dtype), self._pairs.unit.astype(dtype)
        self._penalties = penalties[fit.groups, None, None].astype(dtype)
        self._mask = np.ones((), dtype) if mask is None else mask.astype(dtype)
        ends = np.searchsorted(fit.groups, np.arange(len(penalties) + 1))
        self._members = [slice(*pair) for pair in itertools.pairwise(ends)]
        self._tensors = np.empty((len(penalties), pairs, pairs), dtype)
        self._work = np.empty((2, len(fit), size, pairs), dtype)
        self._diagonal = np.flatnonzero(self._unit)
        self._is_threaded = iteration_work(size, len(fit), len(penalties)) > _THREADED_WORK
        # With a shift, couplings to the total number would be a second way to say the same.
        self._is_centred = with_shift and mask is None
        shifts = self._pairs.entries(fit.shifts) * self._scales
        self.start = (
            fit.bases.astype(dtype),
            fit.couplings.astype(dtype) * self._mask,
            shifts.astype(dtype),
        )

    def __call__(self, point: _Point) -> tuple[float, np.ndarray, float]:
        """The objective, its gradient, and the loss without the penalty."""
        bases, couplings, shifts = point
        tensors, pairs, size = self._tensors, len(self._unit), bases.shape[1]
        densities, fields = self._work
        by_basis, by_coupling = np.empty((2, *bases.shape), bases.dtype)

        def spread(own: slice) -> None:
            densities[own] = self._pairs.densities(bases[own].mT)
            np.matmul(couplings[own], densities[own], out=fields[own])

        def add_up(rows: slice) -> float:
            for tensor, own, shift in zip(tensors, self._members, shifts, strict=True):
                left, right = densities[own].reshape(-1, pairs), fields[own].reshape(-1, pairs)
                np.matmul(left[:, rows].T, right, out=tensor[rows])
                tensor[rows, self._diagonal] += shift[rows, None]
                tensor[rows][self._unit[rows] > 0] += shift
            return self._loss.descend(tensors, rows)

        def take_apart(half: slice) -> None:
            for tensor, members in zip(tensors, self._members, strict=True):
                own = slice(max(half.start, members.start), min(half.stop, members.stop))
                np.matmul(
                    densities[own].reshape(-1, pairs), tensor, out=fields[own].reshape(-1, pairs)
                )
            by_coupling[half] = fields[half] @ densities[half].mT
            by_density = _unpacked(couplings[half] @ fields[half])
            columns = bases[half].mT[..., None]
            by_basis[half] = (by_density @ columns).reshape(-1, size, size) @ bases[half]

        self._in_halves(spread, len(bases))
        loss = sum(self._in_halves(add_up, pairs))
        self._in_halves(take_apart, len(bases))
        by_coupling += self._penalties * couplings
        gradient = (
            4 * (by_basis.mT - by_basis),
            by_coupling + by_coupling.mT,
            4 * (tensors @ self._unit),
        )
        penalty = float((self._penalties * couplings**2).sum())
        return loss + penalty, np.concatenate([each.ravel() for each in gradient]), loss

    def moved(self, point: _Point, step: np.ndarray) -> _Point:
        """Cayley's transform keeps the bases orthogonal."""
        bases, couplings, shifts = point
        turns, changes, rest = self._split(step)
        unit = np.eye(bases.shape[1], dtype=bases.dtype)
        # For small turns in single precision, its series is quicker than a solver.
        if np.abs(turns).sum(axis=1).max() < 0.6 and bases.itemsize == 4:
            power, rotations = turns / 2, unit + turns / 2
            for _ in range(4):
                rotations, power = rotations + rotations @ power, power @ power
        else:
            rotations = np.linalg.solve(unit - turns / 2, unit + turns / 2)
        return bases @ rotations, couplings + changes, shifts + rest

    def preconditioner(self, point: _Point) -> Callable[[np.ndarray], np.ndarray]:
        """About the inverse curvature, for each fragment alone and with separable weights."""
        bases, couplings, _ = point
        own = self._loss.pair_weights.astype(bases.dtype)
        weights, densities = own[self._groups], self._pairs.densities(bases.mT)
        overlaps = (densities * weights[:, None]) @ densities.mT
        squares = couplings @ overlaps @ couplings
        diagonal = np.einsum("kpp->kp", squares)
        stiffness = (diagonal[:, :, None] + diagonal[:, None] - 2 * squares) * (
            (bases**2).mT @ _unpacked(weights * self._scales) @ bases**2
        )
        typical = float(np.abs(self._loss.integrals.diagonal()).mean())
        floor = (0.03 * typical * weights.mean(axis=1)[:, None, None]) ** 2
        stiffness += 0.02 * stiffness.mean(axis=(1, 2), keepdims=True) + floor
        values, vectors = np.linalg.eigh(overlaps)
        values += 0.3 * values.mean(axis=1, keepdims=True)
        hardness, back = (values[:, :, None] * values[:, None] + self._penalties, vectors.mT)
        softness = 0.25 * self._with_shift / (own * (own @ self._unit)[:, None])

        def apply(vector: np.ndarray) -> np.ndarray:
            turns, changes, rest = self._split(vector)
            changes = vectors @ (back @ (self._allowed(changes)) @ vectors / hardness) @ back
            parts = turns / stiffness, self._allowed(changes), rest * softness
            return np.concatenate([each.ravel() for each in parts])

        return apply

    def _allowed(self, couplings: np.ndarray) -> np.ndarray:
        if not self._is_centred:
            return np.asarray(couplings * self._mask)
        couplings = couplings - couplings.mean(axis=1, keepdims=True)
        return np.asarray(couplings - couplings.mean(axis=2, keepdims=True))

    def _split(self, vector: np.ndarray) -> _Point:
        size = 2 * self.start[0].size
        turns, changes = vector[:size].reshape(2, *self.start[0].shape)
        return turns, changes, vector[size:].reshape(self.start[2].shape)

    def _in_halves(self, job: Callable[[slice], Any], count: int) -> list[Any]:
        """The halves are the same for any number of threads, and so are the last bits."""
        if not self._is_threaded:
            return [job(slice(0, count))]
        halves = slice(0, count // 2), slice(count // 2, count)
        return in_parallel(functools.partial(job, half) for half in halves)


def iteration_work(size: int, rank: int, groups: int) -> float:
    """What one iteration costs, in the unit of ``measurement``."""
    pairs = size * (size + 1) / 2
    return (
        pairs**2 * (rank * size / 10 + groups * (groups + 4))
        + rank * size**2 * (10 * size + 300)
        + 1e6
    )


def _unpacked(vectors: np.ndarray) -> np.ndarray:
    pairs = pairs_of(int((2 * vectors.shape[-1]) ** 0.5))
    return pairs.symmetric(vectors * (1 / pairs.scales).astype(vectors.dtype))
