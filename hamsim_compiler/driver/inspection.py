"""What was read."""

from hamsim_compiler.driver.ground import ground_state, sector_notes
from hamsim_compiler.driver.job import Job
from hamsim_compiler.ir.bits import Flags, bit_string
from hamsim_compiler.ir.system import electron_counts
from hamsim_compiler.planner.system import MappedSystem
from hamsim_compiler.report.inspection import Inspection
from hamsim_compiler.simulation.statevector.energies import basis_state_energy
from hamsim_compiler.simulation.statevector.one_sparse import lowest_of_matrix


def inspected(job: Job, ground: bool) -> Inspection:
    """With ``ground``, the lowest energy too."""
    system = job.system
    state = system.reference_bits
    is_fermionic = system.is_fermionic
    reference = system.reference if is_fermionic else None
    up, down = (0, 0) if reference is None else electron_counts(reference)
    energy, notes = None, []
    if ground and system.entries is not None:
        energy = lowest_of_matrix(system.entries)
    elif ground:
        found = ground_state(system)
        energy, notes = found.energy, list(sector_notes(system, found))
    return Inspection(
        source=system.name,
        modes=system.num_modes,
        electrons=None if reference is None else up + down,
        spin=None if reference is None else up - down,
        mapping=job.system.mapping if is_fermionic else None,
        qubits=system.num_qubits,
        terms=system.term_count,
        one_norm=system.qubits.hamiltonian.one_norm if system.has_paulis else None,
        reference=None if reference is None else bit_string(reference),
        initial_state=system.initial_state,
        reference_energy=None if state is None else _reference_energy(system, state),
        ground_energy=energy,
        notes=[*job.inputs.warnings, *notes],
    )


def _reference_energy(system: MappedSystem, state: Flags) -> float:
    if (entries := system.entries) is None or system.taper:
        return basis_state_energy(system.qubits.hamiltonian, state)
    is_own = entries.is_diagonal & (entries.rows == int(bit_string(state), 2))
    return float(entries.values[is_own].sum().real)
