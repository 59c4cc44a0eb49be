"""Hamming-weight phasing for a target that counts T gates."""

from __future__ import annotations

from typing import Any

from hamsim_compiler.ir.program import GateProgram
from hamsim_compiler.options import Output
from hamsim_compiler.passes.synthesis.fault_tolerant.phasing import phased
from hamsim_compiler.planner.search import Plan


def with_phasing(
    program: GateProgram, plan: Plan, output: Output
) -> tuple[GateProgram, dict[str, Any]]:
    """On the ancillas that the formula leaves, before any control; and the options for that."""
    allowed = plan.candidate.problem.search.ancillas
    if not allowed or output.hamming_weight is False:
        return program, {}
    own = plan.candidate.program(plan.steps)
    result = phased(program, max(0, allowed - own.ancillas), own.num_qubits)
    return result, {"hamming_weight": True} | ({} if result is program else {"ancillas": allowed})
