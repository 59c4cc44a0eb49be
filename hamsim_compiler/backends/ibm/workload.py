"""What one job holds once IBM's client has added twirls, noise factors, bases and calibration.

The client's Sampler and Estimator each prepare a program and hand it to its Executor. Here those
are two steps, so that all programs are checked and measured before any is sent.
"""

import json
from collections import Counter
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

from hamsim_compiler.backends.fitting import steps_of, two_qubit_cost
from hamsim_compiler.backends.ibm import ESTIMATOR, SAMPLER, client, explained
from hamsim_compiler.backends.sampling import Twirls
from hamsim_compiler.exceptions import InputError

# The limits on a job in IBM's guide "Job limits", and what each instruction counts toward the last.
_MOST_EXECUTIONS = 10_000_000
_MOST_TWO_QUBIT_GATES = 5_000_000
_MOST_CONTROL_INSTRUCTIONS = 26_800_000
_CONTROL_INSTRUCTIONS = {"sx": 2, "x": 2, "cx": 5, "cz": 5, "ecr": 5, "measure": 10, "reset": 17}
_INITIALISATION = 50
_REMEDY = "change ibm_option or resilience"


@dataclass(frozen=True, eq=False)
class Workload:
    """The client's ``QuantumProgram`` for one primitive, with its ``ExecutorOptions``."""

    kind: str
    backend: Any
    program: Any
    options: Any

    @property
    def circuits(self) -> int:
        """Each twirl, basis and noise factor counts."""
        return sum(int(item.size()) for item in self.program.items)

    def __str__(self) -> str:
        count, shots = self.circuits, self.program.shots
        gates = max(two_qubit_cost(item.circuit)[0] for item in self.program.items)
        return (
            f"{self.kind} job: {count:,} circuit{'s' * (count > 1)} of {shots:,} shots and up to "
            f"{gates:,} two-qubit gates, {count * shots:,} executions in all"
        )

    def submit(self, tag: str) -> Any:
        """Send it, with this tag beside the user's."""
        options = self.options.model_copy(deep=True)
        options.environment.job_tags = [*options.environment.job_tags, tag]
        return client(self.kind).Executor(self.backend, options).run(self.program)

    def simulate(self, seeds: Iterator[int]) -> Any:
        """Its raw result in the client's local mode, which would give all circuits one seed."""
        from qiskit_ibm_runtime import Executor, QuantumProgram
        from qiskit_ibm_runtime.results import QuantumProgramResult

        results, options = [], self.options.model_copy(deep=True)
        with explained(f"the fake device cannot run the {self.kind} job", _REMEDY):
            for item in self.program.items:
                options.simulator.seed_simulator = next(seeds)
                alone = QuantumProgram(self.program.shots, [item])
                results.append(Executor(self.backend, options).run(alone).result()[0])
        return QuantumProgramResult(results, passthrough_data=self.program.passthrough_data)


def workloads(
    pubs: Mapping[str, Sequence[Any]],
    backend: Any,
    shots: int,
    options: Mapping[str, Any],
    twirls: Twirls | None = None,
) -> dict[str, Workload]:
    """For each primitive that has work. Refuses what the client would, or IBM's limits do.

    With ``twirls``, those say how many shots each of the Sampler's circuits takes.
    """
    client("running on an IBM device")
    from qiskit_ibm_runtime.executor_estimator.prepare import prepare as for_estimator
    from qiskit_ibm_runtime.executor_sampler.prepare import prepare as for_sampler

    settings, found = _settings(shots, options), {}
    for kind, prepare in ((SAMPLER, for_sampler), (ESTIMATOR, for_estimator)):
        if not pubs.get(kind):
            continue
        # Preparing is slow and only adds gates, so what is too large already is refused first.
        _check_gates(kind, circuits := [pub if kind == SAMPLER else pub[0] for pub in pubs[kind]])
        has_rzz = any("rzz" in circuit.count_ops() for circuit in circuits)
        if kind == SAMPLER and twirls is not None:
            settings[kind].default_shots, twirling = twirls.shots_each, settings[kind].twirling
            twirling.enable_gates, twirling.enable_measure = twirls.of_gates, True
            twirling.num_randomizations, twirling.shots_per_randomization = 1, twirls.shots_each
            twirling.group = "local_pauli" if has_rzz else "pauli"
        if has_rzz:
            _check_fractional(kind, settings[kind])
        with explained(f"IBM's client refuses the {kind} job", _REMEDY):
            program, own = prepare(pubs[kind], settings[kind], backend=backend)
        program._semantic_role = f"{kind.lower()}_v2"  # It tells IBM's client how to decode.
        if kind == SAMPLER and twirls is not None:  # The client would give all the same number.
            program.items = [
                type(item)(item.circuit, item.samplex, samplex_arguments={}, shape=(count,))
                for item, count in zip(program.items, twirls.counts, strict=True)
            ]
        found[kind] = work = Workload(kind, backend, program, own)
        check_executions(work.circuits * program.shots, str(work))
        _check_gates(kind, [item.circuit for item in program.items])
    return found


