"""Models by name: ``hubbard-4x4:u=8,periodic``, ``heisenberg-12``, ``ising-5x5``, ``h10``."""

import math
import re
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
import scipy

from hamsim_compiler.exceptions import InputError, located, suggestion
from hamsim_compiler.frontend.chemistry.geometry import Geometry
from hamsim_compiler.frontend.chemistry.molecules import chain
from hamsim_compiler.frontend.terms import LadderString, PauliString, fermion_sum, pauli_terms
from hamsim_compiler.frontend.text import is_real, number, warn
from hamsim_compiler.ir.bits import Flags
from hamsim_compiler.ir.system import System
from hamsim_compiler.limits import check_qubits

_NAME = re.compile(r"([a-z]+)[-_:]?([0-9]{1,9}(?:x[0-9]{1,9})*)(?:[:,](.*))?")

Bond = tuple[int, int, float]


@dataclass(frozen=True)
class _Lattice:
    """Each bond has two sites and a weight. ``odd`` marks the squares of a chessboard."""

    sites: int
    bonds: list[Bond]
    odd: Flags


def find_model(text: str) -> System | Geometry | None:
    """The model that a text names, if it names one."""
    match = _NAME.fullmatch(text.lower())
    if match is None or (match[1] not in MODELS and (match[1] != "h" or "x" in match[2])):
        return None
    shape = tuple(map(int, match[2].split("x")))
    with located(repr(text)):
        if min(shape) < 1:
            raise InputError("a lattice needs at least one site")
        check_qubits(math.prod(shape) * (2 if match[1] in ("h", "hubbard") else 1))
        if match[1] == "h":
            if text.lower() == "h20":
                warn("h20 is a chain of 20 hydrogens; water is h2o")
            spacing = _parameters(match[3], {"spacing": 1.0})["spacing"]
            return Geometry(match[0], chain(spacing, *"H" * shape[0]))
        build, defaults = MODELS[match[1]]
        values = _parameters(match[3], defaults | {"periodic": 0.0})
        return build(match[0], _lattice(shape, periodic=bool(values.pop("periodic"))), **values)


def on_graph(model: str, name: str, settings: str, sites: int, bonds: list[Bond]) -> System:
    """A site is odd if it is an odd number of bonds away from the first that it is joined to."""
    build, defaults = MODELS[model]
    values = _parameters(settings, defaults)
    check_qubits(sites * (2 if model == "hubbard" else 1))
    ends = np.array([bond[:2] for bond in bonds], np.int32).reshape(-1, 2).T
    graph = scipy.sparse.coo_array((np.ones(len(bonds)), ends), (sites, sites)).tocsr()
    _, labels = scipy.sparse.csgraph.connected_components(graph, directed=False)
    firsts = np.unique(labels, return_index=True)[1]
    distances = scipy.sparse.csgraph.dijkstra(graph, directed=False, indices=firsts, min_only=True)
    return build(name, _Lattice(sites, bonds, distances % 2 == 1), **values)


def _parameters(text: str | None, defaults: dict[str, float]) -> dict[str, float]:
    values = dict(defaults)
    for setting in filter(None, re.split(r"[,:]", (text or "").replace(" ", ""))):
        name, _, value = setting.partition("=")
        if name not in defaults:
            raise InputError(f"it has no parameter {name!r}; {suggestion(name, defaults)}")
        if name == "periodic":
            value = (
                "1" if value in ("", "true", "yes") else "0" if value in ("false", "no") else value
            )
        if not is_real(value):
            raise InputError(f"{name} must be a number, as in {name}=1.5, not {value!r}")
        values[name] = number(value).real
    return values


def _lattice(shape: tuple[int, ...], *, periodic: bool) -> _Lattice:
    """Sites count along the first axis first."""
    sites = np.arange(math.prod(shape))
    bonds, parities, stride = list[tuple[int, int]](), np.zeros_like(sites), 1
    for length in shape:
        position = sites // stride % length
        # Two sites are neighbours once, even in a ring.
        chosen = (position < length - 1) | (periodic and length > 2)
        neighbours = sites + ((position + 1) % length - position) * stride
        bonds += zip(sites[chosen].tolist(), neighbours[chosen].tolist(), strict=True)
        parities += position
        stride *= length
    return _Lattice(len(sites), [(a, b, 1.0) for a, b in sorted(bonds)], parities % 2 == 1)


def _hubbard(name: str, lattice: _Lattice, *, t: float, u: float, mu: float) -> System:
    """-t Σ (c†c + h.c.) + u Σ n↑n↓ - mu Σ n, half filled in the Néel state."""
    hops = [(2 * i + spin, 2 * j + spin, w) for i, j, w in lattice.bonds for spin in (0, 1)]
    terms: list[tuple[LadderString, float]] = [
        *((((p, 1), (q, 0)), -t * w) for a, b, w in hops for p, q in ((a, b), (b, a))),
        *((((p, 1), (p, 0), (p + 1, 1), (p + 1, 0)), u) for p in range(0, 2 * lattice.sites, 2)),
        *((((p, 1), (p, 0)), -mu) for p in range(2 * lattice.sites)),
    ]
    operator = fermion_sum([string for string, _ in terms], [value for _, value in terms])
    return System(name, operator, np.column_stack([~lattice.odd, lattice.odd]).ravel())


def _heisenberg(name: str, lattice: _Lattice, *, j: float, delta: float, h: float) -> System:
    """j Σ (XX + YY + delta ZZ) - h Σ Z, in the Néel state."""
    return _spins(name, lattice, {"X": j, "Y": j, "Z": j * delta}, ("Z", -h), lattice.odd)


def _ising(name: str, lattice: _Lattice, *, j: float, h: float) -> System:
    """-j Σ ZZ - h Σ X, with all spins up."""
    return _spins(name, lattice, {"Z": -j}, ("X", -h), np.zeros(lattice.sites, bool))


def _spins(
    name: str,
    lattice: _Lattice,
    couplings: dict[str, float],
    field: tuple[str, float],
    state: Flags,
) -> System:
    terms: list[tuple[PauliString, float]] = [
        *(
            (((a, p), (b, p)), value * w)
            for a, b, w in lattice.bonds
            for p, value in couplings.items()
        ),
        *((((site, field[0]),), field[1]) for site in range(lattice.sites)),
    ]
    operator = pauli_terms([string for string, _ in terms], [value for _, value in terms])
    return System(name, operator, state)


# Each model's builder, and its parameters with their defaults.
MODELS: dict[str, tuple[Callable[..., System], dict[str, float]]] = {
    "hubbard": (_hubbard, {"t": 1.0, "u": 4.0, "mu": 0.0}),
    "heisenberg": (_heisenberg, {"j": 1.0, "delta": 1.0, "h": 0.0}),
    "ising": (_ising, {"j": 1.0, "h": 1.0}),
}
