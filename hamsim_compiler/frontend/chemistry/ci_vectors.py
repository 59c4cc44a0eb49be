"""PySCF's CI vectors as states over our spin orbitals."""

import functools
import math
from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from hamsim_compiler.exceptions import InputError
from hamsim_compiler.frontend.text import warn
from hamsim_compiler.ir.bits import Flags, Indices, Reals, pack
from hamsim_compiler.ir.integrals import SPIN_PAIRS
from hamsim_compiler.ir.states import Overlap, Superposition
from hamsim_compiler.ir.system import System, spin_order_signs
from hamsim_compiler.options import Reading

# Enough for all of 12 electrons in 12 orbitals. Of a longer vector the largest amplitudes stay.
_MOST_DETERMINANTS = 1 << 20

# A unit vector, and its weight in the one that it is part of.
Part = tuple[Superposition, float]


def with_vector(system: System, part: Part) -> System:
    """With a calculation's vector as its state. The reference stays, to rank the orbitals."""
    state, weight = part
    overlap = Overlap(weight, "measured", "the calculation's vector") if weight < 1 - 1e-9 else None
    return replace(system, states=(state,), overlap=overlap)


def string_state(vector: Any, size: int, electrons: tuple[int, int]) -> Part | None:
    """From full or selected CI: a matrix over the strings of each spin. None for anything else."""
    from pyscf.fci import cistring

    if not isinstance(vector, np.ndarray):
        return None
    strings = getattr(vector, "_strs", None)
    shape = [math.comb(size, n) for n in electrons] if strings is None else list(map(len, strings))
    if vector.size != math.prod(shape):
        return None
    amplitudes = np.asarray(vector).ravel()
    kept, weight = _largest(amplitudes)
    bits = np.zeros((len(kept), size, 2), bool)
    for spin, places in enumerate(np.unravel_index(kept, shape)):
        if strings is None:
            filled = np.asarray(cistring.gen_occslst(range(size), electrons[spin]))[places]
            np.put_along_axis(bits[..., spin], filled, True, axis=1)
        else:
            bits[..., spin] = np.asarray(strings[spin])[places, None] >> np.arange(size) & 1
    rows = bits.reshape(len(kept), -1)
    return Superposition.of(2 * size, pack(rows), amplitudes[kept] * spin_order_signs(rows)), weight


def determinant_vector(occupations: Flags) -> Reals:
    """PySCF's full-CI vector for one determinant, up to its sign."""
    from pyscf.fci import cistring

    strings = (np.flatnonzero(occupations[spin::2]) for spin in (0, 1))
    orbitals = range(len(occupations) // 2)
    up, down = ((cistring.gen_occslst(orbitals, len(own)) == own).all(axis=1) for own in strings)
    return np.outer(np.asarray(up), np.asarray(down)).ravel().astype(float)


def cisd_state(solver: Any, vector: np.ndarray, reference: Flags) -> Part:
    """From a restricted or unrestricted CISD, whose orbitals rise as the reference's do."""
    zeroth, singles, doubles = solver.cisdvec_to_amplitudes(vector)
    if not isinstance(singles, tuple):
        alike = doubles - doubles.transpose(1, 0, 2, 3)
        singles, doubles = (singles, singles), (alike, doubles, alike)
    modes = np.arange(len(reference))
    full, empty = (
        [modes[own & (modes % 2 == s)] for s in (0, 1)] for own in (reference, ~reference)
    )
    # Each block's axes are the modes i, j, a and b, and it multiplies a†b†ji.
    blocks: list[tuple[np.ndarray, list[Indices]]] = [(np.array([zeroth]), [])]
    blocks += [(singles[s], [full[s], empty[s]]) for s in (0, 1)]
    for (s, t), tensor in zip(SPIN_PAIRS, doubles, strict=True):
        if s == t:
            tensor = tensor * (full[s][:, None] < full[s])[..., None, None]
            tensor = tensor * (empty[s][:, None] < empty[s])
        blocks.append((tensor, [full[s], full[t], empty[s], empty[t]]))
    kept, weight = _largest(np.concatenate([tensor.ravel() for tensor, _ in blocks]))
    masks = pack(np.eye(len(modes), dtype=bool))
    below: Indices = np.cumsum(reference) - reference
    rows, amplitudes, start = [], [], 0
    for tensor, axes in blocks:
        own = kept[(start <= kept) & (kept < start + tensor.size)] - start
        start += tensor.size
        places = np.unravel_index(own, tensor.shape) if len(own) else [own] * len(axes)
        moved = [axis[place] for axis, place in zip(axes, places, strict=False)]
        moved[2:] = moved[:1:-1]  # As they act: i, j, b and a.
        passed = sum(below[m] + sum(e < m for e in moved[:k]) for k, m in enumerate(moved))
        amplitudes.append(tensor.ravel()[own] * (1 - 2 * (passed % 2)))
        first = np.tile(pack(reference), (len(own), 1))
        rows.append(functools.reduce(np.bitwise_xor, (masks[m] for m in moved), first))
    return Superposition.of(len(modes), np.vstack(rows), np.concatenate(amplitudes)), weight


def in_active_space(
    state: Superposition, frozen: Sequence[Indices], kept: Sequence[Indices]
) -> Part:
    """Its part with each spin's ``frozen`` orbitals full, and the others but ``kept`` empty."""
    bits = state.occupations()
    passed, is_inside = np.zeros(len(bits), int), np.ones(len(bits), bool)
    for spin in (0, 1):
        own = bits[:, spin::2]
        is_frozen = np.isin(np.arange(own.shape[1]), frozen[spin])
        is_inside &= np.delete(own == is_frozen, kept[spin], axis=1).all(axis=1)
        # The frozen electrons move to the front of their spin's string.
        passed += own[:, kept[spin]] @ (frozen[spin] > kept[spin][:, None]).sum(axis=1)
    if not is_inside.any():
        raise InputError("the CI vector has no weight in this active space")
    rows = np.stack([bits[:, spin::2][:, kept[spin]] for spin in (0, 1)], -1).reshape(len(bits), -1)
    signs = spin_order_signs(bits) * spin_order_signs(rows) * (1 - 2 * (passed % 2))
    part = Superposition.of(
        rows.shape[1], pack(rows[is_inside]), (state.amplitudes * signs)[is_inside]
    )
    return part, float(state.weights[is_inside].sum())


def first_root(vectors: Any, name: str, options: Reading) -> Any:
    """A calculation's one vector, or the first of several."""
    if not isinstance(vectors, list | tuple):
        return vectors
    if len(vectors) > 1 and options.initial_state is None:
        warn(f"this {name} has {len(vectors)} states, and the first is taken")
    return vectors[0]


def _largest(amplitudes: np.ndarray) -> tuple[Indices, float]:
    kept = np.flatnonzero(amplitudes)
    if len(kept) <= _MOST_DETERMINANTS:
        return kept, 1.0
    weights = np.abs(amplitudes) ** 2
    least = np.partition(weights, -_MOST_DETERMINANTS)[-_MOST_DETERMINANTS]
    return (kept := np.flatnonzero(weights >= least)), float(weights[kept].sum() / weights.sum())