def check_executions(count: int, job: str) -> None:
    """Refuse a job, which is described so, if IBM would."""
    if not 0 < count <= _MOST_EXECUTIONS:
        raise InputError(
            f"{job}; IBM's limit is 1 to {_MOST_EXECUTIONS:,} executions in a job, "
            "so ask for fewer shots, times or observables, or for less resilience"
        )


def check_encoding(work: Workload) -> None:
    """Refuse what the client could not put into a request."""
    from qiskit_ibm_runtime import Executor, RuntimeEncoder
    from qiskit_ibm_runtime.quantum_program import params_converters

    converter = params_converters.QUANTUM_PROGRAM_PARAMS_CONVERTERS[Executor._SCHEMA_VERSION]
    with explained(f"IBM's client cannot encode the {work.kind} job", _REMEDY):
        inputs = converter.encoder(work.program, work.options).model_dump(mode="json")
        json.dumps(inputs, cls=RuntimeEncoder)


def _settings(shots: int, options: Mapping[str, Any]) -> dict[str, Any]:
    """Each primitive's options, with those of the dotted paths that it has."""
    from qiskit_ibm_runtime.options_models import EstimatorOptions, SamplerOptions

    both = {
        SAMPLER: SamplerOptions(default_shots=shots),
        ESTIMATOR: EstimatorOptions(
            default_shots=None if "default_precision" in options else shots
        ),
    }
    for path, value in options.items():
        *parents, last = parts = path.split(".")
        if not (groups := [own for own in both.values() if parts[0] in type(own).model_fields]):
            raise InputError(f"IBM's primitives have no option {parts[0]!r:.60}")
        for group in groups:
            with explained(f"IBM's option {path!r:.60} is refused", "change ibm_option"):
                for name in parents:
                    group = getattr(group, name)
                is_one_tag = last == "job_tags" and isinstance(value, str)
                setattr(group, last, [value] if is_one_tag else value)
    return both


def _check_fractional(kind: str, options: Any) -> None:
    """Only one group can twirl ``rzz``. The client's gate folding skips it, and does not say so."""
    from qiskit_ibm_runtime.executor_estimator.finalize_options import finalize_estimator_options

    ruled_out = {}
    if kind == ESTIMATOR:
        options = finalize_estimator_options(options)
        ruled_out = {
            "zero-noise extrapolation (resilience 2)": options.resilience.zne_mitigation,
            "probabilistic error cancellation": options.resilience.pec_mitigation,
        }
    for name, is_set in ruled_out.items():
        if is_set:
            raise InputError(
                f"IBM's client cannot apply {name} to rzz gates; "
                f"{_REMEDY}, or run without fractional gates"
            )
    if options.twirling.enable_gates and options.twirling.group != "local_pauli":
        raise InputError(
            f"IBM's client cannot apply gate twirling by the group {options.twirling.group!r} to "
            "rzz gates; add the ibm_option twirling.group=local_pauli"
        )


def _check_gates(kind: str, circuits: Sequence[Any]) -> None:
    loads, pairs = Counter[int](), 0
    for circuit in circuits:
        for (name, qubits), count in Counter(steps_of(circuit)).items():
            pairs += count * (len(qubits) == 2)
            loads.update(dict.fromkeys(qubits, count * _CONTROL_INSTRUCTIONS.get(name, 1)))
    load = max(loads.values(), default=0) + _INITIALISATION * len(circuits)
    for size, most, what in (
        (pairs, _MOST_TWO_QUBIT_GATES, "two-qubit gates"),
        (load, _MOST_CONTROL_INSTRUCTIONS, "control instructions on one qubit"),
    ):
        if size > most:
            raise InputError(
                f"the {kind} job has {size:,} {what}, over IBM's limit of {most:,}; "
                "allow a larger error, or ask for fewer times or less resilience"
            )
