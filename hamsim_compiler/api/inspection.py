"""``inspect``: what was read."""

from __future__ import annotations

from typing import Any

from hamsim_compiler.analysis.energies import basis_state_energy
from hamsim_compiler.analysis.one_sparse import lowest_of_matrix
from hamsim_compiler.api.ground import ground_state, sector_notes
from hamsim_compiler.api.job import PathLike, prepare_job
from hamsim_compiler.ir.bits import Flags, bit_string
from hamsim_compiler.ir.system import electron_counts
from hamsim_compiler.planner.job import Job
from hamsim_compiler.report.records import Inspection


def inspect(
    source: Any, *, ground: bool = False, config: PathLike | None = None, **options: Any
) -> Inspection:
    """Read a Hamiltonian and describe it.

    Args:
        source: The Hamiltonian, as for ``compile``.
        ground: Also find the lowest energy. For fermions it is that with the reference's electrons
            of each spin, as far as the Hamiltonian conserves them.
        config: A TOML recipe or a JSON report.
        **options: As for ``compile``; those on reading and mapping matter here.

    Raises:
        InputError: An input cannot be used, or the ground state is too large to find.
    """
    job = prepare_job(source, config, options)
    state = job.initial_bits
    is_fermionic = job.system.is_fermionic
    reference = job.system.reference if is_fermionic else None
    up, down = (0, 0) if reference is None else electron_counts(reference)
    energy, notes = None, []
    if ground and job.entries is not None:
        energy = lowest_of_matrix(job.entries)
    elif ground:
        found = ground_state(job.system)
        energy, notes = found.energy, list(sector_notes(job.system, found))
    return Inspection(
        source=job.system.name,
        modes=job.system.num_modes,
        electrons=None if reference is None else up + down,
        spin=None if reference is None else up - down,
        mapping=job.options.mapping if is_fermionic else None,
        qubits=job.num_qubits,
        terms=job.term_count,
        one_norm=job.qubits.hamiltonian.one_norm if job.has_paulis else None,
        reference=None if reference is None else bit_string(reference),
        initial_state=job.initial_state,
        reference_energy=None if state is None else _reference_energy(job, state),
        ground_energy=energy,
        notes=notes,
    )


def _reference_energy(job: Job, state: Flags) -> float:
    if (entries := job.entries) is None or job.options.taper:
        return basis_state_energy(job.qubits.hamiltonian, state)
    is_own = entries.is_diagonal & (entries.rows == int(bit_string(state), 2))
    return float(entries.values[is_own].sum().real)
