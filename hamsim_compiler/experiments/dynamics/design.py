"""From a request to the circuits that answer it."""

from collections.abc import Iterator
from dataclasses import dataclass, field, replace
from typing import Any, NamedTuple

import numpy as np
from qiskit import ClassicalRegister, QuantumCircuit

from hamsim_compiler.backends import aer
from hamsim_compiler.backends.calibration import is_noisy
from hamsim_compiler.backends.fitting import fitted
from hamsim_compiler.backends.gate_list import GateList
from hamsim_compiler.backends.ibm import uses_client
from hamsim_compiler.backends.qiskit import to_operator
from hamsim_compiler.backends.sampling import ANCILLAS, BITS, Twirls
from hamsim_compiler.driver.build import Build
from hamsim_compiler.driver.ground import ground_level
from hamsim_compiler.driver.job import Job
from hamsim_compiler.exceptions import InputError, located
from hamsim_compiler.experiments.dynamics.analysis import Analysis, Moment, Phase, Setting
from hamsim_compiler.experiments.dynamics.noisy import NoisePlan
from hamsim_compiler.experiments.dynamics.request import Request, is_energy
from hamsim_compiler.experiments.dynamics.series import series
from hamsim_compiler.experiments.dynamics.wide import MOST_DENSE_QUBITS
from hamsim_compiler.experiments.experiment import Experiment
from hamsim_compiler.experiments.noise.scheme import Scheme
from hamsim_compiler.experiments.noise.sizing import (
    for_total_error,
    formula_errors,
    has_open_size,
    observed,
)
from hamsim_compiler.experiments.noise.symmetry import equal_modes
from hamsim_compiler.frontend.observables import ENERGY
from hamsim_compiler.ir.bits import bit_string, pack, unpack
from hamsim_compiler.ir.device import Device
from hamsim_compiler.ir.pauli import PauliSum, X, Y
from hamsim_compiler.options import TOTAL_ERROR
from hamsim_compiler.passes.grouping.commuting import commuting_groups
from hamsim_compiler.passes.synthesis.fault_tolerant.reversible.unitary import without_toffolis
from hamsim_compiler.planner.evolution import Evolution
from hamsim_compiler.simulation.driven import after_drive
from hamsim_compiler.simulation.statevector.energies import basis_state_energy
from hamsim_compiler.simulation.statevector.expectations import after_evolution, conserves


class Sampled(NamedTuple):
    """An evolution, which many may share, and the changes of basis and measurements after it."""

    evolution: QuantumCircuit
    ending: QuantumCircuit

    def whole(self) -> QuantumCircuit:
        """Both as one circuit."""
        circuit = self.evolution.copy()
        for register in self.ending.cregs:
            circuit.add_register(register)
        circuit.compose(self.ending, clbits=self.ending.clbits, inplace=True)
        return circuit


@dataclass(frozen=True, eq=False)
class Design:
    """An analysis with a circuit for each of its settings. An estimated one has its operator.

    With ``twirls``, the ``twirled`` circuits stand in for the ``sampled`` ones.
    """

    analysis: Analysis
    device: Device | None
    sampled: list[Sampled] = field(default_factory=list)
    estimated: list[tuple[QuantumCircuit, Any]] = field(default_factory=list)
    twirled: list[GateList] = field(default_factory=list)
    twirls: Twirls | None = None

    def circuits(self) -> list[QuantumCircuit]:
        """Those for a Sampler, before any twirl."""
        if self.device is None or self.twirls is None:
            return [each.whole() for each in self.sampled]
        return [each.circuit(self.device) for each in self.twirled]


def design(job: Job, request: Request, device: Device | None) -> Design:
    """Compile for each time. All share one mapping, so that they decode alike."""
    if job.output.rotation_synthesis == "mixed":
        raise InputError(
            "run repeats one circuit, but rotation_synthesis 'mixed' needs a new one for each "
            "shot; use 'gridsynth'"
        )
    job.system.check_one_state("run")
    job = job.preparing()
    if any(not each.is_fermionic for each in request.operators.values()):
        job = replace(job, may_remap=False)  # Their qubits are this mapping's.
    if request.mitigation and (job.readout or not is_noisy(device)):
        raise InputError(
            "mitigation applies to observables on a noisy backend, such as fake_torino"
        )
    if job.search.objective == TOTAL_ERROR:
        job = for_total_error(job, device if is_noisy(device) else None)
    if device is not None:
        if is_noisy(device) and has_open_size(job, device):
            hamiltonians = [each.hamiltonian for each in request.operators.values()]
            job = observed(job, [None] * request.occupations + hamiltonians)
        job = job.placed_on(device)
    elif _takes_any_order(job):
        job = job.ordered()
    experiment = (PhaseEstimation if job.readout else Dynamics)(job, request, device)
    if request.ibm_options and not experiment.has_client:
        raise InputError("resilience and ibm_option apply to IBM's devices, real or fake")
    return experiment.design()


