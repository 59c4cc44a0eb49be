"""One job of a scan, as a worker runs it, and its cells in the table."""

import functools
from typing import Any

from hamsim_compiler.driver.build import Build
from hamsim_compiler.driver.inspection import inspected
from hamsim_compiler.driver.prepare import prepare_job
from hamsim_compiler.exceptions import InputError
from hamsim_compiler.experiments.estimate.estimation import Request, estimated
from hamsim_compiler.frontend.recipes.scan import Case
from hamsim_compiler.inputs import Inputs, recording
from hamsim_compiler.report.record import Record

# For each command: its columns, the one to plot first, and where each is in the command's record.
_PATHS: dict[str, dict[str, tuple[str, ...]]] = {
    "compile": {
        **{name: ("counts", name) for name in ("two_qubit", "two_qubit_depth", "rotations", "t")},
        **{f"error_{name}": ("error", name) for name in ("value", "kind")},
        **{name: ("recipe", name) for name in ("formula", "steps")},
        **{name: (name,) for name in ("qubits", "terms")},
    },
    "estimate": {
        **{name: (name,) for name in ("t_count", "time_step", "rotations_per_step")},
        "logical_qubits": ("qubits",),
        "trotter_kind": ("kind",),
    },
    "inspect": {name: (name,) for name in ("ground_energy", "reference_energy", "qubits", "terms")},
}
COLUMNS = {command: list(paths) for command, paths in _PATHS.items()}


def run_case(case: Case) -> dict[str, Any]:
    """Each command's whole record, as far as they get, and else a ``message``.

    The readers' ``warnings`` stand beside them, if there are any.
    """
    records: dict[str, Any] = {}
    with recording(Inputs(carried=case.files)) as inputs:
        try:
            for command in case.commands:
                records[command] = _record(command, case).to_dict()
        except Exception as failure:  # One job must not end the others.
            records["message"] = str(failure) if isinstance(failure, InputError) else repr(failure)
    return records | ({"warnings": inputs.warnings} if inputs.warnings else {})


def _record(command: str, case: Case) -> Record:
    if command == "estimate":
        return estimated(case.source, None, case.options, Request())[0]
    job = prepare_job(case.source, None, case.options, static_for=None)
    return Build(job).report if command == "compile" else inspected(job, True)


def cells_of(records: dict[str, Any]) -> dict[str, Any]:
    """The figures for the table, and the texts that go with them."""
    cells: dict[str, Any] = {
        name: functools.reduce(dict.__getitem__, path, records[command])
        for command, paths in _PATHS.items()
        if command in records
        for name, path in paths.items()
    }
    if "warnings" in records:
        cells["warnings"] = "\n".join(records["warnings"])
    return cells | ({"message": records["message"]} if "message" in records else {})
