"""The cost of phase estimation over a quantum walk, counted on its program."""

import functools
import math
from collections.abc import Callable, Iterable, Iterator
from dataclasses import replace

import numpy as np

from hamsim_compiler.driver.job import Job
from hamsim_compiler.driver.start import start_bits
from hamsim_compiler.exceptions import InputError
from hamsim_compiler.experiments.estimate.counted import Costed, Runner, counted
from hamsim_compiler.experiments.estimate.model import RotationModel
from hamsim_compiler.experiments.estimate.qubitization.design import (
    SYNTHESIS_SHARE,
    Design,
    Goal,
    TooWideError,
    energy_deviation,
)
from hamsim_compiler.experiments.estimate.qubitization.factorised import Factorisations
from hamsim_compiler.experiments.estimate.qubitization.filtering import filtered
from hamsim_compiler.experiments.estimate.qubitization.listed import (
    pauli_design,
    rough_pauli,
    rough_sparse,
    sparse_designs,
)
from hamsim_compiler.experiments.estimate.qubitization.response import Response, response_of
from hamsim_compiler.experiments.estimate.qubitization.solvers import UnsolvedError
from hamsim_compiler.experiments.estimate.start import started
from hamsim_compiler.ir.bits import bit_string
from hamsim_compiler.ir.integrals import Integrals
from hamsim_compiler.ir.orbitals import Molecule
from hamsim_compiler.ir.pauli import PauliTerms
from hamsim_compiler.ir.sparse import SparseMatrix
from hamsim_compiler.limits import check_memory
from hamsim_compiler.passes.block_encoding.walk import walk_estimation
from hamsim_compiler.passes.grouping.fermionic.tensors import molecule_of
from hamsim_compiler.planner.system import MappedSystem
from hamsim_compiler.report.estimate import Estimate, Walk
from hamsim_compiler.report.text import plural

ENCODINGS = PAULI, SPARSE, FACTORISED = "pauli", "sparse", "double-factorised"
_MOST_PAULI_TERMS = 300_000
# Past this many orbitals a molecule's Pauli terms lose to its other forms, unless they are few.
_MOST_PAULI_ORBITALS, _MOST_ORBITALS = 14, 100
_FINEST = 1e-11
# For each two-body integral, as measured at 92 orbitals.
_BYTES = 140
# Truncation saves the sparse form less than this factor.
_HOPE = 5
# Up to these sizes the search takes a few seconds.
_QUICK_TERMS, _QUICK_ORBITALS = 5000, 9


def qubitized(
    job: Job,
    phase_error: float | None,
    model: RotationModel,
    *,
    every: bool,
    encoding: str | None = None,
) -> list[Costed]:
    """The cheapest encoding first. Unless ``every`` one is wanted, a hopeless one is left out.

    If an ``encoding`` is named, no other is tried.
    """
    failures = list[InputError]()
    goal, found = Goal(job.accuracy.error, phase_error, job.search.ancillas), list[Costed]()
    for search in _searches(job, goal, every, found, encoding):
        try:
            design, system, notes = search()
            found.append(started(_costed(job, design, system, notes, model)))
        except InputError as failure:
            failures.append(failure)
    if not found:
        raise min(
            failures, key=lambda each: each.ancillas if isinstance(each, TooWideError) else math.inf
        )
    return sorted(found, key=lambda each: each[0].t_equivalent)


def rough_toffolis(job: Job) -> tuple[float, bool]:
    """About those of the quickest encodings to find; and whether the search would be quick too."""
    goal, molecule = Goal(job.accuracy.error, None, None), molecule_in(job)
    if molecule is None:
        terms, state = job.system.qubits.hamiltonian, job.system.reference_bits
        return rough_pauli(terms, state, goal), len(terms) <= _QUICK_TERMS
    check_memory(_BYTES / 2 * len(molecule) ** 4, "a rough figure")
    return rough_sparse(Response(molecule), goal), len(molecule) <= _QUICK_ORBITALS


def molecule_in(job: Job) -> Molecule | None:
    """Its integrals, if it has the sparse and the double-factorised form."""
    own = job.system.hamiltonian
    if isinstance(own, PauliTerms | SparseMatrix) or own.num_modes > 2 * _MOST_ORBITALS:
        return None
    if not isinstance(own, Integrals) and job.system.plain.local is not None:
        return None  # A lattice has few Pauli terms, and as many squares as sites.
    return molecule_of(own, job.system.reference if job.system.has_one_particle_number else None)


_Found = tuple[Design, MappedSystem, list[str]]


def _searches(
    job: Job, goal: Goal, every: bool, found: list[Costed], named: str | None
) -> Iterator[Callable[[], _Found]]:
    molecule = None if named == PAULI else molecule_in(job)
    if named not in (None, PAULI) and (molecule is None or len(molecule) == 1):
        raise InputError(
            f"encoding {named!r} needs a molecule of 2 to {_MOST_ORBITALS} real orbitals, the same "
            f"for both spins; {PAULI!r} takes any Hamiltonian"
        )
    if named in (None, PAULI) and (
        molecule is None
        or len(molecule) <= _MOST_PAULI_ORBITALS
        or np.count_nonzero(molecule.two_body) < 1e4
    ):
        yield functools.partial(_pauli, job, goal)
    if molecule is None or len(molecule) == 1:
        return
    _check_precision(goal, float(np.abs(molecule.one_body).sum() + np.abs(molecule.two_body).max()))
    check_memory(_BYTES * len(molecule) ** 4, f"qubitization of {len(molecule)} orbitals")
    response = response_of(molecule, job.accuracy.guarantee, goal.error)

    def factorised(own: Response) -> Iterable[Design]:
        return Factorisations(own, goal, job.search.effort, job.search.seed).designs()

    if named != SPARSE:
        yield functools.partial(_passing, factorised, response, molecule, job)
    if named == FACTORISED:
        return
    if every or not found or rough_sparse(response, goal) < _HOPE * found[-1][0].toffoli_count:
        yield functools.partial(
            _passing, lambda own: sparse_designs(own, goal), response, molecule, job
        )


