"""``compile`` and its result."""

from __future__ import annotations

import functools
import os
from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING, Any, TextIO, Unpack

import numpy as np

from hamsim_compiler.backends.files import replacing
from hamsim_compiler.backends.limits import check_size
from hamsim_compiler.driver.build import Build
from hamsim_compiler.driver.job import Job
from hamsim_compiler.driver.prepare import PathLike, prepare_job
from hamsim_compiler.exceptions import InputError, not_static, suggestion
from hamsim_compiler.experiments.experiment import Experiment
from hamsim_compiler.frontend import read_object
from hamsim_compiler.ir.bits import bit_string, from_bit_string
from hamsim_compiler.ir.states import MOST_DENSE_QUBITS
from hamsim_compiler.limits import check_memory
from hamsim_compiler.options import STAGES, TOTAL_ERROR
from hamsim_compiler.options.keywords import Keywords
from hamsim_compiler.report.compilation import Report, qasm_comments, stored_recipe
from hamsim_compiler.report.page import page
from hamsim_compiler.report.stages import (
    gate_lines,
    mapped_lines,
    part_lines,
    system_lines,
    tree_lines,
)
from hamsim_compiler.targets.target import Delivery

if TYPE_CHECKING:
    from qiskit import QuantumCircuit
    from qiskit.quantum_info import SparsePauliOp

_MOST_LISTED_ROTATIONS = 80_000_000
_LEAST_PHASE = 1e-12


def compile(source: Any, *, config: PathLike | None = None, **options: Unpack[Keywords]) -> Result:
    """Search for the cheapest circuit for exp(-iHt) that stays within an error.

    Args:
        source: The name of a molecule or a model, inline atoms, a path (``"-"`` is standard
            input), an object of OpenFermion, Qiskit or PySCF, a matrix, or a ``BlackBox``. One that
            changes with time is ``[H0, (H1, f), ...]``, or has expressions in t as coefficients.
        config: A TOML file of options (a recipe) or a JSON report. The keywords override it.
        **options: The main ones are ``time`` (1.0 by default), ``error`` (0.001), the ``metric``
            that the error is in, a molecule's ``basis`` and ``active_space``, ``mapping``,
            ``taper``, ``backend`` and ``gateset``. The manual's page of options has them all.
            ``time`` may be a Qiskit ``Parameter``, ``backend`` a Qiskit backend, and ``grouping``
            and ``formula`` functions. ``initial_state`` may be bits, a label such as ``"+-01"``,
            ``{bits: amplitude}``, a vector, a circuit, a file, ``"reference"``, ``"cisd"``,
            ``"ground"``, or a list of states for each of which the error holds.

    Returns:
        The circuit in each of its forms, with its report.

    Raises:
        InputError: The source or an option cannot be used, or the error is out of reach.

    Examples:
        >>> import hamsim_compiler as hc
        >>> result = hc.compile("h2", time=1.0, error=1e-3)
        >>> result.circuit.num_qubits, result.report.error.value < 1e-3
        (4, True)
    """
    job = prepare_job(source, config, options, static_for=None)
    if job.search.objective == TOTAL_ERROR:
        from hamsim_compiler.experiments.noise.compiling import LeastError

        return Result(*LeastError(job).builds())
    (build,) = Experiment(job).builds()
    return Result(build)


