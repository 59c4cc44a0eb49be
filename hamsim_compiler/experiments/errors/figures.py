"""The error figures of the second-order formula over a partitioning (Mehendale et al. 2025)."""

import functools
from collections.abc import Callable

import numpy as np

from hamsim_compiler.bounds.spectral import fragment_work
from hamsim_compiler.exceptions import InputError
from hamsim_compiler.experiments.errors.perturbation import first_order_space, leading_error
from hamsim_compiler.experiments.errors.trial import cisd_determinants, cisd_size, lowest_among
from hamsim_compiler.ir.bits import Flags, Words, pack
from hamsim_compiler.ir.fragments import Fragments
from hamsim_compiler.ir.pauli import PauliSum
from hamsim_compiler.planner.partitions import FermionPartition, Partition, distinct
from hamsim_compiler.planner.system import MappedSystem
from hamsim_compiler.simulation.krylov import NORM_PRODUCTS
from hamsim_compiler.simulation.statevector.energy_error import EnergySimulator
from hamsim_compiler.simulation.statevector.evolution import chebyshev_degree
from hamsim_compiler.simulation.statevector.state_error import step_error_norm, vector_work
from hamsim_compiler.simulation.subspace.basis import Subspace

# The most work for one figure, in the unit of ``measurement``: about a minute.
_MOST_WORK = 2e11
_MOST_LINKS = 8e6
_MOST_CISD_DETERMINANTS = 100_000
# The largest fragments make up α, and this is about how many need their true norms.
_FRAGMENTS_IN_ALPHA = 60

_Sparse = tuple[Words, np.ndarray]


class LeftOut(Exception):
    """A figure does not apply or costs too much. The message says why."""


