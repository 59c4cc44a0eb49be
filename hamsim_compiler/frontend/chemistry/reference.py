"""The reference determinant."""

import numpy as np

from hamsim_compiler.exceptions import InputError
from hamsim_compiler.frontend.text import warn
from hamsim_compiler.ir.bits import Flags, Indices, Reals, from_bit_string
from hamsim_compiler.ir.fermion import FermionSum
from hamsim_compiler.ir.integrals import Integrals
from hamsim_compiler.ir.pauli import PauliTerms
from hamsim_compiler.ir.sparse import SparseMatrix
from hamsim_compiler.ir.states import Superposition
from hamsim_compiler.ir.system import System, electron_counts
from hamsim_compiler.limits import check_memory
from hamsim_compiler.options import Reading

_GAIN = 1e-9  # A smaller one is rounding between degenerate orbitals.
_BRILLOUIN = 1e-3  # Hartree-Fock couples no occupied orbital to an empty one.


def split_by_spin(electrons: int, spin: int | None) -> tuple[int, int]:
    """The electrons up and down. ``spin`` is their difference, and by default the least."""
    spin = electrons % 2 if spin is None else spin
    if (electrons - spin) % 2 or abs(spin) > electrons:
        raise InputError(
            f"{electrons} electrons cannot have spin {spin} (those up minus those down)"
        )
    return (electrons + spin) // 2, (electrons - spin) // 2


def with_chosen_reference(system: System, options: Reading) -> System:
    """The system with the reference that ``initial_state``, ``electrons`` or ``spin`` ask for.

    A state that is not given as bits is left to the caller.
    """
    operator, wanted = system.hamiltonian, _wanted_electrons(system, options)
    bits = options.initial_state
    if not isinstance(bits, str) or bits.strip("01"):
        bits = None
    if bits is not None:
        if len(bits) != system.num_modes:
            raise InputError(
                f"initial_state must have {system.num_modes} bits for {system.name!r}, "
                f"not {len(bits)}"
            )
        system = system.starting(Superposition.basis(from_bit_string(bits)))
    if wanted is None:
        return system
    if isinstance(operator, PauliTerms | SparseMatrix):
        raise InputError(
            "electrons and spin do not apply to an operator on qubits; set initial_state"
        )
    if system.reference is not None and electron_counts(system.reference) == wanted:
        return system
    if bits is not None:
        raise InputError(
            f"initial_state does not have {wanted[0]} electrons up and {wanted[1]} down"
        )
    has_core = options.frozen_core or options.active_space
    if has_core and system.reference is not None and system.reference.sum() != sum(wanted):
        warn(
            "electrons counts the active ones, and changes them from "
            f"{system.reference.sum()} to {sum(wanted)}"
        )
    return system.starting(Superposition.basis(find_reference(operator, wanted)))


def _wanted_electrons(system: System, options: Reading) -> tuple[int, int] | None:
    electrons = options.electrons
    if isinstance(electrons, tuple):
        if options.spin not in (None, electrons[0] - electrons[1]):
            raise InputError(
                f"electrons {electrons[0]},{electrons[1]} and spin {options.spin} disagree"
            )
        return electrons
    if electrons is None and options.spin is not None:
        if system.reference is None:
            raise InputError(
                "spin needs electrons too, since this input does not say how many it has"
            )
        electrons = int(system.reference.sum())
    return None if electrons is None else split_by_spin(electrons, options.spin)


def find_reference(operator: Integrals | FermionSum, electrons: tuple[int, int]) -> Flags:
    """The occupation of each mode in a determinant of low energy, with these electrons up and down.

    Many programs sort orbitals by symmetry, so the first ones need not be the occupied ones.
    From three starting points, electrons and pairs move for as long as that lowers the energy.
    """
    size = operator.num_modes
    if electrons[0] > (size + 1) // 2 or electrons[1] > size // 2:
        raise InputError(
            f"{size} spin orbitals cannot hold {electrons[0]} electrons up and {electrons[1]} down"
        )
    check_memory(24 * size**2, f"finding a determinant on {size:,} modes")
    singles, pairs = operator.diagonal()
    starts = ((np.arange(size, dtype=np.float64), 0.0), (singles, 0.0), (singles, 1.0))

    def lowest(paired: bool) -> Flags:
        fillings = (
            _fill(cost, pairs, repulsion, electrons)
            for cost, repulsion in starts[: 2 if paired else 3]
        )
        found = [_descend(singles, pairs, filling, paired) for filling in fillings]
        return found[_first_lowest(np.array([singles @ n + n @ pairs @ n / 2 for n in found]))]

    # If the orbitals are Hartree-Fock's, their own determinant has the symmetry that was meant.
    # One with broken pairs can be lower, as in C2, but in another sector than the ground state.
    if isinstance(operator, Integrals) and operator.is_restricted:
        paired = lowest(paired=True)
        if is_stationary(operator, paired):
            return paired
    return lowest(paired=False)


