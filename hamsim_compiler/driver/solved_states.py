"""The initial states ``cisd`` and ``ground``: found classically, and cut to an overlap."""

from dataclasses import replace

import numpy as np

from hamsim_compiler.driver.ground import has_full_ci
from hamsim_compiler.exceptions import InputError
from hamsim_compiler.frontend.chemistry.ci_vectors import determinant_vector, string_state
from hamsim_compiler.frontend.chemistry.mean_field import import_pyscf
from hamsim_compiler.frontend.chemistry.solvers import cisd, selected_ci
from hamsim_compiler.frontend.text import warn
from hamsim_compiler.ir.bits import Amplitudes, Flags
from hamsim_compiler.ir.integrals import Integrals
from hamsim_compiler.ir.kernels import serial_algebra
from hamsim_compiler.ir.pauli import distinct_rows
from hamsim_compiler.ir.span import span
from hamsim_compiler.ir.sparse import SparseMatrix
from hamsim_compiler.ir.states import ROUNDING, InitialState, Overlap, Superposition
from hamsim_compiler.ir.system import System, electron_counts
from hamsim_compiler.passes.mapping import to_qubits
from hamsim_compiler.simulation.ground.chain import ChargedChain
from hamsim_compiler.simulation.ground.dmrg import dmrg
from hamsim_compiler.simulation.ground.exact import (
    MOST_STATES,
    conserved_charges,
    exact_ground,
    lowest_vector,
)
from hamsim_compiler.simulation.mps.state import OutOfReachError
from hamsim_compiler.simulation.statevector.energies import determinant_count, full_ci_vector
from hamsim_compiler.simulation.statevector.sector import Sector

# Full CI of the first number takes up to a minute, and of the second some seconds.
_MOST_DETERMINANTS, _MOST_TO_MEASURE = 250_000, 70_000
# A determinant takes about as many gates to prepare as this many entries of a chain's tensors.
_ENTRIES_PER_DETERMINANT = 4
# Selected CI takes all pairs of its strings, so it needs this many times CISD's size to beat that.
_SELECTED_FACTOR = 6
_GROUND, _LOWEST = "the ground state", "the lowest state of its symmetry"


@serial_algebra()
def cisd_start(system: System, overlap: float) -> tuple[InitialState, Overlap]:
    """The fewest determinants of the reference's CISD that have this squared overlap."""
    integrals, reference = system.hamiltonian, system.reference
    if not isinstance(integrals, Integrals) or not integrals.has_real_orbitals:
        raise InputError(
            "initial_state 'cisd' needs a molecule's integrals over real orbitals; try 'ground'"
        )
    if reference is None:
        raise InputError("initial_state 'cisd' needs a reference; set electrons")
    state = in_leading_sector(system, cisd(integrals, reference).state)[0]
    if determinant_count(reference) > _MOST_TO_MEASURE:
        return _cut(state, overlap, "estimated", "the uncut CISD state")
    exact = full_ci_state(system, state.leading)
    reached = np.abs(np.cumsum(shares_of(state, exact))) ** 2 / np.cumsum(state.weights)
    if reached.max() >= overlap:
        kept = 1 + int(np.argmax(reached >= overlap))
    else:
        kept = len(state.cut(1 - overlap)[0])
        warn(
            f"CISD reaches a squared overlap of {reached[-1]:.3g} with {_LOWEST}; "
            "try initial_state 'ground'"
        )
    value = min(1.0, float(reached[kept - 1]))
    return _positive(state.take(slice(kept))), Overlap(value, "measured", _LOWEST)


@serial_algebra()
def ground_start(system: System, overlap: float, *, as_list: bool) -> tuple[InitialState, Overlap]:
    """The best approximation within reach, cut to this squared overlap.

    Fermions keep the reference's electrons of each spin, as far as the Hamiltonian does. With
    ``as_list``, a small system's state is a list of amplitudes even if a chain would be cheaper.
    """
    operator, reference = system.hamiltonian, system.reference
    if isinstance(operator, SparseMatrix):
        if not operator.is_listed or operator.size > MOST_STATES:
            raise _out_of_reach(system, f"a matrix may have up to {MOST_STATES:,} rows")
        rows = np.arange(operator.size, dtype=np.uint64)[:, None]
        state = Superposition.of(operator.num_qubits, rows, lowest_vector(operator.matrix()))
        return _cut(state, overlap)
    if isinstance(operator, Integrals) and has_full_ci(system):
        assert reference is not None
        if determinant_count(reference) <= _MOST_DETERMINANTS:
            return _cut(full_ci_state(system), overlap)
        if operator.has_real_orbitals:
            best = cisd(operator, reference)
            other = selected_ci(operator, reference, _SELECTED_FACTOR * len(best.state))
            best = other if other is not None and other.energy < best.energy else best
            state = in_leading_sector(system, best.state)[0]
            return _cut(state, overlap, "estimated", f"the uncut {best.method} state")
    return _of_terms(system, overlap, as_list or system.is_fermionic)


