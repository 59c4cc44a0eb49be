"""``verify``: a circuit's gates on Aer, against exact evolution."""

import os
from dataclasses import replace
from pathlib import Path
from typing import Any, Unpack

from qiskit import QuantumCircuit

from hamsim_compiler.driver.build import Build
from hamsim_compiler.driver.prepare import PathLike, prepare_job
from hamsim_compiler.exceptions import InputError
from hamsim_compiler.experiments.verify import Check
from hamsim_compiler.experiments.verify.target import target_of
from hamsim_compiler.frontend.circuits import StoredCircuit, read_circuit
from hamsim_compiler.options.keywords import Keywords
from hamsim_compiler.report.record import ErrorFigure
from hamsim_compiler.report.verification import Verification


def verify(
    source: Any,
    *,
    circuit: PathLike | QuantumCircuit | None = None,
    config: PathLike | None = None,
    **options: Unpack[Keywords],
) -> Verification:
    """Simulate a circuit's gates on Qiskit Aer, and compare with exact evolution.

    A long chain runs as a matrix-product state. Where that is out of reach too, the gates are only
    compared with the formula's rotations, which can fail a circuit but cannot pass it.

    Args:
        source: The Hamiltonian, as for ``compile``.
        circuit: A Qiskit circuit, or an OpenQASM or QPY file. A file that hamsim wrote brings its
            recipe, which ``config`` and the keywords override. By default, what ``compile`` gives.
        config: A TOML file of options or a JSON report.
        **options: As for ``compile``.

    Returns:
        The error that was found, and whether it is within the target. ``passed`` is None if that
        could not be checked.

    Raises:
        InputError: An input cannot be used.

    Examples:
        >>> import hamsim_compiler as hc
        >>> hc.verify("h2", error=1e-2).passed
        True
    """
    stored = _stored(circuit)
    job = prepare_job(source, config, options, stored.recipe if stored else None, static_for=None)
    check = Check(job, stored)

    def reported() -> ErrorFigure | None:
        if stored is None:
            return check.build.report.error
        if stored.reported is not None:
            metric = stored.recipe.get("metric", "")
            return ErrorFigure(metric, *stored.reported, job.accuracy.error)
        if not stored.recipe or all(given is None for given in (config, *options.values())):
            return check.build.report.error
        # The report was about the recipe as it stands, and not about what now overrides it.
        return Build(prepare_job(source, None, {}, stored.recipe, static_for=None)).report.error

    found = check.verified(target_of(job, options, reported))
    return replace(found, notes=[*job.inputs.warnings, *found.notes])


def _stored(circuit: PathLike | QuantumCircuit | None) -> StoredCircuit | None:
    if isinstance(circuit, QuantumCircuit):
        return StoredCircuit.of(circuit)
    if isinstance(circuit, str | os.PathLike):
        return read_circuit(Path(circuit))
    if circuit is not None:
        raise InputError(
            f"circuit must be a QuantumCircuit or a path, not a {type(circuit).__name__}"
        )
    return None
