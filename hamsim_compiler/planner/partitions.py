"""A Hamiltonian's fragments, with what the error figures need of them."""

from __future__ import annotations

import functools
import math
from dataclasses import dataclass

import numpy as np

from hamsim_compiler.bounds import Bounds
from hamsim_compiler.bounds.poulin import FreeFermions
from hamsim_compiler.ir.factorisation import Factorisation
from hamsim_compiler.ir.fragments import Fragments
from hamsim_compiler.ir.pauli import PauliSum, distinct_rows
from hamsim_compiler.ir.schedule import WHOLE, Direction, Part, Schedule, Sequence, Sweep
from hamsim_compiler.options import FERMIONIC_GROUPINGS
from hamsim_compiler.passes.formulas.factorised import layer, strang_step
from hamsim_compiler.passes.grouping import COMMUTING, arrange, natural_ordering
from hamsim_compiler.passes.grouping.fermionic import factorise
from hamsim_compiler.passes.synthesis.orbital.factorised import factorised_parts
from hamsim_compiler.planner.accuracy import Accuracy
from hamsim_compiler.planner.evolution import Evolution
from hamsim_compiler.planner.search import Search
from hamsim_compiler.planner.system import MappedSystem
from hamsim_compiler.progress import tracked

# Fermionic fragments are written out as Pauli terms up to this many entries of their tensors.
_MOST_TENSOR_ENTRIES = 1e8


@dataclass(frozen=True, eq=False)
class QubitPartition:
    """Fragments of commuting Pauli terms. Their rotations ``reach`` no string but the terms'."""

    fragments: Fragments
    reach: PauliSum
    leftover = 0.0

    @classmethod
    def of(
        cls, evolution: Evolution, search: Search, grouping: str, ordering: str = "auto"
    ) -> QubitPartition:
        """A grouping's fragments. Groups whose terms need not commute are cut into runs that do."""
        hamiltonian = evolution.hamiltonian
        # With no synthesis to choose it, a free order is the usual one.
        ordering = natural_ordering(grouping) if ordering in ("auto", "free") else ordering
        rule = search.grouping_named(grouping)
        groups = arrange(evolution.system.qubits, grouping=rule, ordering=ordering)
        terms = hamiltonian.take(np.concatenate(groups))
        starts = np.unique(np.cumsum([0, *map(len, groups)]))
        fragments = Fragments(terms, starts) if grouping in COMMUTING else Fragments.runs(terms)
        return cls(fragments, hamiltonian)

    def __len__(self) -> int:
        return len(self.fragments)

    @property
    def constant(self) -> float:
        """The identity term, which a step leaves out."""
        return self.reach.constant

    @functools.cached_property
    def bounds(self) -> Bounds:
        """The error bounds for this order of the fragments."""
        return Bounds(self.fragments.norms, self.fragments, commute=True)

    def step(self, time: float) -> Schedule:
        """One second-order step."""
        root = Sequence("step", ((Sweep(WHOLE), 0.5), (Sweep(WHOLE, Direction.BACKWARD), 0.5)))
        return Schedule({WHOLE: Part(self.fragments.terms)}, root, time, 0.0)


@dataclass(frozen=True, eq=False)
class FermionPartition:
    """Fragments that are diagonal in rotated orbitals."""

    system: MappedSystem
    factorisation: Factorisation

    def __len__(self) -> int:
        return len(self.factorisation.fragments)

    @property
    def leftover(self) -> float:
        """A bound on the norm of what the fragments miss of the Hamiltonian."""
        return self.factorisation.leftover

    @functools.cached_property
    def parts(self) -> dict[str, Part]:
        """The layers and the changes of basis."""
        return factorised_parts(self.factorisation, self.system.register)

    @property
    def layers(self) -> list[Part]:
        """Each fragment in its own basis."""
        return [self.parts[layer(m)] for m in range(len(self))]

    @property
    def constant(self) -> float:
        """The fragments' identity terms, which a step leaves out."""
        return math.fsum(part.terms.constant for part in self.layers)

    @property
    def can_expand(self) -> bool:
        """Whether the fragments are few and small enough to write out as Pauli terms."""
        return bool(len(self) * self.system.num_modes**4 <= _MOST_TENSOR_ENTRIES)

    @functools.cached_property
    def fragments(self) -> Fragments | None:
        """The fragments as Pauli terms, if there are not too many."""
        if not self.can_expand:
            return None
        layers = tracked(self.layers, "expanding fragments")
        return Fragments.of([part.operator() for part in layers if part.operator])

    @functools.cached_property
    def reach(self) -> PauliSum:
        """Every string of the Hamiltonian and of the circuit's rotations."""
        return distinct([self.system.qubits.hamiltonian, *(p.terms for p in self.parts.values())])

    @functools.cached_property
    def bounds(self) -> Bounds:
        """The error bounds for this order of the fragments."""
        norms = np.array([part.terms.one_norm for part in self.layers])
        free = FreeFermions.of(self.factorisation)
        return Bounds(norms, self.fragments, commute=False, free_fermions=free)

    def step(self, time: float) -> Schedule:
        """One second-order step."""
        return Schedule(self.parts, strang_step(len(self)), time, 0.0)


Partition = QubitPartition | FermionPartition


def partition_of(
    evolution: Evolution, accuracy: Accuracy, search: Search, grouping: str
) -> Partition:
    """The fragments of any grouping, with no search."""
    if grouping not in FERMIONIC_GROUPINGS:
        return QubitPartition.of(evolution, search, grouping, search.ordering)
    found, _ = factorisation_of(evolution, accuracy, search, grouping, is_searching=False)
    return FermionPartition(evolution.system, found)


def factorisation_of(
    evolution: Evolution, accuracy: Accuracy, search: Search, grouping: str, *, is_searching: bool
) -> tuple[Factorisation, float]:
    """The fragments of a fermionic grouping, and the tolerance that they were fitted to."""
    spends_error = is_searching or grouping == "cdf"
    tolerance = _fit_tolerance(evolution, accuracy, search, grouping, spends_error)
    found = factorise(
        evolution.system,
        grouping=grouping,
        tolerance=tolerance,
        seed=search.seed,
        rank=search.rank,
        is_strict=accuracy.guarantee == "bound",
    )
    return found, tolerance


def distinct(sums: list[PauliSum]) -> PauliSum:
    """One term for each string of these sums, with the size of its largest coefficient."""
    terms = PauliSum.joined(sums)
    first, string = distinct_rows(terms.x, terms.z)
    sizes = np.zeros(len(first))
    np.maximum.at(sizes, string, np.abs(terms.coefficients))
    return PauliSum(terms.num_qubits, terms.x[first], terms.z[first], sizes)


def _fit_tolerance(
    evolution: Evolution, accuracy: Accuracy, search: Search, grouping: str, is_searching: bool
) -> float:
    """How much a factorisation may leave over. Only a search spends part of the error on it."""
    if search.fit_tolerance is not None:
        return search.fit_tolerance
    scale = min(1.0, evolution.hamiltonian.one_norm) or 1.0
    share = accuracy.formula_error / 4 / (accuracy.drift_time(evolution) or 1.0)
    most = math.inf if is_searching else scale * (1e-6 if "gfro" in grouping else 1e-12)
    return max(min(share, most), scale * 1e-12)
