"""Seeded lattice jobs in which something far away decides the answer, each with its true error."""

from typing import NamedTuple

import numpy as np
from qiskit.quantum_info import SparsePauliOp

import hamsim_compiler as hc
from tests.few_flips import few_flips_error
from tests.gaussian import gaussian_error

TIMES = (0.5, 1, 1.5, 2, 2.5, 3, 3.5, 4, 5, 7, 10)


class Lattice(NamedTuple):
    """Things start to move at the ``source``. ``truth`` gives a result's error."""

    terms: list
    ones: np.ndarray
    source: int
    truth: object = gaussian_error


def xy(size, anisotropy=0.0):
    bonds = [[q, q + 1] for q in range(size - 1)]
    return [(pair, bond, j) for bond in bonds for pair, j in (("XX", 1.0), ("YY", 1 - anisotropy))]


def wall(rng, size):
    source, anisotropy = size // 3, rng.choice([0, 0.02])
    return Lattice(xy(size, anisotropy), np.arange(size) < source, source)


def impurity(rng, size):
    """A few flips run into a strong field, or into a strong or a weak bond."""
    source = int(rng.integers(2, 8))
    place = source + int(rng.integers(6, 22))
    strength = rng.uniform(3, 12)
    defects = (
        [("Z", [place], strength)],
        [(pair, [place, place + 1], strength / 3) for pair in ("XX", "YY")],
        [(pair, [place, place + 1], -0.8) for pair in ("XX", "YY")],
    )
    ones = (np.arange(size) <= source) & (np.arange(size) > source - rng.integers(1, 4))
    return Lattice(xy(size) + defects[rng.choice([0, 0, 1, 2])], ones, source)


def kick(rng, size):
    """Interacting flips on a chain, a ladder or a square, which may have an impurity."""
    width = int(rng.choice([1, 1, 2, 6]))
    size, delta = size // width * width, rng.uniform(0.2, 1.5)
    bonds = [[q, q + width] for q in range(size - width)]
    bonds += [[q, q + 1] for q in range(size) if (q + 1) % width]
    terms = [(p, bond, j / 2) for bond in bonds for p, j in (("XX", 1), ("YY", 1), ("ZZ", delta))]
    source = int(rng.integers(3, size // 3))
    terms += [("Z", [source + int(rng.integers(5, 18))], rng.uniform(1, 4))] * rng.integers(2)
    flipped = [source, source + 1, size - 4][: rng.integers(1, 4)]
    return Lattice(terms, np.isin(np.arange(size), flipped), source, few_flips_error)


def weak_breaking(rng, size):
    """Pairs are made slowly out of an aligned state, everywhere or at one bond."""
    source, strength = size // 3, 10 ** rng.uniform(-2.5, -1)
    terms = xy(size, strength)
    if rng.integers(2):
        terms = [*xy(size), ("YY", [source, source + 1], -3 * strength)]
    fields = [("Z", [q], 0.3) for q in range(size)] * rng.integers(2)
    return Lattice(terms + fields, np.zeros(size, bool), source)


def half_frozen(rng, size):
    """A Néel state beside an aligned one."""
    source, sites = size // 3, np.arange(size)
    fields = [("Z", [q], rng.uniform(-0.5, 0.5)) for q in range(size)] * rng.integers(2)
    return Lattice(xy(size, rng.choice([0, 0.01])) + fields, (sites < source) & (sites % 2), source)


def field_step(rng, size):
    """An Ising chain whose field is critical on one side, and holds the spins on the other."""
    source, strong = size // 3, rng.uniform(1.5, 4)
    terms = [("XX", [q, q + 1], 1.0) for q in range(size - 1)]
    terms += [("Z", [q], 1.0 if q < source else strong) for q in range(size)]
    return Lattice(terms, np.zeros(size, bool), source)


KINDS = (wall, impurity, kick, weak_breaking, half_frozen, field_step)


def judged(seed, **options):
    """Compile the job of a seed. Gives its kind, the report and the true error."""
    rng, kind = np.random.default_rng(seed), KINDS[seed % len(KINDS)]
    size, time = int(rng.integers(36, 52)), float(rng.choice(TIMES))
    lattice = kind(rng, size)
    size = len(lattice.ones)
    # One observable lies about where the front arrives, and one where things move from the start.
    far = min(lattice.source + int(time * rng.uniform(1.5, 4.5)) + 1, size - 2)
    strings = [("Z", [far]), ("Z", [lattice.source]), ("ZZ", [lattice.source, far])]
    chosen = ([0], [0], [0, 1], [2], [])[rng.integers(5)]
    operators = [SparsePauliOp.from_sparse_list([(*strings[k], 1)], size) for k in chosen]
    is_observed = seed // len(KINDS) % 2 == 0
    asked = {"metric": "observable", "observable": operators or None} if is_observed else {}
    result = hc.compile(
        SparsePauliOp.from_sparse_list(lattice.terms, size).simplify(),
        initial_state="".join("01"[int(bit)] for bit in lattice.ones[::-1]),
        time=time,
        error=float(rng.choice([3e-2, 1e-2, 3e-3])),
        **asked | options,
    )
    labels = [each.paulis[0].to_label() for each in operators] if is_observed else None
    return kind.__name__.replace("_", " "), result.report, lattice.truth(result, labels)
