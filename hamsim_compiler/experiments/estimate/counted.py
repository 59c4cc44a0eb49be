"""The gates of a phase estimation, counted on its program."""

from collections.abc import Callable

from hamsim_compiler.ir import program as gate
from hamsim_compiler.ir.program import GateProgram
from hamsim_compiler.report.estimate import Counted, Estimate

# An estimate, and what builds the program that it costs.
Costed = tuple[Estimate, Callable[[], GateProgram]]


def counted(program: GateProgram, steps: int) -> Counted:
    """Neither its repeats nor its lookup tables are expanded."""
    return Counted(
        qubits=program.num_qubits,
        steps=steps,
        toffolis=program.count(gate.TOFFOLI, gate.AND),
        t=program.count(gate.T, gate.TDG),
        rotations=program.count(gate.RX, gate.RY, gate.RZ),
        measurements=program.count(gate.UNAND, gate.ERASE, gate.FLAG, gate.READ),
    )
