"""The Qiskit plugin: ``HLSConfig(PauliEvolution=["hamsim"])``."""

from __future__ import annotations

from dataclasses import replace
from typing import TYPE_CHECKING, Any

from qiskit import QuantumCircuit
from qiskit.circuit import Parameter, ParameterExpression
from qiskit.circuit.library import PauliEvolutionGate
from qiskit.quantum_info import SparsePauliOp
from qiskit.synthesis import LieTrotter, SuzukiTrotter
from qiskit.transpiler.passes.synthesis.plugin import HighLevelSynthesisPlugin

if TYPE_CHECKING:
    from hamsim_compiler.driver.job import Job


class PauliEvolutionSynthesis(HighLevelSynthesisPlugin):
    """Builds the gate's own Lie-Trotter or Suzuki formula, and declines any other.

    The options are ``preserve_order``, which overrides the formula's, ``effort`` and ``seed``.
    """

    def run(
        self,
        high_level_object: Any,
        coupling_map: Any = None,
        target: Any = None,
        qubits: list[int] | None = None,
        **options: Any,
    ) -> QuantumCircuit | None:
        """The circuit, or None so that Qiskit falls back."""
        gate = high_level_object
        if not isinstance(gate, PauliEvolutionGate) or (operator := _terms(gate)) is None:
            return None
        # Qiskit loads every plugin on every run, so the compiler is imported only now.
        from hamsim_compiler.driver.build import Build
        from hamsim_compiler.driver.prepare import prepare_job
        from hamsim_compiler.exceptions import InputError

        formula, is_symbolic = gate.synthesis, isinstance(gate.time, ParameterExpression)
        keeps_order = options.get("preserve_order", formula.preserve_order)
        asked = {name: options.get(name) for name in ("effort", "seed")} | {
            "time": (time := Parameter("hamsim_time") if is_symbolic else gate.time),
            "order": getattr(formula, "order", 1),
            "steps": formula.reps,
            "ordering": "given" if keeps_order else "free",
            "guarantee": "none",
        }
        coupling_map = coupling_map or (target and target.build_coupling_map())
        try:
            job = prepare_job(operator, None, asked)
            if coupling_map and gate.num_qubits > 1:
                job = _with_tree(job, list(coupling_map.get_edges()), qubits)
            circuit = Build(job).delivery.circuit()
        except InputError:
            return None
        values = {time: gate.time}
        return circuit.assign_parameters(values, strict=False) if is_symbolic else circuit


def _with_tree(job: Job, links: list[tuple[int, int]], qubits: list[int] | None) -> Job:
    """For a circuit that Qiskit will fit itself: on these qubits, or else on some like the best."""
    from hamsim_compiler.backends.devices import coupled
    from hamsim_compiler.targets.device.orders import spanning_tree

    device = coupled("coupling map", links)
    if qubits is None:
        tree = job.placed_on(device).machine.coupling_tree
    else:
        tree = spanning_tree(device, tuple(qubits), job.evolution.hamiltonian)
    return replace(job, machine=replace(job.machine, coupling_tree=tree))


def _terms(gate: PauliEvolutionGate) -> SparsePauliOp | None:
    """The gate's terms, if our formula over them is the gate's."""
    formula = gate.synthesis
    is_plain = type(formula) in (LieTrotter, SuzukiTrotter) and not formula.insert_barriers
    if not is_plain or formula.atomic_evolution is not None:
        return None
    operators = gate.operator if isinstance(gate.operator, list) else [gate.operator]
    terms = [own.to_sparse_list() for own in operators]
    strings = [
        frozenset(zip(qubits, letters, strict=True)) for own in terms for letters, qubits, _ in own
    ]
    if any(letter not in "XYZ" for string in strings for _, letter in string):
        return None
    # We would add equal strings up, and Qiskit does not mirror the terms within a listed operator.
    if len(set(filter(None, strings))) < len(list(filter(None, strings))):
        return None
    parts = [SparsePauliOp.from_sparse_list(own, gate.num_qubits) for own in terms]
    if isinstance(gate.operator, list) and any(len(part.group_commuting()) > 1 for part in parts):
        return None
    return SparsePauliOp.sum(parts)
