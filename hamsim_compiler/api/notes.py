"""What a report says beside its figures."""

from __future__ import annotations

import math
from collections.abc import Iterator

from hamsim_compiler.api.ground import sector_notes
from hamsim_compiler.options import Options
from hamsim_compiler.planner.candidate import Candidate
from hamsim_compiler.planner.costing.resolution import ground_level, longest_unit
from hamsim_compiler.planner.job import Job
from hamsim_compiler.planner.search import Evidence
from hamsim_compiler.planner.sparse.candidates import Coloured
from hamsim_compiler.report.records import Report
from hamsim_compiler.report.terminal import plural

_LOW_ODDS = 0.05


def warnings(job: Job, report: Report) -> Iterator[str]:
    """What calls for action."""
    error, recipe, combination = report.error, report.recipe, report.combination
    if error.value is not None and error.value > error.target and "max_two_qubit" not in recipe:
        if report.budget is not None and report.budget.resolution > error.target:
            yield "This misses the target, because phase_bits resolves too little."
        else:
            yield "This misses the target. The steps were given; set them to auto to search."
    if job.options.phase_estimation:
        if job.options.time > longest_unit(job) * (1 + 1e-9):
            yield (
                "This time is so long that the phase may wrap round: the energy is found only up "
                f"to multiples of {math.pi / job.options.time:.3g}. Leave the time out."
            )
        if (level := ground_level(job)) is not None and level[1] < 0.5:
            yield (
                f"The lowest level has a weight of only {level[1]:.2g} in the initial state. A run "
                "may find another one, for which the error does not hold."
            )
    if job.options.metric == "energy":
        yield from sector_notes(job.system)
    odds = None if report.device is None else report.device.success_probability
    if odds is not None and odds < 0.5:
        yield (
            f"The output will be mostly noise: a run has no fault with probability {odds:.2g}. "
            "Try taper, an active space, a shorter time or a larger error."
        )
    if combination is not None and combination.success_probability < _LOW_ODDS:
        yield (
            f"A run succeeds with probability {combination.success_probability:.2g} only. "
            "Try fewer steps, spacing 'small-norm' or combination 'amplify'."
        )


def notes(job: Job, own: Candidate, evidence: Evidence) -> Iterator[str]:
    """How to read the error, and what was done to the Hamiltonian."""
    options = job.options
    yield from _on_the_error(options, own, evidence)
    if own.dropped:
        terms = f"{plural(own.dropped, 'term')} of 1-norm {own.leftover:.1e}"
        verb = "is" if own.dropped == 1 else "are"
        yield f"{terms} {verb} dropped; the error is against the whole Hamiltonian."
    elif own.leftover * job.drift_time > options.error / 1e4:
        yield f"The fit is off by up to {own.leftover:.1e} (a bound), which the error counts."
    if job.entries is not None and job.entries.size != (padded := 1 << job.entries.num_qubits):
        yield f"The matrix of size {job.entries.size:,} is padded with zeros to {padded:,}."
    if isinstance(own, Coloured):
        yield f"It has {plural(len(own.colouring.blocks), '1-sparse fragment')}, with exact gates."
    if options.taper:
        removed = plural(job.system.num_modes - job.num_qubits, "qubit")
        yield f"Tapering removed {removed}, in the initial state's symmetry sector."
    if options.phase_estimation:
        yield "The outcomes, signed, count steps of twice the resolution from the reference energy."
    elif options.has_control:
        idle = "evolves backward" if options.directional else "does nothing"
        yield f"The last qubit is the control: 1 evolves, and 0 {idle}. The error counts the phase."
    if own.choices.get("combination") == "classical":
        yield "The counts are of the longest circuit, and the error is half a trace norm."
    elif own.choices.get("combination"):
        yield "The error holds for the runs in which all flags and ancillas read 0."
    if options.max_two_qubit is not None:
        yield f"The aim was the least error within {options.max_two_qubit:,} two-qubit gates."
    if job.entries is None and (drift := job.qubits.omitted * job.drift_time) > options.error / 100:
        yield f"The mapping left out tiny terms as noise, which may add {drift:.1e} (a bound)."


def _on_the_error(options: Options, own: Candidate, evidence: Evidence) -> Iterator[str]:
    if own.exact and not own.dropped:
        yield "There is nothing to split, so every formula is this one exact step."
        return
    if options.formula == "qdrift":
        yield (
            "The error is that of the channel, the mean over seeds, as half the diamond norm. "
            "One circuit is further off."
        )
        return
    if evidence.kind == "bound":
        if options.guarantee == "estimated":
            yield "No estimate applies here, so a bound stands in for it."
        yield "The error is a commutator bound; the true error may be far smaller."
    elif evidence.kind == "estimated":
        yield "The error is estimated on a selection of states; it is not a bound."
    elif evidence.may_be_noise:
        yield "The error is near the simulator's own rounding; the true error may be smaller."
    if evidence.kind is not None and options.metric == "state":
        yield "The error holds for this initial state only."
    elif evidence.kind is not None and options.metric == "energy":
        yield "The error is the shift of the lowest level; states may be further off."
