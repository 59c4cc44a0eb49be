"""The models' Hamiltonians and initial states. Each adds a random field on every site."""

import math
from collections.abc import Callable

import numpy as np

from hamsim_compiler.exceptions import InputError
from hamsim_compiler.frontend.models.lattice import Bond, Lattice
from hamsim_compiler.frontend.terms import LadderString, PauliString, fermion_sum, pauli_terms
from hamsim_compiler.ir.bits import Flags, Reals
from hamsim_compiler.ir.system import System

_Terms = list[tuple[PauliString, float]]


def _hubbard(
    name: str, lattice: Lattice, random: Reals, *, t: float, u: float, mu: float
) -> System:
    """-t Σ (c†c + h.c.) + u Σ n↑n↓ - mu Σ n, half filled in the Néel state."""
    hops = [(2 * i + spin, 2 * j + spin, w) for i, j, w in lattice.bonds for spin in (0, 1)]
    terms: list[tuple[LadderString, float]] = [
        *((((p, 1), (q, 0)), -t * w) for a, b, w in hops for p, q in ((a, b), (b, a))),
        *((((p, 1), (p, 0), (p + 1, 1), (p + 1, 0)), u) for p in range(0, 2 * lattice.sites, 2)),
        *((((p, 1), (p, 0)), -mu - random[p // 2]) for p in range(2 * lattice.sites)),
    ]
    operator = fermion_sum([string for string, _ in terms], [value for _, value in terms])
    return System(name, operator, np.column_stack([~lattice.odd, lattice.odd]).ravel())


def _heisenberg(
    name: str, lattice: Lattice, random: Reals, *, j: float, delta: float, h: float
) -> System:
    """j Σ (XX + YY + delta ZZ) - h Σ Z, in the Néel state."""
    bonds = _pairs(lattice.bonds, X=j, Y=j, Z=j * delta)
    return _spins(name, bonds + _fields("Z", -h - random), lattice.odd)


def _j1j2(
    name: str, lattice: Lattice, random: Reals, *, j1: float, j2: float, delta: float, h: float
) -> System:
    """The same, with j1 between neighbours and j2 between second neighbours."""
    near = _pairs(lattice.bonds, X=j1, Y=j1, Z=j1 * delta)
    far = _pairs(lattice.second_neighbours(), X=j2, Y=j2, Z=j2 * delta)
    return _spins(name, near + far + _fields("Z", -h - random), lattice.odd)


def _xy(
    name: str, lattice: Lattice, random: Reals, *, j: float, gamma: float, h: float, alpha: float
) -> System:
    """j Σ ((1 + gamma) XX + (1 - gamma) YY) / r^alpha - h Σ Z, in the Néel state."""
    bonds = _pairs(lattice.power_law(alpha), X=j * (1 + gamma), Y=j * (1 - gamma))
    return _spins(name, bonds + _fields("Z", -h - random), lattice.odd)


def _ising(
    name: str, lattice: Lattice, random: Reals, *, j: float, h: float, hz: float, alpha: float
) -> System:
    """-j Σ ZZ / r^alpha - h Σ X - hz Σ Z, with all spins up."""
    terms = _pairs(lattice.power_law(alpha), Z=-j) + _fields("X", np.full(lattice.sites, -h))
    along = _fields("Z", -hz - random) if hz or random.any() else []
    return _spins(name, terms + along, np.zeros(lattice.sites, bool))


def _rydberg(
    name: str,
    lattice: Lattice,
    random: Reals,
    *,
    omega: float,
    delta: float,
    v: float,
    alpha: float,
) -> System:
    """omega/2 Σ X - delta Σ n + v Σ n n / r^alpha with n = (1 - Z)/2, in the Néel state."""
    bonds, detunings = lattice.power_law(alpha), delta + random
    shifts = np.zeros(lattice.sites)
    for a, b, weight in bonds:
        shifts[[a, b]] += v * weight / 4
    terms = _pairs(bonds, Z=v / 4) + _fields("X", np.full(lattice.sites, omega / 2))
    terms += _fields("Z", detunings / 2 - shifts)
    return _spins(name, [*terms, ((), (shifts.sum() - detunings.sum()) / 2)], lattice.odd)


def _schwinger(
    name: str, lattice: Lattice, random: Reals, *, w: float, m: float, j: float, field: float
) -> System:
    """w/2 Σ (XX + YY) - m/2 Σ (-1)^k Z + j Σ L², in the bare vacuum.

    By Gauss's law the link after site n has L = field + Σ (Z_k - (-1)^k)/2, over k up to n.
    """
    if lattice.is_periodic or max(lattice.shape, default=0) != lattice.sites:
        raise InputError("the Schwinger model is an open chain, such as schwinger-12")
    lattice.check_all_pairs()
    size, signs = lattice.sites, 1.0 - 2 * lattice.odd
    offsets = np.append(field - signs.cumsum()[:-1] / 2, 0.0)
    coulomb = [(a, b, (size - 1 - b) / 2) for a in range(size) for b in range(a + 1, size - 1)]
    terms = _pairs(lattice.bonds, X=w / 2, Y=w / 2) + _pairs(coulomb, Z=j)
    terms += _fields("Z", j * offsets[::-1].cumsum()[::-1] - m / 2 * signs - random)
    constant = j * (offsets @ offsets + size * (size - 1) / 8)
    return _spins(name, [*terms, ((), constant)], lattice.odd)


def _pairs(bonds: list[Bond], **couplings: float) -> _Terms:
    return [(((a, p), (b, p)), value * w) for a, b, w in bonds for p, value in couplings.items()]


def _fields(letter: str, values: Reals) -> _Terms:
    return [(((site, letter),), value) for site, value in enumerate(values.tolist())]


def _spins(name: str, terms: _Terms, state: Flags) -> System:
    operator = pauli_terms([string for string, _ in terms], [value for _, value in terms])
    return System(name, operator, state)


# Each model's builder, and its parameters with their defaults.
MODELS: dict[str, tuple[Callable[..., System], dict[str, float]]] = {
    "hubbard": (_hubbard, {"t": 1.0, "u": 4.0, "mu": 0.0}),
    "heisenberg": (_heisenberg, {"j": 1.0, "delta": 1.0, "h": 0.0}),
    "ising": (_ising, {"j": 1.0, "h": 1.0, "hz": 0.0, "alpha": math.inf}),
    "xy": (_xy, {"j": 1.0, "gamma": 0.0, "h": 0.0, "alpha": math.inf}),
    "j1j2": (_j1j2, {"j1": 1.0, "j2": 0.5, "delta": 1.0, "h": 0.0}),
    "rydberg": (_rydberg, {"omega": 1.0, "delta": 0.0, "v": 8.0, "alpha": 6.0}),
    "schwinger": (_schwinger, {"w": 1.0, "m": 0.5, "j": 1.0, "field": 0.0}),
}
