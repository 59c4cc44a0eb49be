"""Mixed synthesis (Kliuchnikov et al. 2023): a word is drawn for each occurrence of a rotation.

Errors cancel only between independent draws. One that served every round of a repeat would add up
coherently, so the repeats are written out.
"""

import itertools
import math
from collections import Counter
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from hamsim_compiler.exceptions import InputError
from hamsim_compiler.ir.program import TDG, Block, GateProgram, T, are_rotations
from hamsim_compiler.ir.schedule import (
    Node,
    Sequence,
    Sweep,
    folding,
    in_turn,
    occurrences,
)
from hamsim_compiler.limits import MOST_BUILT_GATES
from hamsim_compiler.passes.synthesis.fault_tolerant.clifford_t import (
    MOST_BLOCKS,
    Approximator,
    equal_share,
    with_times_fixed,
    with_words,
)
from hamsim_compiler.passes.synthesis.fault_tolerant.mixtures import Mixture, mixtures

# It keeps these draws apart from the others that follow the seed, such as qDRIFT's.
_STREAM = 1


class Channel(NamedTuple):
    """A ``program`` of fixed blocks, with the ``mixtures`` and the ``uses`` of its angles."""

    program: GateProgram
    mixtures: dict[float, Mixture]
    uses: Counter[float]

    @property
    def error(self) -> float:
        """A bound on half the diamond distance between the mean of the draws and the program."""
        return math.fsum(n * self.mixtures[angle].error for angle, n in self.uses.items())

    @property
    def mean_t(self) -> float:
        """The T gates of a draw."""
        words = math.fsum(n * self.mixtures[angle].t for angle, n in self.uses.items())
        return words + self.program.count(T, TDG)

    def drawn(self, seed: int) -> GateProgram:
        """One circuit, without rotations."""
        program, generator = self.program, np.random.default_rng([seed, _STREAM])
        blocks, phases, numbers = dict[Sweep, Block](), [program.global_phase], itertools.count(1)
        outcomes = {angle: [w for _, w in each.outcomes()] for angle, each in self.mixtures.items()}
        is_random = folding(
            lambda sweep: bool(_angles(program.blocks[sweep])),
            lambda _, items: any(own for own, _ in items),
            lambda body, _: body,
        )

        def draw(node: Node) -> Node:
            if not is_random(node):
                blocks.update({sweep: program.blocks[sweep] for sweep in occurrences(node)})
                return node
            suffix = f"_draw{next(numbers)}"
            if not isinstance(node, Sweep):
                name, condition = getattr(node, "name", "steps"), getattr(node, "condition", 0)
                nodes = (draw(child) for child, _ in in_turn(node))
                return Sequence.of(name + suffix, *nodes, condition=condition)
            angles = _angles(block := program.blocks[node])
            words = [
                outcomes[angle][2 * (which < self.mixtures[angle].odds) + (twirl < 0.5)]
                for angle, (which, twirl) in zip(
                    angles, generator.random((len(angles), 2)).tolist(), strict=True
                )
            ]
            blocks[sweep := Sweep(node.part + suffix, node.direction)] = with_words(block, words)
            phases.append(math.remainder(math.fsum(word.phase for word in words), math.tau))
            return sweep

        root = draw(program.root)
        return replace(program, blocks=blocks, root=root, phase=math.fsum(phases), constant=0.0)


def mixed(program: GateProgram, error: float, approximate: Approximator) -> Channel:
    """The channel within the error that has the fewest T gates in the mean."""
    _check_length(program.size, "gates", MOST_BUILT_GATES)
    program, uses = with_times_fixed(program), Counter[float]()
    calls = {s: n for s, n in occurrences(program.root).items() if _angles(program.blocks[s])}
    _check_length(sum(calls.values()), "sweeps", MOST_BLOCKS)
    sizes = Counter[float]()
    for sweep, count in calls.items():
        for angle in _angles(program.blocks[sweep]):
            uses[angle] += count
            sizes[abs(angle)] += count
    found = mixtures(sizes, error, equal_share(program, error), approximate)
    signed = {angle: found[angle] if angle >= 0 else found[-angle].inverse() for angle in uses}
    letters = sum(
        n * odds * len(w.kinds) for a, n in sizes.items() for odds, w in found[a].outcomes()
    )
    _check_length(program.size + round(letters), "gates", MOST_BUILT_GATES)
    return Channel(program, signed, uses)


def _angles(block: Block) -> list[float]:
    return list(block.rates[are_rotations(block.gates)].tolist())


def _check_length(count: int, things: str, most: int) -> None:
    if count > most:
        raise InputError(
            f"rotation_synthesis 'mixed' writes out every repeat, and takes up to {most:,} "
            f"{things}, not {count:,}; use 'gridsynth', which keeps the repeats"
        )