def _check_precision(goal: Goal, norm: float) -> None:
    if goal.room < _FINEST * norm or not 1e-90 < norm < 1e90:
        least = _FINEST * norm * goal.error / goal.room
        raise InputError(
            f"error {goal.error:g} on these coefficients does not fit in floating point; "
            f"{2 * least:.0e} would do"
        )


def _pauli(job: Job, goal: Goal) -> _Found:
    if not job.is_given("taper") and job.system.can_taper:
        job = job.on(replace(job.system, taper=True))
    terms, state = job.system.qubits.hamiltonian, job.system.reference_bits
    if not len(terms):
        raise InputError("the Hamiltonian tapers to a constant, or is one: nothing to estimate")
    if len(terms) > _MOST_PAULI_TERMS:
        raise InputError(
            f"{len(terms):,} Pauli terms are more than the {_MOST_PAULI_TERMS:,} "
            "that a block encoding takes; use method 'trotter'"
        )
    _check_precision(goal, terms.one_norm)
    notes = ["Dropping and rounding are bounded by the 1-norms of the changes."]
    if isinstance(job.system.hamiltonian, Integrals) and molecule_in(job) is None:
        notes.append(
            "The cheaper encodings of molecules need the same real orbitals for both spins."
        )
    if removed := job.system.num_modes - job.system.num_qubits:
        notes.append(f"Tapering removed {plural(removed, 'qubit')}.")
    return pauli_design(terms, state, goal), job.system, notes


def _passing(
    designs: Callable[[Response], Iterable[Design]],
    response: Response,
    molecule: Molecule,
    job: Job,
) -> _Found:
    """The first design within the error. If the solver fails on one, a bound stands in."""
    try:
        design = next((d for d in designs(response) if sum(d.errors.values()) <= d.goal.room), None)
    except UnsolvedError:
        if job.accuracy.guarantee == "measured":
            raise InputError("full CI did not converge; guarantee 'auto' would do") from None
        return _passing(designs, Response(molecule), molecule, job)
    if design is None:
        raise InputError("no rounding of the integrals meets this error; allow a larger one")
    notes = [f"The energy shifts from truncation and rounding come from {response.method}."]
    if molecule.filled is not None:
        notes.append(
            f"The symmetry shift holds for {plural(int(molecule.filled.sum()), 'electron')} only."
        )
    return design, replace(job.system.plain, order=None), [*notes, *design.notes]


def _costed(
    job: Job, design: Design, system: MappedSystem, notes: list[str], model: RotationModel
) -> Costed:
    encoding, steps, error = design.encoding, design.steps, design.goal.error
    state = start_bits(system)
    occupied = [] if state is None else np.flatnonzero(state).tolist()
    program = walk_estimation(encoding, steps, occupied)
    gates = counted(program, steps)
    # A run that the words spoil may be off by twice the 1-norm.
    distance = min(0.1, SYNTHESIS_SHARE * error / (2 * encoding.one_norm))

    def price(rotations: int, most: float) -> float:
        return model.t_gates(min(distance, most) ** (1 + model.is_channel) / rotations)

    each = price(gates.rotations, distance)
    budget = {"phase_estimation": energy_deviation(encoding.one_norm, design.slope, steps)}
    budget |= design.errors | {"synthesis": SYNTHESIS_SHARE * error}
    evidence = dict.fromkeys(budget, design.kind)
    evidence |= {"phase_estimation": "estimated", "synthesis": "bound"}
    centre = float(encoding.centre)
    if design.slope < 0.99 * encoding.one_norm:
        notes = [
            *notes,
            f"The walk steps are those for a 1-norm of {design.slope:.4g}, since low energies are "
            "resolved more finely. They suffice up to a variational bound on the ground energy.",
        ]
    estimate = Estimate(
        source=job.system.name,
        error=error,
        t_count=gates.t + math.ceil(gates.rotations * each),
        t_model=model.words,
        qubits=gates.qubits,
        time_step=0.0,
        rotations_per_step=0,
        steps=steps,
        t_per_rotation=each,
        budget={name: float(value) for name, value in budget.items()},
        kind=design.kind,
        recipe=job.options.model_dump(mode="json", exclude_unset=True, exclude_none=True)
        | {"stabilise": job.options.stabilise},
        notes=notes,
        method="qubitization",
        phase_error=design.goal.phase_error,
        toffoli_count=gates.toffolis,
        one_norm=encoding.one_norm,
        evidence=evidence,
        walk=Walk(design.name, centre, design.slope, design.toffolis, design.parameters),
        counted=gates,
        window=(centre - float(encoding.one_norm), centre + float(encoding.one_norm)),
        initial_state=None if state is None else bit_string(state),
    )
    norm = encoding.one_norm
    return estimate, Runner(
        job.on(system),
        lambda: program,
        lambda count, coarse: walk_estimation(
            filtered(encoding, coarse) if coarse else encoding, count, ()
        ),
        # The slope is a little steeper at the upper end of the error.
        math.pi / 2 * min(norm, math.sqrt(design.slope**2 + 2 * norm * error)),
        lambda energies: np.arccos(np.clip((centre - energies) / norm, -1, 1)) / math.pi,
        2.0,
        price,
    )
