"""The true ground state, and whether a job that starts from the initial state can reach it."""

import importlib.util
from collections.abc import Iterator

import numpy as np

from hamsim_compiler.exceptions import InputError
from hamsim_compiler.frontend.chemistry.mean_field import import_pyscf
from hamsim_compiler.ir.integrals import Integrals
from hamsim_compiler.ir.sparse import SparseMatrix
from hamsim_compiler.ir.system import System
from hamsim_compiler.passes.mapping import to_qubits
from hamsim_compiler.planner.system import MappedSystem
from hamsim_compiler.simulation.statevector.energies import (
    GroundState,
    determinant_count,
    full_ci,
    lowest_level,
)
from hamsim_compiler.simulation.statevector.energy_error import EnergySimulator

# Up to these sizes the ground state takes about a second.
_MOST_DETERMINANTS = 20_000
_MOST_CHECKED_QUBITS = 14
# The solvers leave about 1e-10 of a state that has another symmetry.
LEAST_WEIGHT = 1e-8
DEGENERATE = 1e-7
_MOST_WORK = 3e10


def ground_state(system: System) -> GroundState:
    """Over all symmetry sectors. Fermions keep the reference's electrons, where H does."""
    if has_full_ci(system):
        assert isinstance(system.hamiltonian, Integrals) and system.reference is not None
        import_pyscf("a molecule's ground energy")
        return full_ci(system.hamiltonian, system.reference)
    qubits, _ = to_qubits(system, mapping="jordan-wigner")
    return lowest_level(qubits.hamiltonian, system.reference if system.is_fermionic else None)


def ground_level(system: MappedSystem) -> tuple[float, float] | None:
    """The lowest level that the initial state reaches, and its weight there, if soon found."""
    hamiltonian = system.qubits.hamiltonian
    simulator = EnergySimulator.of(hamiltonian, hamiltonian, system.start)
    if simulator is None or simulator.setup_work > _MOST_WORK:
        return None
    weight = abs(np.vdot(simulator.sector.start(), simulator.ground[1])) ** 2
    return simulator.energy + hamiltonian.constant, float(weight)


def ground_weight(system: MappedSystem, ground: GroundState) -> float:
    """The initial state's, or its reference's where that alone is soon found."""
    assert system.reference is not None
    if system.states and system.has_paulis and (level := ground_level(system)):
        return level[1] if level[0] < ground.energy + DEGENERATE else 0.0
    return ground.weight(system.reference)


def sector_notes(
    system: MappedSystem, ground: GroundState | None = None, weight: float | None = None
) -> Iterator[str]:
    """What to say where the lowest level that the initial state reaches may not be the ground.

    The ``ground`` state and the initial state's ``weight`` in its level are found unless given.
    """
    if system.reference is None:
        return
    if (ground := ground or ground_if_quick(system)) is None:
        yield (
            "Energies are those of the lowest level with the initial state's symmetries. "
            "It was not checked that no other symmetry has a lower one."
        )
    elif (ground_weight(system, ground) if weight is None else weight) < LEAST_WEIGHT:
        yield (
            f"The ground state, at {ground.energy:.6f}, has other symmetries than the initial "
            "state. Tapering, phase estimation and energy errors follow an excited level; "
            "set spin if the ground state's is higher, or else initial_state."
        )


def has_full_ci(system: System) -> bool:
    """Whether it is a molecule that PySCF's solvers take."""
    integrals = system.hamiltonian
    if not isinstance(integrals, Integrals) or system.reference is None:
        return False
    return integrals.is_restricted or integrals.has_real_orbitals


def is_quick(system: System, most_determinants: int = _MOST_DETERMINANTS) -> bool:
    """Whether the ground state is soon found."""
    operator = system.hamiltonian
    if has_full_ci(system):
        assert system.reference is not None
        is_small = determinant_count(system.reference) <= most_determinants
        return is_small and importlib.util.find_spec("pyscf") is not None
    # A matrix's padding would add levels of its own.
    is_padded = isinstance(operator, SparseMatrix) and operator.size < 1 << operator.num_qubits
    return system.num_modes <= _MOST_CHECKED_QUBITS and not (is_padded or system.oracles)


def ground_if_quick(
    system: System, most_determinants: int = _MOST_DETERMINANTS
) -> GroundState | None:
    """None unless it is soon found."""
    try:
        return ground_state(system) if is_quick(system, most_determinants) else None
    except InputError:
        return None
