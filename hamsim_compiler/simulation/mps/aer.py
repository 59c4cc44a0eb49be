"""Runs of a circuit on Aer's matrix-product states, within a ceiling on their work."""

from __future__ import annotations

import functools
import itertools
import math
import re
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import scipy
from qiskit import QuantumCircuit
from qiskit.circuit.library import UnitaryGate
from qiskit.transpiler.passes import ConsolidateBlocks
from qiskit_aer import AerSimulator

from hamsim_compiler.backends.aer import unrolled
from hamsim_compiler.ir.bits import Amplitudes, Flags, Indices, Reals, unpack
from hamsim_compiler.ir.pauli import PauliSum

# A matrix, and its one or two sites, of which the first is its lowest bit. Aer stalls on more.
Gate = tuple[Amplitudes, tuple[int, ...]]

# Whatever it is told, Aer drops the Schmidt values whose squares are below this.
LEAST_CUTOFF = 1e-16
# A decomposition at bond χ counts as (χ + 12)³, which follows Aer's times from χ = 12 to 125.
_OVERHEAD = 12
_LOOKS = 4
# A wary run's first and last limit on bonds, and the factor by which its gates grow each round.
_SMALL_BOND, _LARGE_BOND, _GROWTH = 32, 128, 1.3
_SHOTS_AT_ONCE = 4096
_PAULIS = np.array([[[1, 0], [0, 1]], [[0, 1], [1, 0]], [[1, 0], [0, -1]], [[0, -1j], [1j, 0]]])


class OutOfReachError(Exception):
    """Matrix-product states cannot do this. The message is a clause that says why."""


class TooEntangledError(OutOfReachError):
    """A bond has reached its limit. If that ``is_late``, only the last look found it so."""

    is_late = False


@dataclass(frozen=True, eq=False)
class MatrixProductState:
    """A tensor's axes are its left bond, its site and its right bond.

    On the way here, no bond passed ``largest_bond``, and the squares of the Schmidt values that
    were cut add up to about ``discarded_weight`` at most.
    """

    tensors: list[Amplitudes]
    largest_bond: int
    discarded_weight: float
    work: float

    def padded(self, size: int) -> MatrixProductState:
        """With further sites, which hold 0."""
        zero = np.eye(2, dtype=complex)[None, :, :1]
        return replace(self, tensors=self.tensors + [zero] * (size - len(self.tensors)))

    def overlap(self, other: MatrixProductState) -> complex:
        """⟨self|other⟩, as they stand."""
        return complex(_contracted(np.ones((1, 1), complex), self.tensors, other.tensors).item())

    def distance(self, other: MatrixProductState) -> float:
        """Between the unit vectors, at the best phase. Rounding hides what is below 1e-7."""
        cosine = abs(self.overlap(other)) / np.sqrt(self._weight * other._weight)
        return float(np.sqrt(max(0.0, 2 - 2 * cosine)))

    def expectations(self, terms: PauliSum, sites: Indices) -> Reals:
        """Of each term with its coefficient, where qubit q is at ``sites[q]``."""
        letters = np.zeros((len(terms), len(self.tensors)), np.int8)
        letters[:, sites] = unpack(terms.x, len(sites)) + 2 * unpack(terms.z, len(sites))
        # Truncation spoils Aer's canonical form, which its own expectation values rely on.
        left, right = _environments(self.tensors), _environments([t.T for t in self.tensors[::-1]])
        values = np.ones(len(terms))
        for k in np.flatnonzero(letters.any(axis=1)):
            first, last = np.flatnonzero(letters[k])[[0, -1]]
            bras = self.tensors[first : last + 1]
            kets = [_PAULIS[p] @ t for p, t in zip(letters[k, first:], bras, strict=False)]
            value = np.sum(_contracted(left[first], bras, kets) * right[-2 - last])
            values[k] = value.real / self._weight
        return np.asarray(values * terms.coefficients)

    def sample(self, bases: Amplitudes, shots: int, generator: np.random.Generator) -> Flags:
        """Independent shots of all sites, each measured after its own 2 by 2 matrix.

        A site is drawn given those before it (Ferris and Vidal, Phys. Rev. B 85, 165146).
        """
        bits = np.empty((shots, len(self.tensors)), bool)
        for start in range(0, shots, _SHOTS_AT_ONCE):
            rows = bits[start : start + _SHOTS_AT_ONCE]
            left, every = np.ones((len(rows), 1), complex), np.arange(len(rows))
            for site, (basis, tensor) in enumerate(zip(bases, self._canonical, strict=True)):
                both = np.tensordot(left, basis @ tensor, 1)
                weights = np.einsum("sbk,sbk->sb", both.view(float), both.view(float))
                rows[:, site] = generator.random(len(rows)) * weights.sum(axis=1) < weights[:, 1]
                drawn = every, rows[:, site].astype(int)
                left = both[drawn] / np.sqrt(weights[drawn])[:, None]
        return bits

    @functools.cached_property
    def _canonical(self) -> list[Amplitudes]:
        """In right-canonical form, which Aer's tensors lose when it truncates."""
        found, rest = [], np.ones((1, 1), complex)
        for tensor in self.tensors[::-1]:
            own, upper = np.linalg.qr((tensor @ rest).reshape(len(tensor), -1).T)
            found.append(own.T.reshape(len(upper), 2, -1))
            rest = upper.T
        return found[::-1]

    @functools.cached_property
    def _weight(self) -> float:
        return self.overlap(self).real