@dataclass(frozen=True, eq=False)
class Measured(Experiment):
    """An experiment whose answer comes from shots, on a ``device`` or else on Aer."""

    request: Request
    device: Device | None

    @property
    def has_client(self) -> bool:
        """Whether it goes through IBM's client."""
        return self.device is not None and uses_client(self.device.name, self.device.backend)

    def design(self) -> Design:
        """What it measures, and how the counts become its answer."""
        raise NotImplementedError


class Dynamics(Measured):
    """Counts and expectation values at each of some times."""

    def evolutions(self) -> list[Evolution]:
        return [replace(self.job.evolution, time=time) for time in self.request.times]

    def builds(self) -> Iterator[Build]:
        return series(self.job, self.evolutions())

    def design(self) -> Design:
        job, request, device = self.job, self.request, self.device
        operators = {name: _encoded(job, name, each) for name, each in request.operators.items()}
        found = Design(analysis := _analysis(job, request, device), device)
        measured = (_occupations(job) if request.occupations else {}) | operators
        norms = np.array([each.one_norm for each in measured.values()])
        # The Estimator cannot leave out the shots that raise a flag.
        by_estimator = self.has_client and request.wants_estimator and not job.has_ancillas
        estimated = {name: own for name, own in operators.items() if by_estimator and len(own)}
        sampled, noise = {n: own for n, own in operators.items() if n not in estimated}, None
        if device is not None and is_noisy(device):
            rest = {name: own for name, own in measured.items() if name not in estimated}
            schemes = (_scheme(job, analysis, own, request.occupations) for own in (measured, rest))
            noise = NoisePlan(job, request, device, *schemes)
        builds = self.builds() if noise is None else noise.builds(self.evolutions())
        for time, build in zip(request.times, builds, strict=True):
            report, exact = build.report, _exact(job, request, operators, time)
            moment = Moment(time, report.counts.two_qubit, report.error, exact)
            if (doubts := formula_errors(report.error, norms)) is not None:
                moment.doubts.update(zip(measured, doubts.tolist(), strict=True))
            for weight, branch in build.branches or [(1.0, build)]:
                setting, circuit = Setting(len(analysis.moments), weight), branch.delivery.circuit()
                _add_estimated(found, setting, circuit, estimated)
                if noise is None or not noise.mitigates:
                    _add_sampled(found, setting, circuit, sampled)
            analysis.moments.append(moment if noise is None else noise.add(moment, build))
            if abs(time) == max(map(abs, request.times)):
                notes = analysis.notes
                notes += [note for note in build.warnings if note not in notes]
                if build.branches and not any("branch" in note for note in notes):
                    notes.append(
                        f"Each of {len(build.branches)} branches takes these shots. The counts are "
                        "the longest one's, and the observables are combined."
                    )
        is_unmitigated = any(map(len, operators.values())) and not found.estimated
        if "resilience_level" in request.ibm_options and is_unmitigated:
            analysis.notes.append(
                "Resilience is not applied: IBM's Estimator takes no ancillas or measurements."
            )
        if noise is None:
            return found
        analysis, twirled, twirls = noise.completed(analysis)
        return replace(found, analysis=analysis, twirled=twirled, twirls=twirls)


