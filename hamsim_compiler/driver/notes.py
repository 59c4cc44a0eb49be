"""What a report says beside its figures."""

import math
from collections.abc import Iterator

from hamsim_compiler.driver.ground import sector_notes
from hamsim_compiler.driver.job import Job
from hamsim_compiler.driver.levels import Levels
from hamsim_compiler.driver.start import start_notes
from hamsim_compiler.planner.accuracy import Accuracy
from hamsim_compiler.planner.candidate import Candidate, Channel
from hamsim_compiler.planner.evidence import Evidence
from hamsim_compiler.planner.evolution import Control
from hamsim_compiler.planner.plan import Plan
from hamsim_compiler.report.compilation import Report
from hamsim_compiler.report.text import plural
from hamsim_compiler.simulation.protocol import Deviation

_MUCH_SHORTER = 0.85


def warnings(job: Job, report: Report) -> Iterator[str]:
    """What calls for action."""
    yield from job.inputs.warnings
    error, recipe = report.error, report.recipe
    if error.value is not None and error.value > error.target and "max_two_qubit" not in recipe:
        if report.budget is not None and report.budget.resolution > error.target:
            yield "This misses the target, because phase_bits resolves too little."
        else:
            yield "This misses the target. The steps were given; set them to auto to search."
    if job.readout:
        levels = Levels.of(job.system, job.accuracy.error)
        if job.evolution.time > levels.longest_unit * (1 + 1e-9):
            yield (
                "The time that was given is so long that a level may wrap round, and read a "
                f"multiple of {math.pi / job.evolution.time:.3g} off. Leave the time out, or keep "
                f"it below {levels.longest_unit:.3g}."
            )
        yield from start_notes(job.system)
    elif job.accuracy.metric.is_spectral:
        yield from sector_notes(job.system)
    odds = None if report.device is None else report.device.success_probability
    if odds is not None and odds < 0.5:
        yield (
            f"The output will be mostly noise: a run has no fault with probability {odds:.2g}. "
            f"Try {'taper, an active space, ' * job.system.is_fermionic}a shorter time "
            "or a larger error. A local observable suffers less than whole bit strings do."
        )


def notes(job: Job, plan: Plan) -> Iterator[str]:
    """How to read the error, and what was done to the Hamiltonian."""
    system, own = job.system, plan.candidate
    yield from _on_the_error(job.accuracy, own, plan.evidence)
    yield from _on_the_phase(plan)
    if any(not each.wave.is_known for each in system.drives):
        yield (
            "A Python function is known by its samples alone, which are at most 1/39,000 of the "
            "time apart. In an expression, no pulse is too narrow to be seen."
        )
    if own.dropped:
        terms = f"{plural(own.dropped, 'term')} of 1-norm {own.leftover:.1e}"
        verb = "is" if own.dropped == 1 else "are"
        yield f"{terms} {verb} dropped; the error includes that."
    elif own.leftover * job.accuracy.drift_time(job.evolution) > job.accuracy.error / 1e4:
        yield f"The fit is off by up to {own.leftover:.1e} (a bound); the error includes that."
    if (matrix := system.entries) is not None and matrix.size != (padded := 1 << matrix.num_qubits):
        yield f"The matrix of size {matrix.size:,} is padded with zeros to {padded:,}."
    is_given = system.order is None and not job.is_given("mode_order") and not job.output.has_device
    may_gain = is_given and not own.exact and system.mapping == "jordan-wigner"
    if may_gain and (best := system.best_order) and best[1] < _MUCH_SHORTER:
        yield f"mode_order 'auto' would save gates: its Pauli terms are {1 - best[1]:.0%} shorter."
    if job.system.taper:
        removed = plural(system.num_modes - system.num_qubits, "qubit")
        yield f"Tapering removed {removed}, in the initial state's symmetry sector."
    if job.readout:
        yield "The energy is the reference's, plus the signed outcome times twice the resolution."
    elif job.evolution.has_control:
        idle = "evolves backward" if job.evolution.control is Control.BACKWARD else "does nothing"
        yield f"The last qubit is the control: 1 evolves, and 0 {idle}. The error counts the phase."
    if (gates := job.search.max_two_qubit) is not None:
        more = "" if job.accuracy.is_given else ", and not the default target"
        yield f"The aim was the least error within {gates:,} two-qubit gates{more}."
    if drift := job.accuracy.noise_drift(job.evolution):
        yield f"The error includes {drift:.1e} (a bound) for tiny terms that the mapping left out."


def _on_the_phase(plan: Plan) -> Iterator[str]:
    """Given steps keep the formula's own phase, which the error leaves out."""
    value, phase = plan.evidence.value, plan.evidence.phase
    if value is None or phase is None or plan.candidate.accuracy.counts_phase:
        return
    whole = Deviation(value, phase).at(-(plan.global_phase or 0.0))
    if value <= plan.candidate.accuracy.error < whole:
        yield (
            f"With its global phase, which a control would show, the error is {whole:.1e}; "
            f"set global_phase to {-phase:.6g}."
        )


def _on_the_error(accuracy: Accuracy, own: Candidate, evidence: Evidence) -> Iterator[str]:
    if own.exact and not own.dropped:
        yield "The evolution needs no splitting, so there is no Trotter error."
        return
    if isinstance(own, Channel):
        yield (
            "The error is that of the channel, the mean over seeds, as half the diamond norm. "
            "One circuit is further off."
        )
        return
    if evidence.kind == "bound" and accuracy.guarantee == "estimated":
        yield "No estimate applies here, so a bound stands in for it."
    yield from evidence.notes
    if evidence.kind is not None and evidence.neighbours is None and accuracy.metric.note:
        yield accuracy.metric.note
