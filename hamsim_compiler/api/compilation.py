"""``compile`` and its result."""

from __future__ import annotations

import functools
import math
from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np

from hamsim_compiler._version import __version__
from hamsim_compiler.api.delivery import Delivery, DeviceDelivery
from hamsim_compiler.api.job import PathLike, prepare_job
from hamsim_compiler.backends.files import replacing
from hamsim_compiler.backends.limits import check_size
from hamsim_compiler.exceptions import InputError
from hamsim_compiler.frontend import read_object
from hamsim_compiler.ir.bits import bit_string, from_bit_string
from hamsim_compiler.ir.device import Device
from hamsim_compiler.options import FORMULA_OPTIONS
from hamsim_compiler.passes.synthesis.lowering import lower
from hamsim_compiler.planner.contest import Entry
from hamsim_compiler.planner.job import Job
from hamsim_compiler.planner.search import Evidence, plan
from hamsim_compiler.report.header import qasm_comments, stored_recipe
from hamsim_compiler.report.records import ErrorFigure, Report, Weighed
from hamsim_compiler.report.terminal import describe

if TYPE_CHECKING:
    from qiskit import QuantumCircuit
    from qiskit.quantum_info import SparsePauliOp

_MOST_LISTED_GATES = 200_000_000


def compile(source: Any, *, config: PathLike | None = None, **options: Any) -> Result:
    """The cheapest circuit found for exp(-iHt) that stays within an error.

    Args:
        source: The name of a molecule or a model, inline atoms, a path (``"-"`` is standard
            input), or an object of OpenFermion, Qiskit or PySCF.
        config: A TOML recipe or a JSON report, whose options the keywords override.
        **options: ``time``, ``error``, ``metric``, ``mapping``, ``taper``, ``basis`` and the other
            options that ``hamsim compile --help`` lists, with underscores for hyphens.

    Raises:
        InputError: The source or an option cannot be used, or the error is out of reach.
    """
    return Result(prepare_job(source, config, options))


