"""The layout of a command's help: its flags by purpose, the main ones first, and then examples."""

from __future__ import annotations

import textwrap
from typing import Any

from typer.core import TyperCommand

_MAIN = "Main options"
# The few that nearly every use of a command needs.
_FIRST = {
    "compile": "time error output report backend gateset",
    "verify": "circuit time error metric",
    "inspect": "ground",
    "energy": "error confidence shots minimise backend output",
    "spectrum": "kind error resolution shots backend output",
    "analyse": "output",
    "errors": "grouping figure bounds",
    "estimate": "error confidence method encoding ancillas physical output",
    "run": "time times error shots observable backend output",
    "fetch": "wait output",
    "scan": "output workers",
}
_GROUPS = {
    "The lines of a spectrum": "polarisation momentum orbital operator threshold",
    "Planning the circuits": "confidence no_run circuits",
    "The molecule": "basis charge spin unit frozen_core active_space localise stabilise",
    "The input and its initial state": (
        "input_format key electrons initial_state overlap ci_vector prepare"
    ),
    "Time dependence": "start field polarisation samples",
    "From fermions to qubits": "mapping taper mode_order",
    "What the error means": "time error metric observable guarantee figure trial",
    "The search for a circuit": "objective max_two_qubit ancillas effort seed",
    "Choosing the formula yourself": (
        "formula order steps grouping ordering drop rank fit_tolerance colouring synthesis "
        "tail_cutoff slow_tails global_phase"
    ),
    "Devices": (
        "backend placement routing fractional mitigation post_select resilience ibm_option yes "
        "new_run"
    ),
    "Clifford+T gates": "gateset synthesis_error rotation_synthesis rotation_model hamming_weight",
    "Control and phase estimation": (
        "controlled directional phase_estimation phase_bits phase_error"
    ),
    "The spectrum": "spectrum resolution polarisation momentum orbital operator",
    "Where the jobs run": "scheduler store",
    "Files and output": "config qasm_version emit as_json help",
}
# A method's own options need no row above.
_OTHERS = "Details of single formulas"
_INDENT = 30


class GroupedCommand(TyperCommand):
    """Typer groups flags only when it draws with Rich, which is slow to import."""

    def format_options(self, ctx: Any, formatter: Any) -> None:
        rows = {
            each.name: row for each in self.get_params(ctx) if (row := each.get_help_record(ctx))
        }
        arguments = [each.name for each in self.params if each.param_type_name == "argument"]
        groups: dict[str, list[Any]] = {
            "Arguments": arguments,
            _MAIN: _FIRST[str(self.name)].split(),
        }
        groups |= {title: names.split() for title, names in _GROUPS.items()}
        for title, names in (groups | {_OTHERS: list(rows)}).items():
            if own := [rows.pop(name) for name in names if name in rows]:
                with formatter.section(title):
                    formatter.write("".join(_row(*row, formatter.width) for row in own))

    def format_epilog(self, ctx: Any, formatter: Any) -> None:
        """The examples are never wrapped, so that they can be copied."""
        with formatter.section("Examples"):
            for line in str(self.epilog).strip().splitlines():
                formatter.write(f"  {line}\n")


def _row(flag: str, text: str, width: int) -> str:
    """Typer's own rows break values such as jordan-wigner at their hyphens."""
    lines = textwrap.wrap(text, max(width - _INDENT, 20), break_on_hyphens=False)
    indent, head = "\n" + " " * _INDENT, f"  {flag}  "
    head = head.ljust(_INDENT) if len(head) <= _INDENT else head.rstrip() + indent
    return f"{head}{indent.join(lines)}\n"
