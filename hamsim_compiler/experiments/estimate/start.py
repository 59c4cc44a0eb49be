"""An estimate's initial state, and the gates before its phase estimation that make that."""

from dataclasses import replace

from hamsim_compiler.driver.job import Job
from hamsim_compiler.driver.preparation import preparation_cost, preparation_for
from hamsim_compiler.experiments.estimate.counted import Costed
from hamsim_compiler.planner.machine import Machine, TCost


def started(job: Job, costed: Costed) -> Costed:
    """With its state's preparation, unless that is a basis state, which the program has."""
    (estimate, program), system = costed, job.system
    estimate = replace(estimate, overlap=system.overlap)
    cost = TCost(3, 0.1, has_phasing=False)
    spare = max(0, estimate.qubits - system.num_qubits)
    own = replace(job.preparing().searching(ancillas=spare), machine=Machine(t_cost=cost))
    if (preparation := preparation_for(own)) is None:
        return estimate, program
    note = "The program begins with the preparation, which the other figures leave out."
    estimate = replace(
        estimate,
        initial_state=system.initial_state,
        preparation=preparation_cost(preparation),
        notes=[*estimate.notes, note],
    )
    return estimate, lambda: preparation.before(program())
