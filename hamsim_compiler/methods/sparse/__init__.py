"""Compositions over a matrix's 1-sparse fragments (Berry, Ahokas, Cleve and Sanders 2007)."""

import functools
import math
from collections.abc import Iterator

from hamsim_compiler.exceptions import InputError
from hamsim_compiler.methods.sparse.candidates import Colouring, OneSparseFormula, colourings
from hamsim_compiler.methods.uniform import Uniform, uniform_formulas
from hamsim_compiler.options import SPARSE_SYNTHESES
from hamsim_compiler.planner.candidate import Candidate
from hamsim_compiler.planner.method import Method

# So few Pauli terms are always tried. More are tried only if they are fewer than a sweep's CNOTs.
# They are counted after dropping this share of the error. Trying more is slow, and seldom wins.
_FEW_TERMS = 256
_DROP = 0.25


class Sparse(Uniform):
    """The other methods take the matrix as Pauli terms, where those may do better."""

    form, follows_objective = OneSparseFormula, False

    def check(self) -> None:
        search = self.search
        has_colouring = search.colouring not in (None, "pauli")
        is_coloured = has_colouring or search.synthesis in SPARSE_SYNTHESES
        if is_coloured and self._needs_paulis:
            raise InputError(
                "1-sparse fragments take formula suzuki or blanes-moan, and no options for "
                "Pauli terms; use colouring 'pauli'"
            )
        if self.system.entries is None and (is_coloured or search.colouring):
            raise InputError("colouring, and synthesis by multiplexor or oracle, apply to matrices")

    def applies(self) -> bool:
        is_possible = self.system.entries is not None and not self._needs_paulis
        return is_possible and (bool(self._colourings) or self.suffices())

    def suffices(self) -> bool:
        is_asked = self.search.colouring or self.search.synthesis != "auto"
        if is_asked or self.system.oracles or not self.system.has_paulis:
            return True
        sweep = min((each.sweep_cost for each in self._colourings), default=math.inf)
        return len(self.cache.kept(_DROP)) > max(_FEW_TERMS, sweep)

    def candidates(self) -> Iterator[Candidate]:
        if not self._colourings:
            raise InputError("this matrix needs too many gates; try synthesis 'oracle'")
        for formula, order in uniform_formulas(self.cache):
            yield from (each.candidate(formula, order) for each in self._colourings)

    enter = Method.enter

    @functools.cached_property
    def _colourings(self) -> list[Colouring]:
        return list(colourings(self.cache))

    @property
    def _needs_paulis(self) -> bool:
        """Whether something is asked for that 1-sparse fragments do not have."""
        search = self.search
        return bool(
            not super().applies()
            or (search.grouping, search.ordering) != ("auto", "auto")
            or search.synthesis in ("ladder", "network")
            or search.colouring == "pauli"
            or search.drop
            or self.accuracy.metric.is_spectral
            or self.accuracy.metric.is_observed
            or self.system.taper
            or self.machine.coupling_tree is not None
        )
