"""The way from a system's modes to the circuit's qubits, and back."""

from collections import abc
from dataclasses import dataclass, replace

import numpy as np

from hamsim_compiler.exceptions import InputError
from hamsim_compiler.ir.bits import Flags, Words, pack, parities, word_count
from hamsim_compiler.ir.integrals import Integrals
from hamsim_compiler.ir.observables import Observables
from hamsim_compiler.ir.pauli import PauliSum, PauliTerms
from hamsim_compiler.ir.sparse import SparseMatrix
from hamsim_compiler.ir.system import Operator
from hamsim_compiler.passes.mapping.encoding import Encoding
from hamsim_compiler.passes.mapping.matrix import pauli_decomposition
from hamsim_compiler.passes.mapping.tapering import Tapering

# Terms this much smaller than the largest are what rounding leaves of forbidden ones.
_ROUNDING = 1e-10


@dataclass(frozen=True, eq=False)
class Register:
    """An encoding, unless the system came on qubits, and then a tapering, if one was asked for."""

    num_modes: int
    encoding: Encoding | None = None
    tapering: Tapering | None = None

    def operator(self, operator: Operator) -> PauliTerms:
        """An operator on the modes, or on the qubits before tapering, on the circuit's qubits."""
        if isinstance(operator, SparseMatrix):
            operator = pauli_decomposition(operator).as_terms()
        if isinstance(operator, PauliTerms):
            size, unit = operator.num_qubits, "qubits"
        else:
            size, unit = operator.num_modes, "modes"
        if size > self.num_modes:
            raise InputError(
                f"the operator acts on {size} {unit}, but the system has {self.num_modes}"
            )
        if isinstance(operator, PauliTerms):
            terms = _widened(operator, self.num_modes)
        elif self.encoding is None:
            raise InputError("the Hamiltonian came on qubits, so there is no mapping for fermions")
        elif isinstance(operator, Integrals):
            terms = self.encoding.real_operator(operator.operator())
        else:
            terms = self.encoding.operator(operator)
        return terms if self.tapering is None else self.tapering.operator(terms)

    def whole_operator(self, operator: Operator) -> PauliTerms:
        """The same, added up, for an operator that may be applied to a state as well as measured.

        Projection keeps expectation values only. It is refused where it would leave nothing, or
        would drop terms that add or remove one electron, which no observable has.
        """
        terms = replace(self, tapering=None).operator(operator).combined()
        if self.tapering is None:
            return terms
        kept = self.tapering.operator(terms)
        is_odd = np.zeros(len(terms.x), bool)
        if self.encoding is not None:
            parity = np.bitwise_xor.reduce(self.encoding.numbers)
            is_odd = parities(terms.x & parity)
        sizes = np.abs(terms.coefficients)
        is_large = sizes > _ROUNDING * sizes.max(initial=0.0)
        for part in (terms.take(is_large), terms.take(is_large & is_odd)):
            if len(part.x) and not len(self.tapering.operator(part).x):
                raise InputError(
                    "the operator leads out of the symmetry sector that taper keeps, so it cannot "
                    "act on these qubits; compile without taper, or encode a product that returns "
                    "to the sector. Terms that lead out have the expectation value 0"
                )
        return kept.combined()

    def observables(self, operators: abc.Iterable[Operator | None]) -> Observables:
        """On the circuit's qubits. None stands for the occupation of each mode."""
        groups = []
        for operator in operators:
            if operator is not None:
                terms = self.operator(operator).hermitian()
                groups.append(Observables(terms, np.zeros(len(terms), np.int64)))
                continue
            own = self._number_terms()
            terms = PauliSum(own.num_qubits, own.x, own.z, own.coefficients.real)
            groups.append(Observables(terms, np.arange(self.num_modes)))
        return Observables.of(groups)

    def state(self, occupations: Flags) -> Flags:
        """The qubit values of a determinant, or of each row of several."""
        bits = occupations if self.encoding is None else self.encoding.state(occupations)
        return bits if self.tapering is None else bits[..., self.tapering.kept]

    def mode_parities(self) -> Words | None:
        """For each fermionic mode, the qubits whose parity follows its occupation."""
        return None if self.encoding is None else self._number_terms().z

    def occupations(self, bits: Flags) -> Flags:
        """The determinant that has these qubit values."""
        bits = bits if self.tapering is None else self.tapering.restore(bits)
        return bits if self.encoding is None else self.encoding.occupations(bits)

    def _number_terms(self) -> PauliTerms:
        """The occupation of each mode less a half, on the circuit's qubits."""
        size = self.num_modes
        z = pack(np.eye(size, dtype=bool)) if self.encoding is None else self.encoding.numbers
        return self.operator(PauliTerms(size, 0 * z, z, np.full(size, -0.5 + 0j)))


def _widened(terms: PauliTerms, num_qubits: int) -> PauliTerms:
    padding = ((0, 0), (0, word_count(num_qubits) - terms.x.shape[1]))
    return replace(
        terms, num_qubits=num_qubits, x=np.pad(terms.x, padding), z=np.pad(terms.z, padding)
    )
