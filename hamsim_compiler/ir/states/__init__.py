"""The states that an evolution may start from, over qubits or over fermionic modes.

For fermions, the basis state with modes p < q filled is a†_p a†_q on the vacuum, as under the
Jordan-Wigner mapping.
"""

from __future__ import annotations

import functools
from abc import ABC, abstractmethod
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from hamsim_compiler.exceptions import InputError
from hamsim_compiler.ir.bits import (
    Amplitudes,
    Flags,
    Indices,
    Reals,
    Words,
    bit_string,
    count,
    pack,
    unpack,
)
from hamsim_compiler.ir.span import span

# No state of more qubits is written out as a vector.
MOST_DENSE_QUBITS = 24
# An amplitude this much smaller than the norm is what rounding leaves of a zero.
ROUNDING = 1e-13


class InitialState(ABC):
    """A unit vector on ``size`` qubits or modes."""

    size: int

    @property
    def bits(self) -> Flags | None:
        """The value of each qubit, if it is a basis state."""
        return None

    @property
    @abstractmethod
    def leading(self) -> Flags:
        """Its likeliest basis state, or a likely one where that is hard to find."""

    @property
    @abstractmethod
    def flips(self) -> Words:
        """Sets of qubits. Each of its basis states is ``leading`` with some of these flipped."""

    @property
    @abstractmethod
    def expanded(self) -> Superposition | None:
        """Its amplitudes, unless they are far too many."""

    @abstractmethod
    def __str__(self) -> str:
        """Its bits, qubit 0 last, or else a few words on what it is."""

    def listed(self, purpose: str) -> Superposition:
        """Its amplitudes, or an error that says that the ``purpose`` needs them."""
        if (found := self.expanded) is None:
            raise InputError(
                f"{purpose} needs the initial state's amplitudes, "
                f"and on {self.size} qubits they are too many to list"
            )
        return found

    @property
    def particles(self) -> set[int] | None:
        """The numbers of 1s among its basis states, if they are known."""
        return None if (own := self.expanded) is None else set(np.unique(count(own.rows)).tolist())

    def vector(self) -> Amplitudes:
        """All its amplitudes, with qubit 0 as the lowest bit of the index."""
        own, vector = self.listed("a state vector"), np.zeros(1 << self.size, complex)
        vector[own.rows[:, 0]] = own.amplitudes
        return vector

    def restricted(self, sites: Indices) -> InitialState | None:
        """What the part of its preparation that acts on these rising qubits alone makes of them.

        If they are a ``light_cone``, the qubits at its tip get their true state. None if its
        preparation is not known to be local.
        """
        return None

    def light_cone(self, sites: Indices) -> Indices:
        """The rising qubits whose gates in the preparation can reach these, and these."""
        return np.arange(self.size)


@dataclass(frozen=True, eq=False)
class Superposition(InitialState):
    """Distinct basis states as packed ``rows``, by falling size of their ``amplitudes``."""

    size: int
    rows: Words
    amplitudes: Amplitudes

    @classmethod
    def basis(cls, bits: Flags) -> Superposition:
        """One basis state."""
        return cls(len(bits), pack(bits)[None], np.ones(1, complex))

    @classmethod
    def of(cls, size: int, rows: Words, amplitudes: np.ndarray) -> Superposition:
        """Normalised and sorted, without the zeros. The rows must be distinct."""
        sizes = np.abs(amplitudes)
        if not np.isfinite(largest := sizes.max(initial=0.0)):
            raise InputError("initial_state has an amplitude that is not a finite number")
        if largest == 0:
            raise InputError("initial_state has norm zero")
        # Sizes that differ by rounding alone keep their order, so that the leading one repeats.
        order = np.argsort(-(sizes / largest).astype(np.float32), kind="stable")
        order = order[sizes[order] > ROUNDING * largest]
        kept = amplitudes[order].astype(complex) / largest
        return cls(size, rows[order], kept / np.linalg.norm(kept))

    @classmethod
    def of_vector(cls, vector: np.ndarray) -> Superposition:
        """From all 2^n amplitudes."""
        places = np.flatnonzero(vector)
        return cls.of(
            len(vector).bit_length() - 1, places.astype(np.uint64)[:, None], vector[places]
        )

    def __len__(self) -> int:
        return len(self.rows)

    def __str__(self) -> str:
        leading = bit_string(self.leading)
        if len(self) == 1:
            return leading
        return f"{len(self):,} basis states, led by {leading} with weight {self.weights[0]:.3g}"

    @property
    def bits(self) -> Flags | None:
        return self.leading if len(self) == 1 else None

    @property
    def leading(self) -> Flags:
        return unpack(self.rows[0], self.size)

    @functools.cached_property
    def flips(self) -> Words:
        found = span(self.rows ^ self.rows[0], self.size) if len(self) > self.size else None
        return self.rows[1:] ^ self.rows[0] if found is None else found[0]

    @property
    def expanded(self) -> Superposition:
        return self

    @functools.cached_property
    def weights(self) -> Reals:
        """The probability of each row."""
        return np.asarray(np.abs(self.amplitudes) ** 2)

    def occupations(self) -> Flags:
        """The rows, unpacked."""
        return unpack(self.rows, self.size)

    def take(self, chosen: Flags | Indices | slice) -> Superposition:
        """Some of its rows, normalised."""
        return Superposition.of(self.size, self.rows[chosen], self.amplitudes[chosen])

    def cut(self, lost: float) -> tuple[Superposition, float]:
        """The fewest rows that lose no more than this weight, and the weight that they do lose."""
        tails = np.append(np.cumsum(self.weights[::-1])[::-1], 0.0)
        kept = max(1, int(np.argmax(tails <= lost)))
        return (self if kept == len(self) else self.take(slice(kept))), float(tails[kept])

    def restricted(self, sites: Indices) -> InitialState | None:
        return Superposition.basis(self.leading[sites]) if len(self) == 1 else None

    def light_cone(self, sites: Indices) -> Indices:
        return np.sort(sites) if len(self) == 1 else super().light_cone(sites)


@dataclass(frozen=True)
class Overlap:
    """A state's squared overlap with the ``other`` that it stands for, and how that is known."""

    value: float
    kind: str
    other: str


def blend(states: Sequence[InitialState]) -> InitialState:
    """One state that has about the weights of all, or else the first if they cannot be listed."""
    listed = [own for state in states if (own := state.expanded) is not None] if states[1:] else []
    if len(listed) < 2:
        return states[0]
    rows, places = np.unique(np.vstack([own.rows for own in listed]), axis=0, return_inverse=True)
    # Phases that have no simple ratio keep the states from cancelling.
    turned = [own.amplitudes * np.exp(2j * k) for k, own in enumerate(listed)]
    amplitudes = np.zeros(len(rows), complex)
    np.add.at(amplitudes, places.ravel(), np.concatenate(turned))
    return Superposition.of(states[0].size, rows, amplitudes)
