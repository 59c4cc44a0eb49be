"""How far a program may be expanded."""

from __future__ import annotations

from hamsim_compiler.exceptions import InputError
from hamsim_compiler.ir.program import GateProgram


def check_size(program: GateProgram, form: str, most_gates: int) -> None:
    """Refuse to expand a program that would not fit."""
    if program.size > most_gates:
        raise InputError(
            f"the circuit has {program.size:,} gates, and {form} is limited to {most_gates:,}; "
            "write OpenQASM 3, which keeps the repeats, or read the counts in the report"
        )
