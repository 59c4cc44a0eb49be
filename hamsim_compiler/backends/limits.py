"""How far a program may be expanded."""

from hamsim_compiler.exceptions import InputError
from hamsim_compiler.ir.program import GateProgram


def check_size(program: GateProgram, form: str, most_gates: int) -> None:
    """Refuse to expand a program that would not fit."""
    if program.size > most_gates:
        raise InputError(
            f"the circuit has {program.size:,} gates, and {form} is limited to {most_gates:,}; "
            "write OpenQASM 3, which keeps the repeats, or read the counts in the report"
        )


def check_stored(program: GateProgram, most_gates: int) -> None:
    """Refuse to expand lookup tables that would not fit."""
    if (size := sum(int(table.tally.sum()) for table in program.tables.values())) > most_gates:
        raise InputError(
            f"the lookup tables hold {size:,} gates, and a file is limited to {most_gates:,}; "
            "allow a larger error, or take a smaller active space"
        )
