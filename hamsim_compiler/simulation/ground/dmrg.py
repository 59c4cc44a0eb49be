"""Two-site DMRG (White 1992) over the qubits in their order, within a ceiling on work."""

import math

import numpy as np

from hamsim_compiler.ir.bits import Flags, Indices, count
from hamsim_compiler.ir.pauli import PauliSum
from hamsim_compiler.simulation.ground.chain import ChargedChain, heaviest
from hamsim_compiler.simulation.krylov import krylov_spaces
from hamsim_compiler.simulation.mps.state import OutOfReachError

_BONDS = (8, 16, 32, 64, 96)
_MOST_CHANNELS = 64
_MOST_ROUNDS = 12
_KRYLOV = 6
# Multiplications, of which a core does about 1e10 a second, and what a site costs besides.
_MOST_WORK, _SITE_WORK = 4e11, 1e7
# White's (2005) perturbation lets electrons hop past a qubit, and so past the two sites.
_NOISE = 1e-2
# With more weight cut off or changed in one sweep, the state says little about the true one.
_MOST_DOUBT = 0.05
_UNBEGUN, _FINISHED = 0, 1
# The letters I, X, Z and Y, the last without its factor i.
_LETTERS = np.array([[[1, 0], [0, 1]], [[0, 1], [1, 0]], [[1, 0], [0, -1]], [[0, -1], [1, 0]]])


def dmrg(
    hamiltonian: PauliSum, charges: Indices, start: Flags, tolerance: float
) -> tuple[ChargedChain, float]:
    """The lowest state that it finds, and the weight that its last sweep cut off or still changed.

    Args:
        hamiltonian: Terms that join qubits which are near in number.
        charges: One for each qubit, whose sum is conserved; or zeros.
        start: A basis state with the sum that is wanted.
        tolerance: What that weight should come down to, as far as the work reaches.

    Raises:
        OutOfReachError: The terms form no chain, or the state needs too high a bond.
    """
    operator, work, doubt = _operator(hamiltonian), _MOST_WORK, math.inf
    starts = np.unique([start, _spread(start, charges)], axis=0)
    sweepers = [_Sweeper(operator, ChargedChain.basis(bits, charges)) for bits in starts]
    for bond in _BONDS:
        products = 4 * (_KRYLOV + 2) * sum(map(len, operator)) * (2 * bond) ** 3
        cost = products * (3 if np.iscomplexobj(operator[0]) else 1) + _SITE_WORK * len(operator)
        if (rounds := min(_MOST_ROUNDS, int(work / cost / len(sweepers)))) < 2:
            break
        work -= cost * sum(each.settle(bond, rounds, tolerance) for each in sweepers)
        sweepers = [best := min(sweepers, key=lambda each: round(each.energy, 6))]
        # At the first bond, a state that is stuck looks like one that has converged.
        if (doubt := best.doubt) < tolerance and bond > _BONDS[0]:
            break
        if best.discarded > _MOST_DOUBT * (_BONDS[-1] / bond) ** 2:
            break
    if doubt > _MOST_DOUBT:
        raise OutOfReachError("DMRG does not converge within its ceiling on work")
    return sweepers[0].chain, doubt


def _spread(start: Flags, charges: Indices) -> Flags:
    """The same particles, evenly apart. Sweeps are slow to mix two spins that start unmixed."""
    bits = start.copy()
    for turn, charge in enumerate(np.unique(charges[charges > 0])):
        own = np.flatnonzero(charges == charge)
        filled = int(start[own].sum())
        places = (np.arange(filled) + 0.25 + 0.5 * turn) * len(own) / max(filled, 1)
        bits[own] = np.isin(np.arange(len(own)), places.astype(int))
    return bits


