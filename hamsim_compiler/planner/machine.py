"""What a circuit runs on, as far as that decides which circuit is the cheapest."""

import math
from dataclasses import dataclass

from hamsim_compiler.ir.bits import Indices
from hamsim_compiler.ir.program import AND, RX, RY, RZ, T_PER_TOFFOLI, TDG, TOFFOLI, GateProgram, T
from hamsim_compiler.passes.synthesis.fault_tolerant.phasing import phased
from hamsim_compiler.passes.synthesis.pauli.direct import NativeRotations


@dataclass(frozen=True)
class TCost:
    """The cost model of a fault-tolerant machine.

    Attributes:
        slope: A rotation's T gates for each bit of its precision.
        share: The part of the error that is likely to go to approximating the rotations.
        has_phasing: Whether spare ancillas merge equal rotations by Hamming-weight phasing.
    """

    slope: float
    share: float
    has_phasing: bool

    def t_gates(self, program: GateProgram, error: float, ancillas: int) -> float:
        """An estimate for a program, Toffolis included, within so many ancillas in all."""
        if self.has_phasing and (spare := ancillas - program.ancillas) > 0:
            program = phased(program, spare)
        rotations = program.count(RX, RY, RZ)
        words = rotations * self.slope * math.log2(2 + rotations / (self.share * error))
        return words + program.count(T, TDG) + T_PER_TOFFOLI * program.count(AND, TOFFOLI)


@dataclass(frozen=True, eq=False)
class Machine:
    """By default all qubits are linked, and the gates are CNOTs and rotations.

    Attributes:
        links: The pairs of the circuit's qubits on which a two-qubit gate may act.
        coupling_tree: A spanning tree of those, to which the Pauli networks keep.
        native: The costs of two-qubit rotations, where it has those as gates of its own.
        t_cost: Its cost model, if T gates are what counts.
    """

    links: Indices | None = None
    coupling_tree: Indices | None = None
    native: NativeRotations | None = None
    t_cost: TCost | None = None

    @property
    def keeps_toffolis(self) -> bool:
        """Whether it runs Toffolis as they are, and measures to undo them."""
        return self.t_cost is not None
