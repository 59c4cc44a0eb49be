"""Schedules: which terms are exponentiated, for how long and in what order.

A schedule is a small tree. Every node stands for an evolution over a time that its parent gives
it, so one node serves each step and each stage of a formula, however many there are.

``walk`` gives the sweeps one after the other. ``folding`` works on each distinct node once, and so
takes no longer for a million steps than for ten.
"""

from __future__ import annotations

import enum
import functools
import itertools
import math
from collections import Counter
from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass, replace
from typing import NamedTuple, TypeVar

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
_Shares = Counter[tuple[Sweep, float]]
_Value = TypeVar("_Value")


class TimedSweep(NamedTuple):
    """A sweep that takes its part's clock from ``start`` on by ``duration``, which may be < 0."""

    sweep: Sweep
    start: float
    duration: float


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

        def of_sweep(sweep: Sweep) -> tuple[float, float]:
            """Of the angles that are fixed, and of the others for a time of 1."""
            part = self.parts[sweep.part]
            size = float(abs(part.terms.coefficients).sum())
            return (size + len(part.terms), 0.0) if part.is_fixed else (0.0, size)

        fixed, timed = folding(
            of_sweep,
            lambda _, items: (
                sum(own[0] for own, _ in items),
                sum(own[1] * abs(share) for own, share in items),
            ),
            lambda body, count: (count * body[0], count * body[1]),
        )(self.root)
        return fixed + timed * abs(self.time)

    def rotations(self) -> Iterator[tuple[str, float]]:
        """``(label, θ)`` for each exp(-iθP), in time order."""
        labels = {name: part.terms.labels() for name, part in self.parts.items()}
        for sweep, _, time in walk(self.root, self.time):
            part = self.parts[sweep.part]
            angles = (part.terms.coefficients * part.factor(sweep.direction, time)).tolist()
            pairs = list(zip(labels[sweep.part], angles, strict=True))
            yield from reversed(pairs) if sweep.direction is Direction.BACKWARD else pairs


def walk(root: Node, time: float, start: float = 0.0) -> Iterator[TimedSweep]:
    """Every sweep of a product in the order in which it runs, with the repeats written out.

    The sweeps of a step add up to the step's time once for each part, so each part has a clock of
    its own: a sweep starts where the earlier sweeps of its part ended.

    Args:
        root: A tree without a ``Combination``.
        time: How long the tree evolves.
        start: What every clock shows at the beginning.
    """
    clocks = dict[str, float]()

    def visit(items: Iterable[tuple[Node, float]], whole: float) -> Iterator[TimedSweep]:
        for node, share in items:
            if isinstance(node, Sweep):
                now, duration = clocks.get(node.part, start), share * whole
                clocks[node.part] = now + duration
                yield TimedSweep(node, now, duration)
            else:
                yield from visit(in_turn(node), share * whole)

    return visit([(root, 1.0)], time)


def in_turn(node: Sequence | Repeat) -> Iterable[tuple[Node, float]]:
    """The nodes just below a product as they run, each with its share of the time."""
    assert not isinstance(node, Combination)
    if isinstance(node, Repeat):
        return itertools.repeat((node.body, 1.0), node.count)
    return node.items


def folding(
    of_sweep: Callable[[Sweep], _Value],
    of_sequence: Callable[[Sequence, list[tuple[_Value, float]]], _Value],
    of_repeat: Callable[[_Value, int], _Value],
) -> Callable[[Node], _Value]:
    """Build a value for a tree from its sweeps upward, without writing out its repeats.

    Args:
        of_sweep: The value of a sweep.
        of_sequence: That of a sequence or a combination, from the value and share of each item.
        of_repeat: That of a repeat, from the value of its body and its count.

    Returns:
        A function from a node to its value. It keeps every value, so none may be changed in place.
    """

    @functools.cache
    def value(node: Node) -> _Value:
        if isinstance(node, Sweep):
            return of_sweep(node)
        if isinstance(node, Repeat):
            return of_repeat(value(node.body), node.count)
        return of_sequence(node, [(value(child), share) for child, share in node.items])

    return value


def sequences(root: Node) -> Iterator[Sequence]:
    """Each distinct sequence or combination, from the top down."""
    waiting, seen = [root], {root}
    for node in waiting:
        below = [node.body] if isinstance(node, Repeat) else []
        if isinstance(node, Sequence):
            yield node
            below = list(dict(node.items))
        waiting += [child for child in below if child not in seen]
        seen.update(below)


def has_sums(root: Node) -> bool:
    """Whether there is a combination within."""
    return any(isinstance(node, Combination) for node in sequences(root))


def evolved(
    node: Node,
    time: float,
    state: Amplitudes,
    product: Callable[[Node, float, Amplitudes], Amplitudes],
) -> Amplitudes:
    """A node applied to a state, given a way to apply those that have no sums."""
    if isinstance(node, Sweep) or not has_sums(node):
        return product(node, time, state)
    if isinstance(node, Combination):
        terms = (weight * evolved(child, time, state, product) for child, weight in node.items)
        return sum(terms, 0 * state)
    for child, share in in_turn(node):
        state = evolved(child, share * time, state, product)
    return state


def relabelled(root: Node, suffix: str) -> Node:
    """The same tree, with an ending on the name of each part and each sequence."""
    copy: Callable[[Node], Node] = folding(
        lambda sweep: Sweep(sweep.part + suffix, sweep.direction),
        lambda node, items: Sequence(node.name + suffix, tuple(items), node.condition),
        Repeat,
    )
    return copy(root)


def shortened(root: Node, most: int) -> Node:
    """The same tree, with no repeat longer than this."""
    copy: Callable[[Node], Node] = folding(
        lambda sweep: sweep,
        lambda node, items: replace(node, items=tuple(items)),
        lambda body, count: Repeat(body, min(count, most)),
    )
    return copy(root)


def occurrences(root: Node) -> Counter[Sweep]:
    """How often each sweep runs."""

    def added(_: Sequence, items: list[tuple[Counter[Sweep], float]]) -> Counter[Sweep]:
        total = Counter[Sweep]()
        for own, _share in items:
            total.update(own)
        return total

    return folding(lambda sweep: Counter({sweep: 1}), added, _times)(root)


def shares(root: Node) -> _Shares:
    """How often each sweep runs for each share of the time."""

    def added(_: Sequence, items: list[tuple[_Shares, float]]) -> _Shares:
        total = _Shares()
        for own, outer in items:
            for (sweep, inner), count in own.items():
                total[sweep, outer * inner] += count
        return total

    return folding(lambda sweep: _Shares({(sweep, 1.0): 1}), added, _times)(root)


def _times(tally: Counter[_Value], count: int) -> Counter[_Value]:
    return Counter({key: n * count for key, n in tally.items() if count})