class Result:
    """A compiled evolution, as ``compile`` returns it. Each form is built when first asked for."""

    def __init__(self, job: Job, device: Device | None = None) -> None:
        if job.options.has_device:
            from hamsim_compiler.api.devices import find_device, for_device

            device = device or find_device(job)
            job = replace(for_device(job, device), backend=None)
        self._job = job
        self._plan = plan(job)
        self._schedule = self._plan.candidate.schedule(self._plan.steps)
        program = lower(self._plan.candidate.layout, self._schedule)
        if job.options.prepare and job.qubits.initial_state is not None:
            ones = tuple(np.flatnonzero(job.qubits.initial_state).tolist())
            program = replace(program, prepared=ones)
        self._program, self._delivery = program, Delivery(program)
        if device is not None:
            self._delivery = DeviceDelivery(self._delivery, device, job.options.placement)

    def __getstate__(self) -> dict[str, Any]:
        """The plan holds the planner's caches. Only the report needs it, so that goes instead."""
        state = {"report": self.report, **vars(self)}
        return {name: value for name, value in state.items() if name != "_plan"}

    def __repr__(self) -> str:
        return describe(self.report).rstrip()

    @functools.cached_property
    def circuit(self) -> QuantumCircuit:
        """The evolution, global phase included. With ``prepare``, X gates come first."""
        return self._new_circuit()

    @functools.cached_property
    def hamiltonian(self) -> SparsePauliOp:
        """H on the circuit's qubits, with its identity term."""
        from hamsim_compiler.backends.qiskit import to_operator

        return to_operator(self._job.qubits.hamiltonian.as_terms())

    @property
    def initial_state(self) -> str | None:
        """The initial value of each qubit, qubit 0 last, if the input has an initial state."""
        return self._job.initial_state

    @functools.cached_property
    def report(self) -> Report:
        """The recipe, the gate counts and the evidence for the error."""
        job, options, evidence = self._job, self._job.options, self._plan.evidence()
        error = ErrorFigure(str(options.metric), evidence.value, evidence.kind, options.error)
        return Report(
            version=__version__,
            source=job.system.name,
            qubits=self._program.num_qubits,
            terms=job.qubits.hamiltonian.term_count,
            initial_state=self.initial_state,
            recipe=self._recipe | {"guarantee": evidence.kind or "none"},
            error=error,
            counts=self._delivery.counts(options.error),
            notes=list(self._notes(evidence)),
            candidates=[self._weighed(entry, evidence) for entry in self._plan.weighed],
            device=self._delivery.on_device,
        )

    @property
    def warnings(self) -> list[str]:
        """Those of the report's notes that call for action."""
        return [
            note for note in self.report.notes if note.startswith(("The output", "This misses"))
        ]

    def circuits(self) -> list[tuple[float, QuantumCircuit]]:
        """The circuits to run, each with its weight in an expectation value."""
        return [(1.0, self.circuit)]

    def rotations(self) -> list[tuple[str, float]]:
        """``(label, θ)`` for each exp(-iθP), in time order.

        Their product, times the phase of the identity term, is the evolution's unitary.
        """
        check_size(self._program, "a list of rotations", _MOST_LISTED_GATES)
        return list(self._schedule.rotations())

    def encode(self, operator: Any) -> SparsePauliOp:
        """An OpenFermion or Qiskit operator on the circuit's qubits. It need not be Hermitian.

        A fermionic operator acts on the active spin orbitals, and a qubit operator on the qubits
        before tapering. Terms that break a tapered symmetry are projected away; that leaves every
        expectation value within the sector as it was.
        """
        from hamsim_compiler.backends.qiskit import to_operator

        size = self._job.system.num_modes
        if getattr(operator, "num_qubits", size) != size:
            raise InputError(
                f"the operator has {operator.num_qubits} qubits, not the {size} before tapering"
            )
        terms = self._job.register.operator(read_object(operator).hamiltonian)
        return to_operator(terms.combined())

    def decode(self, bits: str) -> str:
        """The occupation of each spin orbital for measured bits, both with number 0 last."""
        size = self._program.num_qubits
        if not isinstance(bits, str) or len(bits) != size or set(bits) - set("01"):
            raise InputError(f"bits must be a string of {size} 0s and 1s, not {bits!r}")
        return bit_string(self._job.register.occupations(from_bit_string(bits)))

    def qasm(self, version: int = 3) -> str:
        """OpenQASM text. Version 2 has no global phase, so it gives the phase in a comment."""
        return "".join(self._qasm_chunks(version))

    def save(self, path: PathLike, *, qasm_version: int | None = None) -> None:
        """Write QPY to a path that ends in ``.qpy``, and OpenQASM to any other.

        The version is 3, or 2 for a path that ends in ``.qasm2``. A file that is already there is
        replaced whole or not at all.
        """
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
        phase = self._delivery.global_phase if version == 2 else None
        comments = qasm_comments(self.report, omitted_phase=phase)
        return self._delivery.qasm(version, comments)

    def _new_circuit(self) -> QuantumCircuit:
        circuit = self._delivery.circuit()
        circuit.metadata = {"hamsim": stored_recipe(self._recipe)}
        return circuit

    @functools.cached_property
    def _recipe(self) -> dict[str, Any]:
        """Every choice but the guarantee, which is settled only with the evidence."""
        candidate = self._plan.candidate
        recipe = self._job.options.model_dump(mode="json") | {
            "steps": self._plan.steps,
            **candidate.choices,
        }
        if (device := self._delivery.on_device) is not None:
            recipe["placement"] = device.placement
        unused = {name for name, own in FORMULA_OPTIONS.items() if recipe["formula"] not in own}
        return {
            name: value for name, value in recipe.items() if not (value is None or name in unused)
        }

    def _weighed(self, entry: Entry, evidence: Evidence) -> Weighed:
        candidate = entry.candidate
        recipe = {"steps": entry.steps, **candidate.choices, "assignment": None}
        schedule, layout = candidate.schedule(entry.steps), candidate.layout
        return Weighed(
            recipe={name: value for name, value in recipe.items() if value is not None},
            two_qubit=layout.two_qubit_gates(schedule.calls) if layout.networks else None,
            rotations=schedule.rotation_count,
            dropped=candidate.dropped,
            error=entry.error if math.isfinite(entry.error) else None,
            kind=str(evidence.kind),
            chosen=candidate is self._plan.candidate,
        )

    def _notes(self, evidence: Evidence) -> Iterator[str]:
        options, own = self._job.options, self._plan.candidate
        if own.exact:
            yield "There is nothing to split, so every formula is this one exact step."
        elif options.formula == "qdrift":
            yield (
                "The error is that of the channel, the mean over seeds, as half the diamond norm. "
                "One circuit is further off."
            )
        elif evidence.kind == "bound":
            if options.guarantee == "estimated":
                yield "No estimate applies here, so a bound stands in for it."
            yield "The error is a commutator bound; the true error may be far smaller."
        elif evidence.kind == "estimated":
            yield "The error is estimated on a selection of basis states; it is not a bound."
        elif evidence.may_be_noise:
            yield "The error is near the simulator's own rounding; the true error may be smaller."
        if evidence.kind is not None and not own.exact and options.formula != "qdrift":
            if options.metric == "state":
                yield "The error holds for this initial state only."
            elif options.metric == "energy":
                yield "The error is the shift of the ground energy; states may be further off."
        if own.dropped:
            terms = f"{own.dropped:,} terms of 1-norm {own.leftover:.1e}"
            yield f"{terms} are dropped; the error is against the whole Hamiltonian."
        elif own.leftover * self._job.drift_time > options.error / 1e4:
            yield f"The fit is off by up to {own.leftover:.1e} (a bound), which the error counts."
        if options.taper:
            removed = self._job.system.num_modes - self._program.num_qubits
            yield f"Tapering removed {removed} qubits, in the initial state's symmetry sector."
        device = self._delivery.on_device
        odds = None if device is None else device.success_probability
        if odds is not None and odds < 0.5:
            yield (
                f"The output will be mostly noise: a run has no fault with probability {odds:.2g}. "
                "Try taper, an active space, a shorter time or a larger error."
            )
        if options.max_two_qubit is not None:
            yield f"The aim was the least error within {options.max_two_qubit:,} two-qubit gates."
        elif evidence.value is not None and evidence.value > options.error:
            yield "This misses the target. The steps were given; set them to auto to search."
        if (drift := self._job.qubits.omitted * self._job.drift_time) > options.error / 100:
            yield f"The mapping left out tiny terms as noise, which may add {drift:.1e} (a bound)."
