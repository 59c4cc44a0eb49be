"""What a mitigated run measures, and with which circuits. It is plain data, to be stored."""

from __future__ import annotations

import functools
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field

import numpy as np

from hamsim_compiler.backends.gate_list import GateList
from hamsim_compiler.experiments.noise.methods import Shares
from hamsim_compiler.ir.bits import Flags, Reals, from_bit_string, unpack
from hamsim_compiler.ir.pauli import PauliSum, Z
from hamsim_compiler.passes.grouping.commuting import commuting_groups


@dataclass(frozen=True)
class Basis:
    """A letter for each qubit. Term k is the sign of ``bits[k]``, in observable ``owners[k]``."""

    letters: list[int]
    bits: list[list[int]]
    coefficients: list[float]
    owners: list[int]


@dataclass(frozen=True)
class Scheme:
    """Observables, whose terms share bases. The first is all Z, and gives the counts too.

    Attributes:
        names: Of the observables.
        constants: Each one's identity term.
        bases: With all other terms.
        start: The bits of a basis state with the initial state's particles.
        modes: For each mode, the bits whose parity differs from the start's if its occupation does.
        changes: For each conserved number, what such a difference in each mode adds to it.
        equal: Sets of observables that a symmetry makes equal, but for their constants. In place
            of the observable k, ~k stands for its negative.
    """

    names: list[str]
    constants: list[float]
    bases: list[Basis]
    start: str
    modes: list[list[int]] = field(default_factory=list)
    changes: list[list[int]] = field(default_factory=list)
    equal: list[list[int]] = field(default_factory=list)

    @classmethod
    def of(cls, operators: Mapping[str, PauliSum], start: str) -> Scheme:
        """For operators on the circuit's qubits."""
        if not operators:
            return cls([], [], [Basis([Z] * len(start), [], [], [])], start)
        terms, size = PauliSum.joined(list(operators.values())), len(start)
        owners = np.repeat(np.arange(len(operators)), [len(each) for each in operators.values()])
        support = unpack(terms.x | terms.z, size)
        groups = np.where(support.any(axis=1), 0, -1)
        if len(rest := terms.take(~terms.is_diagonal)):
            found = commuting_groups(rest, qubit_wise=True, largest_first=False)
            groups[~terms.is_diagonal] = 1 + found
        bases = []
        for own in (groups == group for group in range(groups.max(initial=0) + 1)):
            letters = terms.take(own).letters().max(axis=0, initial=0)
            bits = [np.flatnonzero(row).tolist() for row in support[own]]
            rows = terms.coefficients[own].tolist(), owners[own].tolist()
            bases.append(Basis(np.where(letters, letters, Z).tolist(), bits, *rows))
        identities = np.bincount(owners, terms.coefficients * (groups < 0), len(operators))
        constants = identities + [each.constant for each in operators.values()]
        return cls(list(operators), constants.tolist(), bases, start)

    @functools.cached_property
    def bits(self) -> list[list[int]]:
        """Of all terms, basis by basis."""
        return [each for basis in self.bases for each in basis.bits]

    @functools.cached_property
    def weights(self) -> Reals:
        """The coefficient of each of those terms in each observable."""
        owners = [each for basis in self.bases for each in basis.owners]
        found = np.zeros((len(owners), len(self.names)))
        found[range(len(owners)), owners] = [c for basis in self.bases for c in basis.coefficients]
        return found

    @functools.cached_property
    def scales(self) -> Reals:
        """Each observable's standard deviation in pure noise."""
        return np.asarray(np.linalg.norm(self.weights, axis=0))

    @functools.cached_property
    def averaging(self) -> Reals:
        """The matrix that takes each observable to the mean of those that are equal to it."""
        found = np.eye(len(self.names))
        for own in map(np.array, self.equal):
            places, signs = np.maximum(own, ~own), np.where(own < 0, -1, 1)
            found[np.ix_(places, places)] = np.outer(signs, signs) / len(own)
        return found

    def is_kept(self, bits: Flags) -> Flags:
        """Whether each row has the start's conserved numbers."""
        moved = parities(bits ^ from_bit_string(self.start), self.modes)
        return np.asarray(~(moved @ np.array(self.changes, np.float32).T).any(axis=1))

    def circuits(self, gates: GateList, shares: Shares) -> Iterator[tuple[GateList, int]]:
        """For one evolution, each with its twirls: the plain, amplified, echo and readout ones."""
        for amplifies, twirls in enumerate((shares.plain, shares.amplified)):
            if twirls:
                own = gates.folded() if amplifies else gates
                yield from ((own.in_basis(np.array(b.letters)), twirls) for b in self.bases)
        if shares.echo:
            yield gates.echo(from_bit_string(self.start)), shares.echo
        if shares.readout:
            yield gates.empty(), shares.readout


def parities(bits: Flags, subsets: list[list[int]]) -> Flags:
    """For each row, of each subset of its columns."""
    found = np.zeros((len(bits), len(subsets)), bool, order="F")
    for place, each in enumerate(subsets):
        found[:, place] = np.logical_xor.reduce(bits[:, each], axis=1)
    return found