class _Sweeper:
    """It always goes from left to right, and then mirrors all that it holds.

    An environment's axes are the operator's channel, the bra and the ket.
    """

    def __init__(self, operator: list[np.ndarray], chain: ChargedChain) -> None:
        self.chain, self._operator = chain, operator
        self.energy = self.discarded = self.doubt = math.inf
        self._rights = [np.ones((1, 1, 1))]
        for tensor, own in zip(chain.tensors[:0:-1], operator[:0:-1], strict=True):
            if chain.charges.any():
                grown = _grown(self._rights[-1], own.swapaxes(0, 1))
                self._rights.append(tensor.reshape(1, 2) @ grown @ tensor.reshape(2, 1))
            else:  # The first sweep then sees nothing ahead, and so makes no domain wall.
                self._rights.append(np.eye(len(own))[_FINISHED].reshape(-1, 1, 1))
        self._generator = None if chain.charges.any() else np.random.default_rng(0)

    def settle(self, bond: int, rounds: int, tolerance: float) -> int:
        """Go there and back until the state stays, or at most so often. Returns how often."""
        for done in range(rounds):
            before = self.chain
            self._sweep(bond, _NOISE * 0.3**done)
            self._sweep(bond, 0.0)
            self.doubt = max(self.discarded, change := 1 - before.overlap(self.chain))
            if change < max(tolerance, self.discarded / 2):
                break
        return done + 1

    def _sweep(self, bond: int, noise: float) -> None:
        """Lower the energy of each pair in turn, and note the weight that is cut off."""
        chain, operator, self.discarded = self.chain, self._operator, 0.0
        tensors, labels, lefts = [], [chain.labels[0]], [np.ones((1, 1, 1))]
        rest = chain.tensors[0]
        for site in range(len(operator) - 1):
            left = _grown(lefts[-1], operator[site])
            right = _grown(self._rights[-2 - site], operator[site + 1].swapaxes(0, 1))
            rows = np.add.outer(labels[-1], [0, chain.charges[site]]).ravel()
            columns = np.subtract.outer(chain.labels[site + 2], [0, chain.charges[site + 1]])
            pair = np.tensordot(rest, chain.tensors[site + 1], 1).swapaxes(2, 3)
            pair = pair.reshape(len(rows), -1).astype(left.dtype)
            if self._generator is not None:
                pair = self._generator.normal(size=pair.shape).astype(left.dtype)
            self.energy, pair = _lowered(left, right, pair, rows[:, None] == columns.ravel())
            density = pair @ pair.conj().T
            if noise:
                reached = np.hstack(left @ pair)
                density += (
                    noise * (reached @ reached.conj().T) / (np.vdot(reached, reached).real or 1)
                )
            basis, kept = heaviest(density, rows, bond)
            tensors.append(basis.reshape(len(rest), 2, -1))
            labels.append(kept)
            lefts.append(basis.conj().T @ left @ basis)
            rest = (basis.conj().T @ pair).reshape(len(kept), -1, 2).swapaxes(1, 2)
            self.discarded += 1 - (weight := np.vdot(rest, rest).real)
            rest = rest / math.sqrt(weight)
        self.chain = ChargedChain([*tensors, rest], chain.charges, [*labels, chain.labels[-1]])
        self.chain, self._rights, self._generator = self.chain.mirrored(), lefts, None
        self._operator = [own.swapaxes(0, 1) for own in operator[::-1]]


def _grown(environment: np.ndarray, tensor: np.ndarray) -> np.ndarray:
    """With one more site, which becomes the lowest bit of the bra and the ket."""
    size = 2 * environment.shape[1]
    both = np.tensordot(tensor, environment, (0, 0))
    return both.transpose(0, 3, 1, 4, 2).reshape(-1, size, size)


def _lowered(
    left: np.ndarray, right: np.ndarray, pair: np.ndarray, allowed: Flags
) -> tuple[float, np.ndarray]:
    """The energy and the state after a few steps of Lanczos. Later sweeps do the rest."""
    wide, tall = np.hstack(list(left)), np.ascontiguousarray(right.swapaxes(1, 2))

    def apply(vector: np.ndarray) -> np.ndarray:
        halfway = (vector.reshape(pair.shape) @ tall).reshape(-1, pair.shape[1])
        return np.asarray((wide @ halfway) * allowed).ravel()

    spaces = krylov_spaces(apply, (pair * allowed).ravel(), most=_KRYLOV, every=_KRYLOV)
    basis, matrix, _ = next(spaces)
    energies, vectors = np.linalg.eigh(matrix)
    return float(energies[0]), (vectors[:, 0] @ basis).reshape(pair.shape)


def _operator(terms: PauliSum) -> list[np.ndarray]:
    """H as a matrix-product operator, whose axes are left, right, bra and ket.

    Each bond has a channel for each distinct beginning of the terms that cross it.
    """
    refusal = OutOfReachError("its terms join too many distant qubits for DMRG")
    if len(terms) > _MOST_CHANNELS * terms.num_qubits:
        raise refusal
    values = terms.coefficients * np.array([1, 1j, -1, -1j])[count(terms.x & terms.z) % 4]
    values = (values if values.imag.any() else values.real) / np.abs(values).max()
    letters, lasts = terms.letters(), terms.end_axes()[1] // 4
    channels, width, tensors = np.full(len(terms), _UNBEGUN), 2, []
    for site, column in enumerate(letters.T):
        ends, keys = lasts == site, 4 * channels + column
        goes_on = (lasts > site) & (keys != 4 * _UNBEGUN)
        begun, places = np.unique(keys[goes_on], return_inverse=True)
        if len(begun) > _MOST_CHANNELS:
            raise refusal
        tensor = np.zeros((width, 2 + len(begun), 2, 2), values.dtype)
        width = tensor.shape[1]
        tensor[_UNBEGUN, _UNBEGUN] = tensor[_FINISHED, _FINISHED] = np.eye(2)
        tensor[begun // 4, np.arange(2, width)] = _LETTERS[begun % 4]
        finishing = values[ends, None, None] * _LETTERS[column[ends]]
        np.add.at(tensor[:, _FINISHED], channels[ends], finishing)
        channels[goes_on] = 2 + places
        tensors.append(tensor)
    tensors[0], tensors[-1] = tensors[0][[_UNBEGUN]], tensors[-1][:, [_FINISHED]]
    return tensors