def gates_of(circuit: QuantumCircuit, sites: Indices) -> list[Gate]:
    """A unitary circuit with qubit q at ``sites[q]``. Each run of gates on a pair becomes one."""
    merged = ConsolidateBlocks(force_consolidate=True)(unrolled(circuit))
    places = dict(zip(merged.qubits, sites.tolist(), strict=True))
    return [
        (gate.operation.to_matrix(), tuple(places[qubit] for qubit in gate.qubits))
        for gate in merged.data
        if gate.name != "barrier"
    ]


def count_cuts(gates: Sequence[Gate]) -> int:
    """The decompositions, at least one. Aer swaps distant sites together, and back again."""
    return max(1, sum(max(0, 2 * abs(sites[0] - sites[-1]) - 1) for _, sites in gates))


def lined_up(gates: Sequence[Gate], size: int) -> tuple[list[Gate], Indices]:
    """The gates with each qubit at a site that keeps them short, and those sites."""
    pairs = np.array([(qubits[0], qubits[-1]) for _, qubits in gates], int).reshape(-1, 2)
    graph = scipy.sparse.csr_array((np.ones(len(pairs)), tuple(pairs.T)), (size, size))
    banded = np.argsort(scipy.sparse.csgraph.reverse_cuthill_mckee(graph))
    sites = min(np.arange(size), banded, key=lambda each: np.square(np.diff(each[pairs])).sum())
    return [(matrix, tuple(sites[list(qubits)].tolist())) for matrix, qubits in gates], sites


def evolve_warily(
    size: int, gates: Sequence[Gate], *, cutoff: float, most_work: float
) -> MatrixProductState:
    """As ``evolve`` from all zeros, but a state that is too entangled costs little to find out.

    Aer cannot be stopped, so if small bonds do not suffice, it gets ever more of the gates.
    """
    bits, cuts = np.zeros(size, bool), count_cuts(gates)
    limit = min(_LARGE_BOND, _affordable_bond(most_work, cuts))
    if limit < 2:
        raise OutOfReachError(f"{len(gates):,} gates are too many")
    count, bond = min(size, len(gates)), min(limit, _SMALL_BOND)
    while True:
        try:
            state = _attempt(bits, gates[:count], cutoff, bond, is_logged=count == len(gates))
        except TooEntangledError as failure:
            if bond == limit and count == len(gates) and failure.is_late:
                break
            if bond == limit:
                raise TooEntangledError(
                    f"the state is too entangled, with bonds above {limit - 1} after "
                    f"{count:,} of {len(gates):,} gates"
                ) from None
            bond = min(limit, 2 * bond)
            continue
        if count == len(gates) and state.largest_bond < bond:
            return state
        if count == len(gates):
            break
        # Between looks, a qubit that is swapped past a bond can double it, so that needs room.
        bond = min(limit, max(bond, 2 * state.largest_bond + 1))
        # Once a run is a good share of the whole, more of them would cost more than they save.
        count = math.ceil(count * _GROWTH) if 3 * count < len(gates) else len(gates)
    # The limit was reached only briefly, so twice that costs far less than eight times the work.
    return evolve(bits, gates, cutoff=cutoff, most_bond=2 * bond, most_work=8 * most_work)


def evolve(
    bits: Flags, gates: Sequence[Gate], *, cutoff: float, most_work: float, most_bond: int = 256
) -> MatrixProductState:
    """The gates applied to a basis state. Each cut may discard a weight of ``cutoff``.

    Bonds are limited so that the run cannot pass ``most_work``. One that reaches the limit is out
    of reach, because Aer does not tell what it discards then.
    """
    most_bond = min(most_bond, _affordable_bond(most_work, count_cuts(gates)))
    if most_bond < 2:
        raise OutOfReachError(f"{len(gates):,} gates are too many")
    state = _attempt(bits, gates, cutoff, most_bond, is_logged=True)
    _check_bond(state.largest_bond, most_bond, len(gates))
    return state