class Figures:
    """Works out the figures for partitionings of one system, sharing what they have in common."""

    def __init__(self, system: MappedSystem, trial: str) -> None:
        self._system, self._hamiltonian = system, system.qubits.hamiltonian
        self._bits = system.qubits.initial_state
        self.trial = _choose_trial(system, trial)
        self.is_sampled = False
        self._simulator = functools.lru_cache(2)(self._new_simulator)
        self._space = functools.lru_cache(3)(self._new_space)
        self._everything = functools.lru_cache(1)(
            lambda terms: Subspace.closed(terms, None, _MOST_LINKS)
        )

    def alpha(self, partition: Partition) -> float:
        """Eq. 4, over all states."""
        space = self._everything(self._strings(partition))
        count = min(len(partition), _FRAGMENTS_IN_ALPHA)
        if space is None or count * fragment_work(space) > 4 * _MOST_WORK:
            raise LeftOut(f"spectral norms on {self._hamiltonian.num_qubits} qubits cost too much")
        return partition.bounds.alpha(space, 12 * _MOST_WORK)

    def alpha_e(self, partition: Partition) -> float:
        """Eq. 10, within the symmetry sector."""
        simulator, step = self._simulator(partition), partition.step(self._time_step)
        terms, sector = simulator.hamiltonian, simulator.sector
        rotations = chebyshev_degree(terms, step.time) * len(terms) + step.rotation_count
        _afford(NORM_PRODUCTS * vector_work(rotations, sector.dimension, 50), simulator)
        allowed = self._conserving(partition)(sector.basis_states())
        return step_error_norm(terms, step, sector, allowed) / step.time**3

    def epsilon(self, partition: Partition) -> float:
        """The shift of the ground energy in a short step, over the step squared."""
        simulator, step = self._simulator(partition), partition.step(self._time_step)
        _afford(simulator.work(step), simulator)
        return simulator.shift(step) / step.time**2

    def epsilon_2(self, partition: Partition) -> float:
        """Eq. 8."""
        return self._leading(partition, "ground")

    def epsilon_app(self, partition: Partition) -> float:
        """Eq. 9."""
        if self.trial is None:
            raise LeftOut("there is no initial state to take as the trial state")
        return self._leading(partition, "trial")

    @property
    def _time_step(self) -> float:
        return 0.5 / (self._hamiltonian.one_norm or 1.0)

    def _leading(self, partition: Partition, state: str) -> float:
        fragments = _expanded(partition)
        own = partition if isinstance(partition, FermionPartition) else None
        space, amplitudes = self._space(own, state)
        if space.work(space.terms(fragments.terms)) > _MOST_WORK:
            raise LeftOut(
                f"{len(fragments.terms):,} terms on {space.dimension:,} states cost too much"
            )
        return leading_error(fragments, space, amplitudes)

    def _new_space(self, partition: Partition | None, state: str) -> tuple[Subspace, np.ndarray]:
        states, amplitudes = self._trial_state if state == "trial" else self._ground_state
        strings, keep = self._strings(partition), self._conserving(partition)
        space = first_order_space(strings, states, amplitudes, keep)
        self.is_sampled |= bool(space.graph.scales.max() > 1)
        return space, amplitudes

    @functools.cached_property
    def _ground_state(self) -> _Sparse:
        simulator = self._shared_simulator
        amplitudes = simulator.ground[1]
        support = np.abs(amplitudes) > 1e-10
        return simulator.sector.basis_states()[support], amplitudes[support]

    @functools.cached_property
    def _trial_state(self) -> _Sparse:
        system, reference = self._system, self._system.reference
        assert reference is not None and system.qubits.initial_state is not None
        origin = pack(system.qubits.initial_state)
        if self.trial != "cisd":
            return origin[None], np.ones(1)
        determinants = cisd_determinants(reference)
        states = pack(system.register.state(determinants))
        # A tapered register has no state for a determinant of another symmetry.
        flipped = system.qubits.flipped_modes(states ^ origin)
        is_held = (flipped == determinants ^ reference).all(axis=1)
        return lowest_among(self._hamiltonian, states[is_held])

    @functools.cached_property
    def _shared_simulator(self) -> EnergySimulator:
        return self._affordable(self._hamiltonian, self._hamiltonian)

    def _new_simulator(self, partition: Partition) -> EnergySimulator:
        """What a fit leaves over is reported apart, so its fragments are held to their own sum."""
        shared = self._shared_simulator  # If that is out of reach, no fragment need be written out.
        if not isinstance(partition, FermionPartition):
            return shared
        return self._affordable(_expanded(partition).terms.as_terms().hermitian(), partition.reach)

    def _affordable(self, terms: PauliSum, reach: PauliSum) -> EnergySimulator:
        simulator = EnergySimulator.of(terms, reach, self._system.start)
        if simulator is None:
            raise LeftOut("the symmetry sector is far too large for a state vector")
        _afford(simulator.setup_work, simulator)
        return simulator

    def _strings(self, partition: Partition | None) -> PauliSum:
        if isinstance(partition, FermionPartition):
            return distinct([_expanded(partition).terms])
        return self._hamiltonian

    def _conserving(self, partition: Partition | None) -> Callable[[Words], Flags]:
        """Which basis states the fragments may lead to, as far as the particle number tells."""
        qubits, reference = self._system.qubits, self._system.reference

        def keep(states: Words) -> Flags:
            if not isinstance(partition, FermionPartition) or reference is None:
                return np.ones(len(states), bool)
            assert qubits.initial_state is not None
            occupations = qubits.flipped_modes(states ^ pack(qubits.initial_state)) ^ reference
            return np.asarray(occupations.sum(axis=1) == reference.sum())

        return keep


def _choose_trial(system: MappedSystem, trial: str) -> str | None:
    reference = system.reference
    obstacle = None
    if reference is None or not system.is_fermionic:
        obstacle = "needs fermions with a reference determinant"
    elif (size := cisd_size(reference)) > _MOST_CISD_DETERMINANTS:
        obstacle = f"has {size:,} determinants, above the limit of {_MOST_CISD_DETERMINANTS:,}"
    if trial == "cisd" and obstacle:
        raise InputError(f"trial 'cisd' {obstacle}")
    if reference is None:
        return None
    return "hartree-fock" if obstacle or trial == "hartree-fock" else "cisd"


def _expanded(partition: Partition) -> Fragments:
    if partition.fragments is None:
        raise LeftOut(f"{len(partition):,} fragments of this size are too many to write out")
    return partition.fragments


def _afford(work: float, simulator: EnergySimulator) -> None:
    if work > _MOST_WORK:
        raise LeftOut(f"a sector of {simulator.sector.dimension:,} states costs too much")
