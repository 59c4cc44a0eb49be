"""The circuit of a multi-product formula: prepare, select and unprepare, with its failures handled.

All branches share the skeleton of the longest, and the ancillas choose the angles. A branch that
has done its steps turns by nothing. While the longest runs alone, the others go half the way with
it and then back, which takes a quarter of a CNOT for each rotation.

The last ancilla holds the coefficient's sign, and does the one subtraction (Childs and Wiebe 2012,
Lemma 2). Below it one marks the longest branch, and the others number the branches of each sign.
"""

import functools
import itertools
import math
from collections import abc
from collections.abc import Callable, Iterator

import numpy as np

from hamsim_compiler.ir.bits import Indices, Reals
from hamsim_compiler.ir.program import FLAG, PAULI_X, PAULI_Z, READ, RY, Block, GateProgram
from hamsim_compiler.ir.schedule import Node, Repeat, Sequence, Sweep, occurrences, relabelled
from hamsim_compiler.methods.multiproduct.formula import Multiproduct, balanced
from hamsim_compiler.passes.synthesis.combination import Combination
from hamsim_compiler.passes.synthesis.control import Selector
from hamsim_compiler.passes.synthesis.multiplexor import diagonal

_Items = list[tuple[Node, float]]


def branch_indices(weights: Reals) -> Indices:
    """The ancillas' value for each branch."""
    signs = weights[:-1] < 0
    ranks = np.where(signs, np.cumsum(signs), np.cumsum(~signs)) - 1
    width, has_others = int(ranks.max()).bit_length(), int(not signs.all())
    return np.append(ranks + (signs.astype(np.int64) << width + has_others), has_others << width)


def ancillas_for(formula: Multiproduct) -> int:
    """Amplification needs one more, to bring the 1-norm to a value that it can handle."""
    if formula.combination == "classical":
        return 0
    index = int(branch_indices(formula.weights).max()).bit_length()
    return index + (formula.combination == "amplify")


class Skeleton:
    """A symmetric formula's blocks, each multiplexed at most once for each set of subsets."""

    def __init__(self, program: Callable[[int], GateProgram], tree: Callable[[int], Node]) -> None:
        self._one, self.two, self.tree = program(1), program(2), functools.cache(tree)
        self.selectors = functools.cache(self._new_selectors)

    def phase(self, steps: int) -> float:
        """That of the Clifford gates in this many steps."""
        first, second = (round(each.phase * 4 / math.pi) for each in (self._one, self.two))
        return (first + (steps - 1) * (second - first)) % 8 * math.pi / 4

    def _new_selectors(self, subsets: tuple[int, ...]) -> dict[Sweep, Selector]:
        size = self.two.num_qubits
        controls = range(size, size + max(subsets).bit_length())
        return {s: Selector.of(b, size, controls, subsets) for s, b in self.two.blocks.items()}


def combined(skeleton: Skeleton, formula: Multiproduct, steps: int) -> GateProgram:
    """The ancillas are flagged after each step but the last, or with retries after every one."""
    builder = _Builder(skeleton, formula)
    step: Node = builder.attempt("attempt", np.abs(formula.weights), subtracts=True)
    flags, calls = builder.fixed("check", [(FLAG, qubit) for qubit in builder.ancillas]), 1
    if formula.combination == "amplify":
        step, calls = builder.amplified(step), 2 * formula.rounds + 1
    if formula.combination == "retry":
        nodes: list[Node] = [Repeat(builder.retried(step, flags), steps)]
    else:
        nodes = [*([Repeat(Sequence.of("checked", step, flags), steps - 1)] * (steps > 1)), step]
    root = Sequence("evolution", tuple((node, 1 / steps) for node in nodes))
    base, count = skeleton.two, len(builder.ancillas)
    eighths = round(builder.select_phase * 4 / math.pi) * calls * steps % 8
    phase = eighths * math.pi / 4 + math.remainder(builder.phase * steps, math.tau)
    blocks = {sweep: builder.blocks[sweep] for sweep in occurrences(root)}
    width = base.num_qubits + count
    return GateProgram(width, blocks, root, base.time, phase, base.constant, ancillas=count)


