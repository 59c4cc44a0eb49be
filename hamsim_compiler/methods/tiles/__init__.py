"""Tile Trotterisation of Hubbard-like lattices, which takes the fewest rotations."""

from __future__ import annotations

import functools
import math
from dataclasses import dataclass, replace

import numpy as np
import scipy

from hamsim_compiler.bounds import NamedBound
from hamsim_compiler.exceptions import InputError
from hamsim_compiler.ir.locality import LocalTerms
from hamsim_compiler.ir.pauli import PauliSum
from hamsim_compiler.ir.schedule import Node, Part, Schedule
from hamsim_compiler.methods.choices import check_orders
from hamsim_compiler.methods.tiles.bound import HoppingError, Interaction
from hamsim_compiler.methods.tiles.formula import DENSITIES, densities, one_body, tiled, tiled_parts
from hamsim_compiler.methods.tiles.hopping import HoppingModel, hops_on, symmetric
from hamsim_compiler.methods.tiles.tiling import Tiling, tilings
from hamsim_compiler.options.fields import OptionGroup, Real, option
from hamsim_compiler.planner.candidate import Candidate, ProductFormula
from hamsim_compiler.planner.evidence import Evidence
from hamsim_compiler.planner.evolution import Evolution
from hamsim_compiler.planner.method import Method
from hamsim_compiler.planner.partitions import distinct
from hamsim_compiler.planner.synthesis_cache import best_sweep, joined, renamed
from hamsim_compiler.planner.system import MappedSystem

NOT_HUBBARD_LIKE = (
    "formula 'tiles' is for fermions with real hops to at most 12 neighbours "
    "and an interaction of densities, such as hubbard-4x4"
)
_MOST_NEIGHBOURS = 12
# A rotation costs 4 T gates with Hamming-weight phasing and some 30 without. One price between
# them serves both, so that a recipe's tiles do not depend on its ancillas.
_T_PER_ROTATION = 10


@dataclass(frozen=True, eq=False)
class TiledStep:
    """The layers of tiles, their parts on the circuit's qubits, and their error."""

    layers: Tiling
    parts: dict[str, Part]
    error: HoppingError

    @classmethod
    def of(cls, evolution: Evolution) -> TiledStep | None:
        """With the tiling whose steps should cost least; None for another kind of Hamiltonian."""
        if (model := _hopping_model(evolution.system)) is None:
            return None
        if evolution.occupations is not None:
            model = model.in_sector(evolution.occupations)
        interaction, options = Interaction(model), []
        outer = _T_PER_ROTATION * (np.count_nonzero(model.fields) + model.couplings.nnz / 2)
        for tiling in tilings(model.hops):
            # The innermost layer runs once, and the others twice.
            layers = sorted(tiling, key=lambda own: _t_gates([own]))
            error = HoppingError(interaction, [hops_on(model.hops, own) for own in layers])
            cost, step = outer + _t_gates(layers + layers[:-1]), 0.5 / interaction.frequency
            total = cost * math.sqrt(error.shift(step, error.correction))
            options.append((total, cost, layers, error))
        *_, layers, error = min(options, key=lambda each: each[:2])
        return cls(layers, tiled_parts(model, layers, evolution.system.register), error)

    def tree(self, time: float, steps: int, correction: float) -> Node:
        """The formula for the whole time."""
        return tiled(self.parts, steps, 1 + correction * (time / steps) ** 2)

    def schedule(self, time: float, correction: float) -> Schedule:
        """One step."""
        constant = self.parts[DENSITIES].terms.constant
        return Schedule(self.parts, self.tree(time, 1, correction), time, constant)


def _t_gates(layers: Tiling) -> int:
    tiles = (tile for own in layers for tile in own)
    return sum(2 * _T_PER_ROTATION + 4 * (len(left) + len(right) - 2) for left, right in tiles)