class PhaseEstimation(Measured):
    """The levels of the initial state, from the outcomes of one circuit."""

    def design(self) -> Design:
        (build,), device = self.builds(), self.device
        job, report, program = build.job, build.report, build.delivery.program
        assert report.window is not None
        exact, _ = ground_level(job.system) or (None, None)
        is_ideal = device is None or aer.is_noiseless(device.backend)
        success = 1.0 if is_ideal else report.device and report.device.success_probability
        moment = Moment(job.evolution.time, report.counts.two_qubit, report.error, {ENERGY: exact})
        analysis = replace(
            _analysis(job, self.request, device),
            moments=[moment],
            sampled=[Setting(0, 1.0)],
            notes=list(build.warnings),
            phase=Phase(sum(report.window) / 2, 2 * job.accuracy.resolution, success or 0.0),
        )
        # Measured erasure would make Aer run every shot anew.
        program = without_toffolis(program)
        circuit = build.delivery.circuit() if device else aer.fused(program, self.request.shots)
        return Design(analysis, device, [Sampled(circuit, QuantumCircuit(circuit.num_qubits))])


def _takes_any_order(job: Job) -> bool:
    """Given steps would be another formula, and a wide state needs neighbours side by side."""
    is_open = job.search.grouping == job.search.ordering == "auto" and job.search.steps is None
    is_small = job.system.num_qubits <= MOST_DENSE_QUBITS
    is_free = job.may_reorder and job.system.has_listed_states
    return is_free and is_open and is_small and job.system.local is not None


def _encoded(job: Job, name: str, operator: Any) -> PauliSum:
    if is_energy(job, operator):
        return job.system.qubits.hamiltonian
    with located(f"observable {name!r:.60}"):
        return job.system.register.operator(operator.hamiltonian).hermitian()


def _decoding(job: Job) -> tuple[np.ndarray, np.ndarray]:
    """Occupations are affine in the bits: those of no bits, and each mode's row of qubits."""
    size, register = job.system.num_qubits, job.system.register
    vacancies = register.occupations(np.zeros(size, bool))
    changes = [register.occupations(unit) ^ vacancies for unit in np.eye(size, dtype=bool)]
    return vacancies, np.array(changes).T


def _signs(job: Job) -> PauliSum:
    """1 - 2n for each mode."""
    vacancies, modes = _decoding(job)
    return PauliSum(job.system.num_qubits, 0 * pack(modes), pack(modes), 1.0 - 2 * vacancies)


def _occupations(job: Job) -> dict[str, PauliSum]:
    signs = _signs(job)
    halves = replace(signs, coefficients=-signs.coefficients / 2)
    return {f"n{k}": replace(halves.take(slice(k, k + 1)), constant=0.5) for k in range(len(signs))}


def _scheme(
    job: Job, analysis: Analysis, operators: dict[str, PauliSum], has_occupations: bool
) -> Scheme:
    """With the number of particles if that is conserved, or with that of each spin."""
    system, signs = job.system, _signs(job)
    assert system.reference is not None and system.reference_bits is not None
    scheme = Scheme.of(operators, bit_string(system.reference_bits))
    if has_occupations:  # They come first.
        scheme = replace(scheme, equal=equal_modes(system))
    if analysis.particles is None:
        return scheme
    modes = np.arange(len(signs))
    has_spins = system.is_fermionic and job.evolution.occupations is not None
    ups = signs.take(modes % 2 == 0)
    has_spins = has_spins and all(conserves(own, ups) for own in system.qubits.parts())
    sectors = [modes % 2 == 0, modes % 2 == 1] if has_spins else [modes >= 0]
    changes = np.array(sectors) * (1 - 2 * system.reference)
    return replace(scheme, modes=analysis.modes, changes=changes.tolist())


def _analysis(job: Job, request: Request, device: Device | None) -> Analysis:
    (vacancies, modes), reference = _decoding(job), job.system.reference
    assert reference is not None
    is_conserved = job.system.has_paulis and all(
        conserves(own, _signs(job)) for own in job.system.qubits.parts()
    )
    if request.post_select and not is_conserved:
        raise InputError(f"post_select needs a particle number, which {job.system.name!r} changes")
    is_conserved = is_conserved and job.system.has_one_particle_number
    if request.post_select and not is_conserved:
        raise InputError("post_select needs an initial state with one number of particles")
    # Outside the light cone the state is not prepared, so its particles are missing there.
    if job.accuracy.metric.is_observed and not request.occupations:
        is_conserved = is_conserved and job.evolution.occupations is not None
    if request.post_select and not is_conserved:
        raise InputError("post_select needs the whole initial state; observe the occupations too")
    notes = []
    if job.accuracy.metric.is_observed:
        notes.append("Only the observables meet the error; the counts need not be the evolution's.")
    if request.post_select and request.operators:
        notes.append("Post-selection acts on the counts and the occupations, and not on all terms.")
    return Analysis(
        source=job.system.name,
        backend="aer" if device is None else device.name,
        qubits=job.system.num_qubits,
        shots=request.shots,
        modes=[np.flatnonzero(row).tolist() for row in modes],
        vacancies=bit_string(vacancies),
        particles=int(reference.sum()) if is_conserved else None,
        post_select=request.post_select,
        moments=[],
        sampled=[],
        estimated=[],
        notes=notes,
    )


