"""The gates that make an initial state from all zeros."""

from dataclasses import dataclass, replace

from hamsim_compiler.ir.program import Block, GateProgram
from hamsim_compiler.ir.schedule import Sequence, Sweep

PREPARATION = Sweep("preparation")


@dataclass(frozen=True, eq=False)
class Preparation:
    """A fixed block on a state's ``size`` qubits, and on ``ancillas`` after them that end in 0.

    Times exp(i·``phase``), what it makes is within ``distance`` of the state, in the 2-norm.
    ``method`` says how it works, in a report's words.
    """

    size: int
    block: Block
    method: str
    phase: float = 0.0
    distance: float = 0.0
    ancillas: int = 0

    @property
    def program(self) -> GateProgram:
        """By itself."""
        width = self.size + self.ancillas
        return replace(GateProgram.of(self.block, width), phase=self.phase, ancillas=self.ancillas)

    def before(self, program: GateProgram) -> GateProgram:
        """Ahead of a program, whose qubits after the state's it borrows, and adds to if need be."""
        width = max(program.num_qubits, self.size + self.ancillas)
        return replace(
            program,
            num_qubits=width,
            blocks=program.blocks | {PREPARATION: self.block},
            root=Sequence.of("prepared", PREPARATION, program.root),
            phase=program.phase + self.phase,
            ancillas=program.ancillas + width - program.num_qubits,
            prepared=(),
        )