class _Builder:
    def __init__(self, skeleton: Skeleton, formula: Multiproduct) -> None:
        self._formula, self._indices = formula, branch_indices(formula.weights)
        first = skeleton.two.num_qubits
        self.ancillas = list(range(first, first + ancillas_for(formula)))
        self._index = self.ancillas[: int(self._indices.max()).bit_length()]
        self.blocks, self.phase, self.select_phase = dict[Sweep, Block](), 0.0, 0.0
        items: _Items = []
        for number, (count, shares) in enumerate(_runs(formula.multiples)):
            subsets, weights = _signed_sum(tuple(self._indices.tolist()), shares)
            for sweep, selector in skeleton.selectors(subsets).items():
                name = f"{sweep.part}_run{number}"
                self.blocks[Sweep(name, sweep.direction)] = selector.block(weights)
            items.append((relabelled(skeleton.tree(count), f"_run{number}"), count))
            self.select_phase += skeleton.phase(count)
        self._select = Sequence("select", tuple(items))

    def fixed(self, name: str, block: Block | abc.Iterable[tuple[int, int]]) -> Sweep:
        self.blocks[Sweep(name)] = block if isinstance(block, Block) else Block.of(block)
        return Sweep(name)

    def attempt(self, name: str, sizes: Reals, *, subtracts: bool) -> Node:
        prepare = Combination.numbered(self._index, sizes, self._indices).prepare
        sign = Block.of([(PAULI_Z, self._index[-1])] * subtracts)
        there = self.fixed(f"{name}_prepare", prepare)
        back = self.fixed(f"{name}_unprepare", Block.joined([sign, prepare.mirrored()]))
        return Sequence.of(name, there, self._select, back)

    def amplified(self, attempt: Node) -> Node:
        """(-W·R·W†·R)^j·W (Berry, Childs, Cleve, Kothari and Somma 2014). W† is W back in time."""
        rounds, one_norm = self._formula.rounds, self._formula.one_norm
        angle = 2 * math.acos(min(1.0, one_norm * math.sin(math.pi / (4 * rounds + 2))))
        pad = Block.of([(RY, self.ancillas[-1], angle)])
        there, back = self.fixed("pad", pad), self.fixed("unpad", pad.mirrored())
        block, mean = diagonal(self.ancillas, math.pi * np.eye(1, 1 << len(self.ancillas))[0])
        reflect, self.phase = self.fixed("reflect", block), rounds * (math.pi - 2 * mean)
        forward: _Items = [(there, 1.0), (attempt, 1.0)]
        turn: _Items = [(reflect, 1.0), (back, 1.0), (attempt, -1.0), (reflect, 1.0)]
        return Sequence("amplified", tuple(forward + (turn + forward) * rounds))

    def retried(self, attempt: Node, flags: Sweep) -> Node:
        """A failed subtraction applied the mean of both sums. The mean back in time undoes it."""
        *additions, sign = self._index
        rows = [*((FLAG, qubit) for qubit in additions), (READ, sign)]
        checks = [self.fixed("read", rows)] * (self._formula.attempts - 1) + [flags]
        undo = self.attempt("undo", balanced(self._formula.weights), subtracts=False)
        again: _Items = [(self.fixed("clear", [(PAULI_X, sign)]), 1.0), (undo, -1.0), (flags, 1.0)]
        retries = (
            Sequence(f"retry{k}", (*again, (attempt, 1.0), (check, 1.0)), condition=1)
            for k, check in enumerate(checks[1:])
        )
        return Sequence.of("retried", attempt, checks[0], *retries)


def _runs(multiples: tuple[int, ...]) -> Iterator[tuple[int, tuple[float, ...]]]:
    """Runs of the skeleton: their steps, and each branch's share of the time in one step."""
    *others, last = multiples
    for done, reached in itertools.pairwise([0, *others]):
        yield reached - done, tuple((multiple > done) / multiple for multiple in multiples)
    half, odd = divmod(last - others[-1], 2)
    for count, sign in ((odd, 0), (half, 1), (half, -1)):
        if count:
            yield count, (*[sign / last] * len(others), 1 / last)


def _signed_sum(
    indices: tuple[int, ...], shares: tuple[float, ...]
) -> tuple[tuple[int, ...], Reals]:
    """Subsets and weights whose signed sum gives each share at its index.

    With each index, those with fewer bits are in use too. So the indices serve as the subsets.
    """
    subsets = np.array(indices)
    weights = np.linalg.solve((-1.0) ** np.bitwise_count(subsets[:, None] & subsets), shares)
    used = np.abs(weights) > 1e-14 * np.abs(weights).max()
    return tuple(subsets[used].tolist()), weights[used]
