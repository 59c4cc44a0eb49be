"""What was read."""

from dataclasses import replace

import numpy as np

from hamsim_compiler.driver.ground import ground_state, sector_notes
from hamsim_compiler.driver.job import Job
from hamsim_compiler.ir.bits import bit_string
from hamsim_compiler.ir.states import InitialState
from hamsim_compiler.ir.system import electron_counts, has_electrons
from hamsim_compiler.planner.system import MappedSystem
from hamsim_compiler.report.inspection import Inspection
from hamsim_compiler.simulation.state_energy import state_energy
from hamsim_compiler.simulation.statevector.energies import basis_state_energy
from hamsim_compiler.simulation.statevector.one_sparse import lowest_of_matrix


def inspected(job: Job, ground: bool) -> Inspection:
    """With ``ground``, the lowest energy too."""
    system = job.system
    if system.drives:
        return _at_start(job, ground)
    is_fermionic = system.is_fermionic
    reference = system.reference if is_fermionic else None
    energies = [_energy(system, state) for state in system.starts]
    up, down = (0, 0) if reference is None else electron_counts(reference)
    has_counts = reference is not None and all(has_electrons(s, (up, down)) for s in system.states)
    energy, notes = None, []
    if ground and system.entries is not None:
        energy = lowest_of_matrix(system.entries)
    elif ground:
        found = ground_state(system)
        energy, notes = found.energy, list(sector_notes(system, found))
    if len(energies) > 1:
        each = ("unknown" if own is None else f"{own:.8f}" for own in energies)
        notes.append(f"The initial states' energies are {', '.join(each)}.")
    return Inspection(
        source=system.name,
        modes=system.num_modes,
        electrons=up + down if has_counts else None,
        spin=up - down if has_counts else None,
        mapping=job.system.mapping if is_fermionic else None,
        qubits=system.num_qubits,
        terms=system.term_count,
        one_norm=system.qubits.hamiltonian.one_norm if system.has_paulis else None,
        reference=None if reference is None else bit_string(reference),
        initial_state=system.initial_state,
        reference_energy=energies[0] if len(energies) == 1 else None,
        ground_energy=energy,
        notes=[*job.inputs.warnings, *notes],
        overlap=system.overlap,
    )


def _at_start(job: Job, ground: bool) -> Inspection:
    """The terms are all that ever act, and the energies are those of the first moment."""
    system, clock = job.system, job.evolution.clock
    now = replace(system, hamiltonian=system.at(clock).hamiltonian, drives=(), _mappings={})
    own = system.qubits.hamiltonian
    if system.taper:  # The drives may break symmetries that the first moment has.
        now = replace(now, taper=False)
    found = inspected(job.on(now), ground)
    names = list(dict.fromkeys(each.wave.name for each in system.drives))
    listed = ", ".join(names[:4]) + f" and {len(names) - 4:,} more" * (len(names) > 4)
    notes = [
        f"It changes with time, by {listed}. The 1-norm and the energies are at t = {clock:g}."
    ]
    if job.evolution.time and (period := job.evolution.timeline.period):
        notes.append(f"The drive has the period {period:.6g}.")
    return replace(
        found,
        qubits=own.num_qubits,
        terms=system.term_count,
        initial_state=system.initial_state,
        notes=[*notes, *found.notes],
    )


def _energy(system: MappedSystem, state: InitialState) -> float | None:
    if (entries := system.entries) is None or system.taper:
        if state.bits is not None:
            return basis_state_energy(system.qubits.hamiltonian, state.bits)
        return state_energy(system.qubits.hamiltonian, state)
    if (own := state.expanded) is None:
        return None
    order = np.argsort(rows := own.rows[:, 0].astype(np.int64))
    inside = entries.take(np.isin(entries.rows, rows) & np.isin(entries.columns, rows))
    vector = own.amplitudes[order]
    return float(np.vdot(vector, inside.among(rows[order]).matrix() @ vector).real)