class Result:
    """A compiled evolution: the circuit in its several forms, and its report.

    Only ``compile`` makes one. Each form is built when it is first asked for.
    """

    def __init__(self, build: Build) -> None:
        self._build = build

    @property
    def _job(self) -> Job:
        return self._build.job

    def __repr__(self) -> str:
        return str(self.report)

    def _repr_html_(self) -> str:
        return self.report._repr_html_()

    @functools.cached_property
    def circuit(self) -> QuantumCircuit:
        """The Qiskit circuit, global phase included. With ``prepare``, X gates come first."""
        return self._new_circuit()

    @functools.cached_property
    def hamiltonian(self) -> SparsePauliOp:
        """The Hamiltonian on the circuit's qubits, with its identity term."""
        from hamsim_compiler.backends.qiskit import to_operator

        if self._job.system.drives:
            refusal = not_static("Result.hamiltonian", self._job.system.name)
            raise InputError(f"{refusal}; use hamiltonian_at")
        return to_operator(self._job.evolution.hamiltonian.as_terms())

    def hamiltonian_at(self, time: float) -> SparsePauliOp:
        """The Hamiltonian on the circuit's qubits at a moment of the evolution, without any kick.

        Args:
            time: The clock's value t.

        Returns:
            H(t), with its identity term.

        Raises:
            InputError: A function of time was not sampled there.
        """
        from hamsim_compiler.backends.qiskit import to_operator

        if (driven := self._job.system.qubits.driven) is None:
            return self.hamiltonian
        for wave in driven.waves:
            wave.breaks_in(time, time)
        return to_operator(driven.at(time).as_terms())

    @property
    def initial_state(self) -> str | None:
        """The initial value of each qubit, qubit 0 last, or a few words on any other state."""
        return self._job.system.initial_state

    @property
    def initial_vectors(self) -> list[np.ndarray]:
        """Each initial state's amplitudes on the circuit's qubits, after mapping and tapering."""
        system = self._job.system
        if system.num_qubits > MOST_DENSE_QUBITS:
            raise InputError(f"{system.num_qubits} qubits are too many for a state vector")
        return [state.vector() for state in system.starts]

    @property
    def report(self) -> Report:
        """The gate counts, the error, and the options that rebuild the circuit."""
        return self._build.report

    def branches(self) -> list[tuple[float, Result]]:
        """The circuits to run for an expectation value.

        There are several only for a multi-product formula with ``combination="classical"``.

        Returns:
            The weight of each circuit's expectation value, and the circuit's own result.
        """
        return [(w, Result(build)) for w, build in self._build.branches] or [(1.0, self)]

    def rotations(self) -> list[tuple[str, float]]:
        """The formula as a list of Pauli rotations exp(-iθP).

        Their product, times the phase of the identity term, is the evolution's unitary: before any
        control, and before Clifford and T gates approximate it. If the circuit has a further global
        phase, the last P is the identity.

        Returns:
            The label of P and the angle θ of each rotation, in time order.

        Raises:
            InputError: The circuit is no product of rotations, or they are too many to list.
        """
        if (schedule := self._build.schedule) is None:
            raise InputError("this circuit is not a product of Pauli rotations")
        if schedule.rotation_count > _MOST_LISTED_ROTATIONS:
            check_size(self._build.delivery.program, "a list of rotations", _MOST_LISTED_ROTATIONS)
        if self._job.parameter is not None:
            schedule = replace(schedule, time=self._job.parameter)
        found = list(schedule.rotations())
        phase = schedule.fixed_phase - (self._build.global_phase or 0.0)
        if self._job.parameter is None:
            phase += (schedule.constant - self._job.evolution.hamiltonian.constant) * schedule.time
        return found + [("I" * self._job.system.num_qubits, phase)] * (abs(phase) > _LEAST_PHASE)

    def encode(self, operator: Any) -> SparsePauliOp:
        """Map an operator to the circuit's qubits, as the Hamiltonian was mapped.

        If some terms break a tapered symmetry, they are projected away, which leaves every
        expectation value within the symmetry sector as it was.

        Args:
            operator: An OpenFermion or Qiskit operator, which need not be Hermitian. A fermionic
                one acts on the active spin orbitals, and a qubit operator on the qubits before
                tapering.

        Returns:
            The operator as Pauli terms.

        Raises:
            InputError: All its terms lead out of the tapered sector, or all those that add or
                remove one electron.
        """
        from hamsim_compiler.backends.qiskit import to_operator

        size = self._job.system.num_modes
        if getattr(operator, "num_qubits", size) != size:
            raise InputError(
                f"the operator has {operator.num_qubits} qubits, not the {size} before tapering"
            )
        register = self._job.system.register
        return to_operator(register.whole_operator(read_object(operator).hamiltonian))

    def decode(self, bits: str) -> str:
        """Turn measured bits back into occupations, undoing the mapping and any tapering.

        Args:
            bits: A 0 or 1 for each of the Hamiltonian's qubits, qubit 0 last.

        Returns:
            The occupation of each spin orbital, number 0 last.
        """
        size = self._job.system.num_qubits
        if not isinstance(bits, str) or len(bits) != size or set(bits) - set("01"):
            raise InputError(f"bits must be a string of {size} 0s and 1s, not {bits!r}")
        return bit_string(self._job.system.register.occupations(from_bit_string(bits)))

    def qasm(self, version: int = 3) -> str:
        """The circuit as OpenQASM.

        Args:
            version: 3 or 2. Version 2 has no global phase, so a comment gives it.

        Returns:
            The text, with the recipe in its first comments.
        """
        chunks = self._qasm_chunks(version)
        if version == 2:
            size = self._delivery().program.size
            check_memory(60 * size, f"the text of {size:,} gates, which save would stream,")
        return "".join(chunks)

    def emit(self, stage: str) -> str:
        """Show what the compiler has after one of its stages.

        Args:
            stage: In order: ``frontend`` (the Hamiltonian as read), ``mapping`` (its Pauli terms),
                ``grouping`` (the groups of terms), ``formula`` (their order and times) or
                ``synthesis`` (the gates).

        Returns:
            Text for reading, whose form may change between versions.
        """
        job, schedule, program = self._job, self._build.schedule, self._build.delivery.program
        if stage not in STAGES:
            raise InputError(f"unknown stage {stage!r}; {suggestion(str(stage), STAGES)}")
        if stage == "grouping" and schedule is None:
            raise InputError("this circuit has no groups of Pauli terms; try stage 'formula'")
        lines = {
            "frontend": lambda: system_lines(job.system),
            "mapping": lambda: mapped_lines(job.system.qubits),
            "grouping": lambda: part_lines(schedule) if schedule else (),
            "formula": lambda: tree_lines((schedule or program).root),
            "synthesis": lambda: gate_lines(program),
        }
        return "".join(f"{line}\n" for line in lines[stage]())  # type: ignore[no-untyped-call]

    def save_report(self, path: PathLike) -> None:
        """Write the report to a file.

        Args:
            path: It gets a web page if it ends in ``.html``, and otherwise JSON, which serves as
                ``config`` to rebuild the circuit.

        Raises:
            InputError: The file cannot be written, or is one that the job has read.
        """
        self._job.inputs.check_output(path, "the report")
        text, job, matrix = self.report.to_json(), self._job, self._job.system.entries
        if Path(path).suffix.lower() in (".html", ".htm"):
            values = job.evolution.hamiltonian.coefficients if matrix is None else matrix.values
            text = page(self.report, np.abs(values))
        with replacing(Path(path)) as stream:
            stream.write(text.encode())

    def save(self, path: PathLike | TextIO, *, qasm_version: int | None = None) -> None:
        """Write the circuit. A file that is already there is replaced whole or not at all.

        Args:
            path: A path that ends in ``.qpy`` gets Qiskit's QPY. Any other path, or a text stream,
                gets OpenQASM.
            qasm_version: 3 or 2. By default it is 3, or 2 for a path that ends in ``.qasm2``.

        Raises:
            InputError: The file cannot be written, or is one that the job has read.
        """
        if not isinstance(path, str | os.PathLike):
            path.writelines(self._qasm_chunks(3 if qasm_version is None else qasm_version))
            return
        self._job.inputs.check_output(path, "the circuit")
        suffix = Path(path).suffix.lower()
        if qasm_version is None:
            qasm_version = 2 if suffix == ".qasm2" else 3
        with replacing(Path(path)) as stream:
            if suffix == ".qpy":
                from qiskit import qpy

                qpy.dump(self._new_circuit(), stream)
            else:
                stream.writelines(chunk.encode() for chunk in self._qasm_chunks(qasm_version))

    def _qasm_chunks(self, version: int) -> Iterator[str]:
        delivery = self._delivery()
        phase = delivery.global_phase if version == 2 and self._job.parameter is None else None
        return delivery.qasm(version, qasm_comments(self.report, omitted_phase=phase))

    def _new_circuit(self) -> QuantumCircuit:
        circuit = self._delivery().circuit()
        circuit.metadata = {"hamsim": stored_recipe(self._build.recipe)}
        return circuit

    def _delivery(self) -> Delivery:
        if self._build.branches:
            raise InputError(
                "a classical combination is several circuits; use run, or Result.branches()"
            )
        return self._build.delivery