def _hopping_model(system: MappedSystem) -> HoppingModel | None:
    """It is read off the Jordan-Wigner terms, and holds if it gives those terms back."""
    size = system.num_modes
    if not system.is_fermionic or len(system.qubits.hamiltonian) > 100 * size:
        return None
    plain = replace(system, order=None).plain
    terms = plain.qubits.hamiltonian
    if not len(terms) or (local := LocalTerms.of(terms, True)) is None or local.sites.shape[1] != 2:
        return None
    sites, values = local.sites, terms.coefficients
    is_single, is_hop = sites[:, 1] < 0, ~terms.is_diagonal & (sites[:, 1] >= 0)
    is_coupling = ~is_single & ~is_hop
    hops, couplings = (symmetric(size, sites[own], values[own]) for own in (is_hop, is_coupling))
    fields = np.bincount(sites[is_single, 0], values[is_single], size).astype(float)
    model = HoppingModel(hops, fields, couplings, terms.constant)
    if not 0 < np.diff(hops.indptr).max() <= _MOST_NEIGHBOURS:
        return None
    kinetic = one_body(dict(scipy.sparse.triu(hops).todok().items()), plain.register)
    negated = replace(terms, coefficients=-values)
    missed = PauliSum.joined([densities(model, plain.register), kinetic, negated])
    return None if len(missed.as_terms().hermitian()) else model


class Tiles(Method):
    """It takes part only by name: its Fourier gates save T gates, and no CNOTs."""

    names = ("tiles",)

    class Parameters(OptionGroup):
        hop_correction: Real | None = option(
            None, "For tiles: c, if the hops of a step t are to run for t·(1 + c·t²)."
        )

    parameters: Parameters

    def check(self) -> None:
        if self.is_named:
            check_orders(self.search, (2,))
            if self.search.grouping != "auto":
                raise InputError("formula 'tiles' makes its own groups, so it takes no grouping")
            if self.parameters.hop_correction and self.evolution.is_symbolic:
                raise InputError("hop_correction needs a number as the time")

    def candidates(self) -> list[Candidate]:
        return [self._candidate]

    @functools.cached_property
    def _candidate(self) -> Candidate:
        correction = self.parameters.hop_correction or 0.0
        if (step := TiledStep.of(self.evolution)) is None:
            raise InputError(NOT_HUBBARD_LIKE)
        loops = []
        for name, part in step.parts.items():
            if len(part.terms):
                loop = renamed(best_sweep(part.terms, self.cache.settings, keep_order=False), name)
                ordered = replace(part, terms=loop.parts[name].terms)
                loops.append(replace(loop, parts={name: ordered}))
        bound = functools.partial(step.error.bound, of_energy=self.accuracy.metric.is_spectral)
        strings = [self.evolution.hamiltonian, *(part.terms for part in step.parts.values())]
        return _Tiled(
            *self.cache.task,
            choices={"formula": "tiles", "order": 2},
            synthesised=joined(loops),
            tree=lambda steps: step.tree(self.evolution.time, steps, correction),
            bound=lambda steps, _: NamedBound(
                steps * bound(self.evolution.time / steps, correction),
                "a commutator bound from free-fermion norms (Campbell 2022)",
            ),
            order=2,
            is_symmetric=True,
            is_periodic=not correction,
            other_strings=distinct(strings),
            constant=step.parts[DENSITIES].terms.constant,
            can_estimate=False,
            error=step.error,
            correction=correction,
        )


@dataclass(frozen=True, eq=False, kw_only=True)
class _Tiled(ProductFormula):
    error: HoppingError
    correction: float

    def own_evidence(self, steps: int) -> Evidence | None:
        """For one step on a lattice that is too large to measure, the figure of ``estimate``."""
        guarantee, is_large = self.accuracy.guarantee, self.evolution.system.num_qubits > 20
        is_wanted = guarantee == "estimated" or (guarantee == "auto" and is_large)
        time = abs(self.evolution.time) / steps
        if is_wanted and self.accuracy.metric.is_spectral and time <= self.error.longest:
            return Evidence(self.error.shift(time, self.correction), "estimated")
        return None
