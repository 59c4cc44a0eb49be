"""Synthesised steps: a network cut into the sweeps that a formula calls for.

A first-order formula repeats one sweep, which must end in the frame where it began. A symmetric
formula runs the network forward and then backward, which returns to that frame for free. It turns
round in the network's *tail* and in its *head*, the commuting terms at either end. There the two
passes merge into one, and only the frame has to be restored.
"""

import functools
from collections.abc import Callable, Mapping
from dataclasses import dataclass, replace

import numpy as np

from hamsim_compiler.ir.bits import Indices
from hamsim_compiler.ir.commutation import commuting_prefix
from hamsim_compiler.ir.pauli import PauliSum
from hamsim_compiler.ir.schedule import (
    BODY,
    HEAD,
    TAIL,
    WHOLE,
    Direction,
    Part,
    Sweep,
)
from hamsim_compiler.passes.synthesis.pauli.frame import in_first_frame
from hamsim_compiler.passes.synthesis.pauli.layers import layer_count
from hamsim_compiler.passes.synthesis.pauli.moves import Network, move_count, renumbered, terms_of
from hamsim_compiler.passes.synthesis.pauli.pairs import merge_pairs

# Follows a network on this many qubits with the way back to its first frame.
Closing = Callable[[int, Network], Network]


@dataclass(frozen=True, eq=False)
class SynthesisedStep:
    """The parts, and a network over its part's terms for each forward sweep and each turn.

    A turn, and the sweep of a part in ``loops``, ends in the frame where it began. Other sweeps
    pass their frame on. They are listed in time order, each before the loops that run in its frame.
    """

    num_qubits: int
    parts: dict[str, Part]
    networks: dict[Sweep, Network]
    loops: frozenset[str] = frozenset()

    def two_qubit_gates(self, calls: Mapping[Sweep, int]) -> int:
        """The CNOTs of a schedule that runs each sweep this often."""
        return sum(self._gates[_forward(sweep)] * count for sweep, count in calls.items())

    def depth(self, calls: Mapping[Sweep, int]) -> int:
        """The two-qubit depths of those sweeps, added up. In a circuit they overlap a little."""
        return sum(self._depths[_forward(sweep)] * count for sweep, count in calls.items())

    @property
    def step(self) -> dict[Sweep, int]:
        """The sweeps that one more step of order 1 or 2 adds."""
        return {sweep: {Sweep(HEAD): 0, Sweep(BODY): 2}.get(sweep, 1) for sweep in self.networks}

    @functools.cached_property
    def _gates(self) -> dict[Sweep, int]:
        return {sweep: move_count(steps) for sweep, steps in self.networks.items()}

    @functools.cached_property
    def _depths(self) -> dict[Sweep, int]:
        return {
            sweep: layer_count(self.num_qubits, steps) for sweep, steps in self.networks.items()
        }


def _forward(sweep: Sweep) -> Sweep:
    return Sweep(sweep.part) if sweep.direction is Direction.BACKWARD else sweep


def one_way(
    hamiltonian: PauliSum, network: Network, close: Closing, rank: Indices | None
) -> SynthesisedStep:
    """For a first-order formula. ``rank`` is each term's place in an order to list."""
    loop = _loop(hamiltonian.num_qubits, network, close)
    return replace(_synthesised(hamiltonian, {Sweep(WHOLE): loop}, rank), loops=frozenset([WHOLE]))


def there_and_back(
    hamiltonian: PauliSum, network: Network, close: Closing, rank: Indices | None
) -> SynthesisedStep:
    """For a symmetric formula. The terms must not all commute."""
    size, terms = hamiltonian.num_qubits, terms_of(network)
    rotations = np.flatnonzero(network[:, 1] < 0)
    body_start = commuting_prefix(hamiltonian.take(terms))
    body_end = len(terms) - commuting_prefix(hamiltonian.take(terms[body_start:][::-1]))
    at_home = in_first_frame(size, network)

    def cut(rotation: int, otherwise: int) -> int:
        """A place just before this rotation, best in the first frame: a turn then closes itself."""
        gap = np.arange(rotations[rotation - 1], rotations[rotation]) + 1
        return int([*gap[at_home[gap]], gap[otherwise]][0])

    # Otherwise the moves go to the turns, which may find a shorter way than twice through them.
    first_cut = cut(body_start, -1)
    second_cut = cut(body_end, 0) if body_end > body_start else first_cut
    head, body, tail = np.split(network, [first_cut, second_cut])
    networks = {
        Sweep(HEAD): head,
        Sweep(HEAD, Direction.TURN): _loop(size, head[::-1], close),
        Sweep(BODY): body,
        Sweep(TAIL, Direction.TURN): _loop(size, tail, close),
    }
    return _synthesised(hamiltonian, networks, rank)


def _synthesised(
    hamiltonian: PauliSum, networks: dict[Sweep, Network], rank: Indices | None
) -> SynthesisedStep:
    """Give each part its terms, and number them within it."""
    parts, place = dict[str, Part](), np.empty(len(hamiltonian), np.int64)
    for sweep, steps in networks.items():
        if sweep.part not in parts:
            terms = terms_of(steps)
            # Only commuting terms left a kept order, so a part can be listed as was asked.
            terms = terms if rank is None else terms[np.argsort(rank[terms])]
            parts[sweep.part], place[terms] = Part(hamiltonian.take(terms)), np.arange(len(terms))
    numbered = {sweep: renumbered(steps, place) for sweep, steps in networks.items()}
    return SynthesisedStep(hamiltonian.num_qubits, parts, numbered)


def _loop(num_qubits: int, network: Network, close: Closing) -> Network:
    """The same rotations, ending in the first frame. Moves after the last one may not help."""
    needed = int(np.flatnonzero(network[:, 1] < 0).max(initial=-1)) + 1
    ends = sorted({needed, len(network)})
    loops = (merge_pairs(num_qubits, close(num_qubits, network[:end])) for end in ends)
    return min(loops, key=len)