def _exact(
    job: Job, request: Request, operators: dict[str, PauliSum], time: float
) -> dict[str, float | None]:
    system, state = job.system, job.system.start
    assert state is not None
    if (evolution := replace(job.evolution, time=time)).driven is not None:
        value = after_drive(evolution.driven, evolution.timeline, state)
    else:
        value = (
            after_evolution(system.qubits.hamiltonian, state, time) if system.has_paulis else None
        )
    exact: dict[str, float | None] = {}
    signs = _signs(job)
    for mode in range(len(signs) * request.occupations):
        sign = value and value(signs.take(slice(mode, mode + 1)))
        exact[f"n{mode}"] = None if sign is None else min(max((1 - sign) / 2, 0.0), 1.0)
    for name, operator in operators.items():
        if name in exact:
            raise InputError(f"observable {name!r} has the name of an occupation")
        if is_energy(job, request.operators[name]) and state.bits is not None:
            exact[name] = basis_state_energy(operator, state.bits)
        else:
            exact[name] = value and value(operator)
    return exact


def _add_estimated(
    found: Design, plain: Setting, circuit: QuantumCircuit, operators: dict[str, PauliSum]
) -> None:
    for name, operator in operators.items():
        # The Estimator drops coefficients below 1e-8, so the largest is scaled to 1.
        scale = float(np.abs(operator.coefficients).max()) or 1.0
        unit = replace(operator, constant=0.0, coefficients=operator.coefficients / scale)
        own = replace(plain, observable=name, constant=operator.constant / scale)
        found.analysis.estimated.append(replace(own, weight=own.weight * scale))
        found.estimated.append((circuit, to_operator(unit.as_terms()).apply_layout(circuit.layout)))


def _add_sampled(
    found: Design, plain: Setting, circuit: QuantumCircuit, operators: dict[str, PauliSum]
) -> None:
    analysis, size = found.analysis, found.analysis.qubits
    settings = [(plain, np.zeros(size, np.uint8))]
    for name, operator in operators.items():
        settings += _in_bases(replace(plain, observable=name, constant=operator.constant), operator)
    for setting, letters in settings:
        analysis.sampled.append(setting)
        found.sampled.append(Sampled(circuit, _ending(circuit, letters, found.device)))


def _in_bases(setting: Setting, operator: PauliSum) -> Iterator[tuple[Setting, np.ndarray]]:
    """One setting for each group of terms that agree on every qubit, with its letters."""
    size = operator.num_qubits
    if not len(operator):
        yield replace(setting, bits=[[]], coefficients=[0.0]), np.zeros(size, np.uint8)
    groups = commuting_groups(operator, qubit_wise=True, largest_first=False)
    for group in range(groups.max(initial=-1) + 1):
        terms = operator.take(groups == group)
        bits = [np.flatnonzero(row).tolist() for row in unpack(terms.x | terms.z, size)]
        own = replace(setting, bits=bits, coefficients=terms.coefficients.tolist())
        yield replace(own, constant=0.0) if group else own, terms.letters().max(axis=0)


def _ending(circuit: QuantumCircuit, letters: np.ndarray, device: Device | None) -> QuantumCircuit:
    places = circuit.layout.final_index_layout() if circuit.layout else range(circuit.num_qubits)
    ending = QuantumCircuit(len(places))
    for qubit, letter in enumerate(letters.tolist()):
        if letter == Y:
            ending.sdg(qubit)
        if letter in (X, Y):
            ending.h(qubit)
    for name, size in ((BITS, len(letters)), (ANCILLAS, len(places) - len(letters))):
        if size:
            ending.add_register(ClassicalRegister(size, name))
    ending.measure(ending.qubits, ending.clbits)
    return ending if device is None else fitted(ending, device, places)
