"""``verify``: a circuit's gates on Aer, against exact evolution."""

from __future__ import annotations

import os
from pathlib import Path
from typing import Any, Unpack

from qiskit import QuantumCircuit

from hamsim_compiler.driver.job import PathLike, prepare_job
from hamsim_compiler.exceptions import InputError
from hamsim_compiler.frontend.circuit import StoredCircuit, read_circuit
from hamsim_compiler.options.keywords import Keywords
from hamsim_compiler.report.verification import Verification
from hamsim_compiler.verification import verified


def verify(
    source: Any,
    *,
    circuit: PathLike | QuantumCircuit | None = None,
    config: PathLike | None = None,
    **options: Unpack[Keywords],
) -> Verification:
    """Simulate a circuit's gates on Qiskit Aer, and compare with exact evolution.

    A long chain runs as a matrix-product state. Where that is out of reach too, the gates are only
    compared with the formula's rotations, and the result has the metric ``synthesis``.

    Args:
        source: The Hamiltonian, as for ``compile``.
        circuit: A Qiskit circuit, or an OpenQASM or QPY file. A file that hamsim wrote brings its
            recipe, which ``config`` and the keywords override. By default, what ``compile`` gives.
        config: A TOML file of options or a JSON report.
        **options: As for ``compile``.

    Returns:
        The error that was found, and whether it is within the target.

    Raises:
        InputError: An input cannot be used, or the circuit cannot be checked.

    Examples:
        >>> import hamsim_compiler as hc
        >>> hc.verify("h2", error=1e-2).passed
        True
    """
    if isinstance(circuit, QuantumCircuit):
        stored = StoredCircuit.of(circuit)
    elif isinstance(circuit, str | os.PathLike):
        stored = read_circuit(Path(circuit))
    elif circuit is None:
        return verified(prepare_job(source, config, options), None)
    else:
        raise InputError(
            f"circuit must be a QuantumCircuit or a path, not a {type(circuit).__name__}"
        )
    return verified(prepare_job(source, config, options, stored.recipe), stored)