def _attempt(
    bits: Flags, gates: Sequence[Gate], cutoff: float, most_bond: int, *, is_logged: bool
) -> MatrixProductState:
    """It fails if a look finds a bond at its limit. Only the log shows those between the looks."""
    lows, highs = (np.array([end(sites) for _, sites in gates], int) for end in (min, max))
    passes = np.where(highs - lows > 1, 2, 1)
    cuts, cutoff = count_cuts(gates), max(cutoff, LEAST_CUTOFF)
    # Aer loads a saved state wrongly (qiskit-aer 2255), so one run is watched at several points.
    ends = np.linspace(0, len(gates), _LOOKS + 1).astype(int)
    stretches = list(itertools.starmap(slice, itertools.pairwise(ends)))
    circuit = QuantumCircuit(len(bits))
    for site in np.flatnonzero(bits).tolist():
        circuit.x(site)
    for look, stretch in enumerate(stretches):
        for matrix, sites in gates[stretch]:
            circuit.append(UnitaryGate(matrix, check_input=False), sites, copy=False)
        circuit.save_matrix_product_state(str(look))
    (saved, logged), work, largest = _run(circuit, cutoff, most_bond, is_logged), 0.0, 1
    for look, stretch in enumerate(stretches):
        pairs, schmidt = saved[str(look)]
        bonds = np.array([0, *map(len, schmidt)])
        before = np.cumsum((bonds + _OVERHEAD) ** 3.0)
        work += float(passes[stretch] @ (before[highs[stretch]] - before[lows[stretch]]))
        largest = max(largest, int(bonds.max()))
        _check_bond(largest, most_bond, len(gates), is_late=look == _LOOKS - 1)
    tensors = [np.stack(two, axis=1) * s for two, s in zip(pairs, [*schmidt, 1.0], strict=True)]
    return MatrixProductState(tensors, max(largest, logged), cutoff * cuts, work)


def _check_bond(largest: int, most_bond: int, gates: int, is_late: bool = False) -> None:
    if largest >= most_bond:
        failure = TooEntangledError(
            f"the state is too entangled, with bonds above {most_bond - 1} for {gates:,} gates"
        )
        failure.is_late = is_late
        raise failure


def _affordable_bond(work: float, cuts: int) -> int:
    return int((max(work, 0) / cuts) ** (1 / 3)) - _OVERHEAD


def _run(
    circuit: QuantumCircuit, cutoff: float, most_bond: int, is_logged: bool
) -> tuple[dict[str, Any], int]:
    """What the circuit saves, and the largest bond in Aer's log of every gate and swap."""
    simulator = AerSimulator(
        method="matrix_product_state",
        matrix_product_state_truncation_threshold=cutoff,
        matrix_product_state_max_bond_dimension=most_bond,
        mps_lapack=False,  # It would be quicker, but it crashes Aer 0.18.
        mps_log_data=is_logged,
        enable_truncation=False,
        max_memory_mb=-1,  # Aer's forecast ignores truncation; the limit on bonds holds instead.
    )
    # Aer never clears its log (qiskit-aer 2362), so an empty run shows where this one's begins.
    (empty := QuantumCircuit(1)).save_matrix_product_state()
    start = len(_log(simulator.run(empty, shots=1).result()))
    if not (result := simulator.run(circuit, shots=1).result()).success:
        raise OutOfReachError(f"Aer could not run the gates ({' '.join(result.status.split())})")
    rows = set(re.findall(r"BD=\[([0-9 ]*)\]", _log(result)[start:]))
    return dict(result.data()), max((int(bond) for row in rows for bond in row.split()), default=1)


def _log(result: Any) -> str:
    return str(result.results[0].metadata.get("MPS_log_data", "")).rstrip("} ")


def _contracted(left: Amplitudes, bras: list[Amplitudes], kets: list[Amplitudes]) -> Amplitudes:
    for bra, ket in zip(bras, kets, strict=True):
        left = np.tensordot(bra.conj(), np.tensordot(left, ket, 1), ((0, 1), (0, 1)))
    return left


def _environments(tensors: list[Amplitudes]) -> list[Amplitudes]:
    """The state with itself, over no site, the first, the first two, and so on."""
    found = [np.ones((1, 1), complex)]
    for tensor in tensors:
        found.append(_contracted(found[-1], [tensor], [tensor]))
    return found
