"""What the reports say of an initial state."""

from dataclasses import dataclass

from hamsim_compiler.ir.states import Overlap
from hamsim_compiler.report.text import Rows, plural, shortened


@dataclass(frozen=True)
class PreparationCost:
    """The gates that make the initial state, to within a ``distance`` that is a bound."""

    method: str
    two_qubit: int
    toffoli: int
    rotations: int
    ancillas: int
    distance: float


def overlap_rows(overlap: Overlap | None) -> Rows:
    """How near a state that was cut is to the one that it stands for."""
    if overlap is not None:
        yield "overlap", f"{overlap.value:.4f}, squared, with {overlap.other} ({overlap.kind})"


def start_rows(state: str | None, overlap: Overlap | None, cost: PreparationCost | None) -> Rows:
    """The state, how good it is and what it costs."""
    yield "initial state", shortened(state)
    yield from overlap_rows(overlap)
    if cost is not None:
        counts = {"two-qubit gate": cost.two_qubit, "Toffoli": cost.toffoli}
        counts |= {"rotation": cost.rotations, "ancilla": cost.ancillas}
        gates = ", ".join(plural(count, name) for name, count in counts.items() if count)
        yield "preparation", f"{cost.method}: {gates}" if gates else cost.method