def in_leading_sector(system: System, state: Superposition) -> tuple[Superposition, float]:
    """The part with the Z2 symmetries of its leading determinant, and its weight.

    The rest of a solver's vector is noise, or another state of the same level.
    """
    flips, size = to_qubits(system, mapping="jordan-wigner")[0].hamiltonian.x, system.num_modes
    found = span(flips, size)
    assert found is not None
    inside = Sector(*found, state.rows[0]).has_flips(state.rows ^ state.rows[0], size)
    return (
        (state, 1.0) if inside.all() else (state.take(inside), state.weights[inside].sum().item())
    )


def _of_terms(system: System, overlap: float, as_list: bool) -> tuple[InitialState, Overlap]:
    terms, size = to_qubits(system, mapping="jordan-wigner")[0].hamiltonian, system.num_modes
    start = np.zeros(size, bool) if system.reference is None else system.reference
    if not len(terms):
        return _cut(Superposition.basis(start), overlap)
    is_counted = system.is_fermionic and system.reference is not None
    charges = conserved_charges(terms) if is_counted else np.zeros(size, np.int64)
    if (exact := exact_ground(terms, charges, int(charges @ start))) is not None:
        listed = _cut(exact, overlap)
        if as_list or len(listed[0]) <= size:
            return listed
        chain, value = ChargedChain.of_vector(exact.vector()).cut(overlap)
        if sum(own.size for own in chain.tensors) > _ENTRIES_PER_DETERMINANT * len(listed[0]):
            return listed
        return chain, Overlap(value, "measured", _GROUND)
    try:
        found, doubt = dmrg(terms, charges, start, max(0.02 * (1 - overlap), 1e-9))
    except OutOfReachError as reason:
        raise _out_of_reach(system, f"it is too large to diagonalise, and {reason}") from None
    if doubt > max(0.2 * (1 - overlap), 1e-6):
        warn(
            f"DMRG's last sweep still cut off or changed a weight of {doubt:.1g}, so the overlap "
            "with the true ground state may be well below that with its state"
        )
    chain, value = found.cut(overlap)
    known = Overlap(value, "estimated", "the uncut DMRG state")
    if all(own.size == 2 and np.abs(own).min() < ROUNDING for own in chain.tensors):
        return Superposition.basis(chain.leading), known
    return chain, known


def full_ci_state(system: System, near: Flags | None = None) -> Superposition:
    """Over all symmetries, or else with those of the determinant that it is ``near``."""
    integrals, reference = system.hamiltonian, system.reference
    assert isinstance(integrals, Integrals) and reference is not None
    with import_pyscf("a molecule's ground state").lib.with_omp_threads(1):
        start = None if near is None else determinant_vector(near)
        _, vector = full_ci_vector(integrals, reference, start)
    part = string_state(vector, system.num_modes // 2, electron_counts(reference))
    assert part is not None
    return in_leading_sector(system, part[0])[0]


def shares_of(state: Superposition, other: Superposition) -> Amplitudes:
    """What each of a state's rows adds to its inner product with the other."""
    places = distinct_rows(*[np.vstack([state.rows, other.rows])] * 2)[1]
    amplitudes = np.zeros(len(places), complex)
    amplitudes[places[len(state) :]] = other.amplitudes
    return np.asarray(state.amplitudes * amplitudes[: len(state)].conj())


def _cut(
    state: Superposition, overlap: float, kind: str = "measured", other: str = _GROUND
) -> tuple[Superposition, Overlap]:
    kept, lost = state.cut(1 - overlap)
    return _positive(kept), Overlap(1 - lost, kind, other)


def _positive(state: Superposition) -> Superposition:
    """The phase is a solver's accident."""
    leading = state.amplitudes[0]
    return replace(state, amplitudes=state.amplitudes * (abs(leading) / leading))


def _out_of_reach(system: System, reason: str) -> InputError:
    return InputError(f"the ground state of {system.name!r} is out of reach: {reason}")