def first_filled(size: int, electrons: tuple[int, int]) -> Flags:
    """The determinant on so many modes that has these electrons in the first orbitals."""
    return np.arange(size) // 2 < np.resize(electrons, size)


def is_stationary(integrals: Integrals, occupations: Flags) -> bool:
    """Whether the orbitals are Hartree-Fock's for this determinant, by Brillouin's theorem."""
    fillings = occupations.reshape(-1, 2).sum(axis=1)
    couplings = integrals.mean_fock(occupations)[np.ix_(fillings == 2, fillings == 0)]
    return bool(couplings.size and np.abs(couplings).max() < _BRILLOUIN)


def irrep_of(occupations: Flags, irreps: Indices) -> int:
    """The irreducible representation of a determinant, in a subgroup of D2h."""
    return int(np.bitwise_xor.reduce(irreps[occupations]))


def reference_in_irrep(integrals: Integrals, near: Flags, irreps: Indices, wanted: int) -> Flags:
    """A determinant of low energy in this irrep, with the electrons of the one that is ``near``.

    Up to three moves reach any irrep. The best determinant so far in each is kept on the way.
    """
    singles, pairs = integrals.diagonal()
    modes = np.arange(len(near))

    def energy(occupied: Flags) -> float:
        return float(singles @ occupied + occupied @ pairs @ occupied / 2)

    paired = _fill(singles, pairs, 0.0, electron_counts(near))
    best = {irrep_of(n, irreps): n for n in (_descend(singles, pairs, paired, True), near)}
    for _ in range(3):
        for start in list(best.values()):
            fock = singles + pairs @ start
            can_move = start[:, None] & ~start & ((modes[:, None] - modes) % 2 == 0)
            changes = np.where(can_move, fock - fock[:, None] - pairs, np.inf)
            reached = irrep_of(start, irreps) ^ irreps[:, None] ^ irreps
            for irrep in np.unique(reached[can_move]).tolist():
                move = _first_lowest(np.where(reached == irrep, changes, np.inf).ravel())
                moved = start ^ np.isin(modes, divmod(move, len(modes)))
                if irrep not in best or energy(moved) < energy(best[irrep]) - _GAIN:
                    best[irrep] = moved
    if wanted not in best:
        raise InputError("no determinant has that symmetry")
    return best[wanted]


def _fill(cost: Reals, pairs: Reals, repulsion: float, electrons: tuple[int, int]) -> Flags:
    """Add electrons one by one, each where it costs least."""
    occupied, cost = np.zeros(len(cost), bool), cost.copy()
    for number in range(max(electrons)):
        for spin in (0, 1):
            if number < electrons[spin]:
                mode = 2 * _first_lowest(np.where(occupied, np.inf, cost)[spin::2]) + spin
                occupied[mode] = True
                cost += repulsion * pairs[mode]
    return occupied


def _descend(singles: Reals, pairs: Reals, occupied: Flags, paired: bool) -> Flags:
    """With ``paired``, no move breaks a pair."""
    modes = np.arange(len(singles))
    up, down = modes[: len(modes) & ~1 : 2], modes[1::2]
    for _ in range(4 * len(modes)):
        fock = singles + pairs @ occupied
        # Each kind of move: the modes that it may empty, and those that it may fill.
        moves = []
        for same_spin in (modes[0::2], down):
            full, empty = same_spin[occupied[same_spin]], same_spin[~occupied[same_spin]]
            if paired:
                moves.append((full[~occupied[full ^ 1], None], empty[:, None]))
                empty = empty[occupied[empty ^ 1]]
            moves.append((full[:, None], empty[:, None]))
        both = np.column_stack([up, down])
        moves.append((both[occupied[both].all(axis=1)], both[~occupied[both].any(axis=1)]))
        change, flipped = min(
            (_best_move(fock, pairs, *move) for move in moves), key=lambda m: m[0]
        )
        if not change < -_GAIN:
            break
        occupied[flipped] ^= True
    return occupied


def _best_move(
    fock: Reals, pairs: Reals, sources: np.ndarray, targets: np.ndarray
) -> tuple[float, np.ndarray]:
    if not len(sources) or not len(targets):
        return 0.0, sources
    removal = pairs[sources[:, 0], sources[:, -1]] - fock[sources].sum(axis=1)
    addition = pairs[targets[:, 0], targets[:, -1]] + fock[targets].sum(axis=1)
    changes = removal[:, None] + addition
    for source in sources.T:
        for target in targets.T:
            changes -= pairs[np.ix_(source, target)]
    source, target = divmod(_first_lowest(changes.ravel()), len(targets))
    return float(changes[source, target]), np.concatenate([sources[source], targets[target]])


def _first_lowest(values: Reals) -> int:
    return int(np.argmax(values <= values.min() + _GAIN / 2))
