"""The gates of a phase estimation, counted on its program."""

from __future__ import annotations

from collections.abc import Callable

from hamsim_compiler.ir.program import (
    AND,
    ERASE,
    FLAG,
    READ,
    RX,
    RY,
    RZ,
    TDG,
    TOFFOLI,
    UNAND,
    GateProgram,
    T,
)
from hamsim_compiler.report.estimate import Counted, Estimate

# An estimate, and what builds the program that it costs.
Costed = tuple[Estimate, Callable[[], GateProgram]]


def counted(program: GateProgram, steps: int) -> Counted:
    """Neither its repeats nor its lookup tables are expanded."""
    return Counted(
        qubits=program.num_qubits,
        steps=steps,
        toffolis=program.count(TOFFOLI, AND),
        t=program.count(T, TDG),
        rotations=program.count(RX, RY, RZ),
        measurements=program.count(UNAND, ERASE, FLAG, READ),
    )
