"""The result of ``inspect``."""

from dataclasses import dataclass, field

from hamsim_compiler.ir.states import Overlap
from hamsim_compiler.report.record import Record
from hamsim_compiler.report.start import overlap_rows
from hamsim_compiler.report.text import Rows, stated


@dataclass(frozen=True)
class Inspection(Record):
    """A Hamiltonian as it was read. A field is None if it is not known or does not apply.

    Attributes:
        source: The name of the input.
        modes: The spin orbitals, or the qubits before tapering.
        electrons: The electrons in the initial state, if it has one number of each spin.
        spin: Its spin-up electrons minus its spin-down ones.
        mapping: The fermion-to-qubit mapping.
        qubits: The qubits after mapping and tapering.
        terms: The Pauli terms, or a matrix's non-zero entries.
        one_norm: The sum of the sizes of the Pauli coefficients, without the identity's.
        reference: The occupations of the reference determinant, or of the one that leads the
            initial state, spin orbital 0 last.
        initial_state: The value of each qubit at the start, qubit 0 last, or a few words on any
            other state.
        reference_energy: The energy of the initial state, if there is one and it is soon found.
        ground_energy: The lowest energy, if ``ground`` asked for it.
        notes: Sentences on how to read the figures.
        overlap: For a state that was cut, its squared overlap with the one that it stands for.
    """

    source: str
    modes: int
    electrons: int | None
    spin: int | None
    mapping: str | None
    qubits: int
    terms: int
    one_norm: float | None
    reference: str | None
    initial_state: str | None
    reference_energy: float | None
    ground_energy: float | None
    notes: list[str] = field(default_factory=list)
    overlap: Overlap | None = None

    def _rows(self) -> Rows:
        return [
            ("source", self.source),
            ("fermion modes", str(self.modes) if self.mapping else None),
            ("electrons", stated(f"{{}} (spin up minus down: {self.spin})", self.electrons)),
            ("occupations", self.reference),
            ("mapping", self.mapping),
            ("qubits", str(self.qubits)),
            ("terms", f"{self.terms:,}"),
            ("1-norm", stated("{:.6g} (of the Pauli coefficients)", self.one_norm)),
            ("initial state", self.initial_state),
            *overlap_rows(self.overlap),
            ("reference energy", stated("{:.8f}", self.reference_energy)),
            ("ground energy", stated("{:.8f}", self.ground_energy)),
            *(("note", note) for note in self.notes),
        ]
