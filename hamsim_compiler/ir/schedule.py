"""Schedules: which terms are exponentiated, for how long and in what order.

A schedule is a small tree. Every node stands for an evolution over a time that its parent gives
it, so one node serves each step and each stage of a formula, however many there are.
"""

from __future__ import annotations

import enum
import functools
import itertools
import math
from collections import Counter
from collections.abc import Callable, Iterator
from dataclasses import dataclass

from hamsim_compiler.ir.bits import Amplitudes
from hamsim_compiler.ir.pauli import PauliSum

# The parts of a Hamiltonian. A first-order formula sweeps it whole. A symmetric formula turns round
# in its head and in its tail, each a set of commuting terms.
WHOLE, HEAD, BODY, TAIL = "sweep", "head", "body", "tail"


class Direction(enum.Enum):
    """How a sweep passes through its terms."""

    FORWARD = "forward"
    BACKWARD = "backward"
    # A forward and a backward sweep of commuting terms, merged into one exponential.
    TURN = "turn"


@dataclass(frozen=True)
class Sweep:
    """Each term of one part of the Hamiltonian, exponentiated once."""

    part: str
    direction: Direction = Direction.FORWARD


@dataclass(frozen=True, eq=False)
class Sequence:
    """Nodes in time order, each with its share of the time.

    In a gate program, a ``condition`` of k makes them run only if the k-th latest outcome is 1.
    """

    name: str
    items: tuple[tuple[Node, float], ...]
    condition: int = 0

    @classmethod
    def of(cls, name: str, *nodes: Node, condition: int = 0) -> Sequence:
        """Each node for the whole time."""
        return cls(name, tuple((node, 1.0) for node in nodes), condition)


@dataclass(frozen=True, eq=False)
class Repeat:
    """One node several times over, each for the whole time."""

    body: Node
    count: int


@dataclass(frozen=True, eq=False)
class Combination(Sequence):
    """The sum of its nodes, each for the whole time and with its weight. No gate program has one.

    If it ``mixes``, what is summed is the density matrices that the nodes lead to.
    """

    mixes: bool = False


Node = Sweep | Sequence | Repeat


@dataclass(frozen=True, eq=False)
class Part:
    """The rotations of a sweep, in order: each turns by its coefficient times the sweep's time.

    A *fixed* part is a change of basis. Its coefficients are angles, whatever the time, its
    constant is a phase, and a backward sweep undoes it. A part that runs in a changed basis has an
    ``operator``, which gives what it exponentiates in the register's own basis.
    """

    terms: PauliSum
    is_fixed: bool = False
    operator: Callable[[], PauliSum] | None = None

    def factor(self, direction: Direction, time: float) -> float:
        """What turns the coefficients into angles."""
        if self.is_fixed:
            return -1.0 if direction is Direction.BACKWARD else 1.0
        return time


@dataclass(frozen=True, eq=False)
class Schedule:
    """A formula for exp(-iHt), where H is ``constant`` plus the parts' non-identity terms."""

    parts: dict[str, Part]
    root: Node
    time: float
    constant: float

    @functools.cached_property
    def calls(self) -> Counter[Sweep]:
        """How often each sweep runs."""
        return occurrences(self.root)

    @property
    def rotation_count(self) -> int:
        """The number of Pauli rotations, found without expanding the tree."""
        return sum(len(self.parts[s.part].terms) * n for s, n in self.calls.items())

    @property
    def fixed_phase(self) -> float:
        """θ of the factor exp(-iθ) that the changes of basis add to their rotations."""
        return math.fsum(
            part.terms.constant * part.factor(sweep.direction, 0.0) * count
            for sweep, count in self.calls.items()
            if (part := self.parts[sweep.part]).is_fixed
        )

    @property
    def angle_sum(self) -> float:
        """The summed sizes of all angles. One in a change of basis counts as 1 or more."""

        @functools.cache
        def sums(node: Node) -> tuple[float, float]:
            """Of the angles that are fixed, and of the others for a time of 1."""
            if isinstance(node, Sweep):
                part = self.parts[node.part]
                size = float(abs(part.terms.coefficients).sum())
                return (size + len(part.terms), 0.0) if part.is_fixed else (0.0, size)
            if isinstance(node, Repeat):
                return node.count * sums(node.body)[0], node.count * sums(node.body)[1]
            fixed = sum(sums(child)[0] for child, _ in node.items)
            return fixed, sum(sums(child)[1] * abs(share) for child, share in node.items)

        return sums(self.root)[0] + sums(self.root)[1] * abs(self.time)

    def rotations(self) -> Iterator[tuple[str, float]]:
        """``(label, θ)`` for each exp(-iθP), in time order."""
        labels = {name: part.terms.labels() for name, part in self.parts.items()}
        for sweep, time in expand(self.root, self.time):
            part = self.parts[sweep.part]
            angles = (part.terms.coefficients * part.factor(sweep.direction, time)).tolist()
            pairs = list(zip(labels[sweep.part], angles, strict=True))
            yield from reversed(pairs) if sweep.direction is Direction.BACKWARD else pairs


def expand(node: Node, time: float) -> Iterator[tuple[Sweep, float]]:
    """Every sweep of a product with its time, in time order."""
    assert not isinstance(node, Combination)
    if isinstance(node, Sweep):
        yield node, time
    elif isinstance(node, Sequence):
        for child, share in node.items:
            yield from expand(child, share * time)
    else:
        for _ in range(node.count):
            yield from expand(node.body, time)


def children(node: Node) -> list[Node]:
    """The distinct nodes just below."""
    if isinstance(node, Sweep):
        return []
    return [node.body] if isinstance(node, Repeat) else list(dict(node.items))


def has_sums(node: Node) -> bool:
    """Whether there is a combination within."""
    return isinstance(node, Combination) or any(map(has_sums, children(node)))


def evolved(
    node: Node,
    time: float,
    state: Amplitudes,
    product: Callable[[Node, float, Amplitudes], Amplitudes],
) -> Amplitudes:
    """A node applied to a state, given a way to apply those that have no sums."""
    if not has_sums(node):
        return product(node, time, state)
    if isinstance(node, Combination):
        terms = (weight * evolved(child, time, state, product) for child, weight in node.items)
        return sum(terms, 0 * state)
    assert not isinstance(node, Sweep)
    items = (
        itertools.repeat((node.body, 1.0), node.count) if isinstance(node, Repeat) else node.items
    )
    for child, share in items:
        state = evolved(child, share * time, state, product)
    return state


def relabelled(root: Node, suffix: str) -> Node:
    """The same tree, with an ending on the name of each part and each sequence."""

    @functools.cache
    def copy(node: Node) -> Node:
        if isinstance(node, Sweep):
            return Sweep(node.part + suffix, node.direction)
        if isinstance(node, Repeat):
            return Repeat(copy(node.body), node.count)
        items = tuple((copy(child), share) for child, share in node.items)
        return Sequence(node.name + suffix, items, node.condition)

    return copy(root)


def occurrences(root: Node) -> Counter[Sweep]:
    """How often each sweep runs."""
    known: dict[Node, Counter[Sweep]] = {}

    def visit(node: Node) -> Counter[Sweep]:
        if node not in known:
            if isinstance(node, Sweep):
                known[node] = Counter({node: 1})
            elif isinstance(node, Sequence):
                known[node] = Counter()
                for child, _ in node.items:
                    known[node].update(visit(child))
            else:
                known[node] = +Counter({s: n * node.count for s, n in visit(node.body).items()})
        return known[node]

    return visit(root)
