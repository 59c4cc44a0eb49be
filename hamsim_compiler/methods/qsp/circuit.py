"""exp(-iHt) by a walk whose direction a qubit chooses (Berry, Motlagh, Pantaleoni and Wiebe 2024).

With the block encoding U and the reflection R about the signal's 0, z = iUR has the eigenvalues
exp(iθ) with sin θ = E/λ. So diag(z, 1/z) takes one query, and only R is controlled. The rotations
between the queries make exp(iτ·sin θ·X) of it, which evolves forward from |-⟩ and back from |+⟩.
"""

import functools
import itertools
import math
from dataclasses import replace
from typing import Any

import numpy as np

from hamsim_compiler.ir.bits import Reals
from hamsim_compiler.ir.program import CX, PAULI_Z, RY, RZ, SDG, Block, GateProgram, H, S
from hamsim_compiler.ir.schedule import Node, Repeat, Sequence, Sweep
from hamsim_compiler.methods.qsp.block_encoding import ChunkedEncoding
from hamsim_compiler.methods.qsp.long_series import undone
from hamsim_compiler.passes.synthesis.fault_tolerant.reversible.builder import Builder
from hamsim_compiler.planner.evolution import Control


class SignalProcessor:
    """All of the circuit but its rotations. A control is the last qubit.

    A ``scale`` below 1 multiplies the block, by a reflection of one more qubit of the signal.
    """

    def __init__(
        self, encoding: ChunkedEncoding, time: float, control: Control | None, scale: float = 1.0
    ) -> None:
        self.encoding, self._time, self._control, self._scale = encoding, time, control, scale
        size = encoding.terms.num_qubits
        self._signal = range(size, size + encoding.signal + (scale < 1))
        self._qubit, self._switch = self._signal.stop, self._signal.stop + 1
        self._builder = builder = Builder(self._switch + (control is not None))
        switch = self._switch if control is Control.IDLE else None
        self._query = builder.node("query", lambda: self._write(switch, None))
        self._end = builder.node("controlled_query", lambda: self._controlled_query(switch))
        with builder.scope():
            self._blocks = self._fixed_blocks()
        self._base = builder.program(Sequence.of("queries", self._query, self._end), time)
        self.ancillas = builder.width - size - (control is not None)

    def program(self, about_z: Reals, about_y: Reals, segments: int) -> GateProgram:
        """With the ``phase_factors`` of one segment."""
        qubit, degree, turns = self._qubit, len(about_y) - 1, list[Block]()
        for k, angle in enumerate(about_y.tolist()):
            # The factors i and -i of z and 1/z are an Rz too.
            rows = [(RZ, qubit, about_z[0])] * (k == 0) + [(RY, qubit, angle)]
            turns.append(Block.of([*rows, (RZ, qubit, about_z[k + 1] - math.pi * (k < degree))]))
        blocks = dict(self._blocks)
        return self._around(blocks, [Repeat(self._chain("segment", turns, blocks), segments)], 0)

    def long_program(self, sorter: Reals, chain: Reals, segments: int) -> GateProgram:
        """With the chains of a ``LongSeries``."""
        blocks, qubit = dict(self._blocks), self._qubit

        @functools.cache
        def turn(angle: float, is_last: bool = False) -> Block:
            """The Rz of each query is i times a Z."""
            rows: list[Any] = [(RY, qubit, angle)] * bool(angle)
            return Block.of(rows + [(PAULI_Z, qubit)] * (not is_last))

        def node(name: str, angles: Reals) -> Node:
            *others, last = angles.tolist()
            return self._chain(name, [*map(turn, others), turn(last, True)], blocks)

        middle = Repeat(node("segment", chain), segments)
        nodes = [node("sort", sorter), middle, node("unsort", undone(sorter))]
        return self._around(blocks, nodes, 2 * (len(sorter) - 1) + segments * (len(chain) - 1))

    def _chain(self, name: str, turns: list[Block], blocks: dict[Sweep, Block]) -> Node:
        """The turns, which join the blocks, with a step of the walk between any two."""
        step = Sweep("reflect0"), Sweep("unmark"), self._query, Sweep("mark"), Sweep("reflect1")
        between, nodes = Sequence.of(f"{name}_walk", *step), list[Node]()
        for k, (block, run) in enumerate(itertools.groupby(turns)):
            blocks[turn := Sweep(f"{name}_phases{k}")] = block
            if more := len(list(run)) - 1:
                nodes.append(Repeat(Sequence.of(f"{name}_run{k}", turn, between), more))
            nodes += [turn, between]
        return Sequence.of(name, Sweep("mark"), *nodes[:-1], Sweep("unmark"))

    def _around(self, blocks: dict[Sweep, Block], nodes: list[Node], quarters: int) -> GateProgram:
        # The segments lack a controlled z before and a controlled 1/z after, which cancel between
        # two of them. The R of those would act on the signal's 0, so it is left out.
        ends = Sweep("enter"), self._end, *nodes, self._end, Sweep("leave")
        program = replace(
            self._base,
            blocks=self._base.blocks | blocks,
            root=Sequence.of("evolution", *ends),
            phase=quarters % 4 * math.pi / 2,
            constant=self.encoding.terms.constant,
            ancillas=self._base.num_qubits - self._signal.start,
        )
        return program if self._control is None else self._with_control_last(program)

    def _controlled_query(self, switch: int | None) -> None:
        builder, qubit = self._builder, self._qubit
        with builder.computed(lambda: builder.both(qubit, switch) if switch else qubit) as control:
            self._write(control, qubit)

    def _write(self, control: int | None, outer: int | None) -> None:
        """The scaling is under the outer control alone, so that an idle walk keeps its gap."""
        builder, last = self._builder, self._signal[-1]
        self.encoding.write(builder, self._signal[: self.encoding.signal], control)
        if self._scale < 1:
            angle = math.acos(self._scale)
            builder.gate(RY, *[last] * (outer is not None), angle=-angle)
            builder.cz(outer, last)
            builder.gate(RY, last, angle=angle * (1 + (outer is None)))

    def _fixed_blocks(self) -> dict[Sweep, Block]:
        builder, qubit, flags = self._builder, self._qubit, list[int]()

        def mark() -> None:
            builder.x(*self._signal)
            flags.append(functools.reduce(builder.both, self._signal))
            builder.x(*flags)

        def choose() -> None:
            if self._time < 0:
                builder.x(qubit)
            builder.cx(self._switch if self._control is Control.BACKWARD else None, qubit)
            builder.gate(H, qubit)

        marking, choice = builder.block(mark), builder.block(choose)
        reflection = Block.of([(H, qubit), (CX, flags[0], qubit), (H, qubit)])
        return {
            Sweep("mark"): marking,
            Sweep("unmark"): marking.mirrored(),
            Sweep("reflect1"): reflection,
            Sweep("reflect0"): Block.joined([reflection, Block.of([(PAULI_Z, flags[0])])]),
            Sweep("enter"): Block.joined([choice, Block.of([(S, qubit)])]),
            Sweep("leave"): Block.joined([Block.of([(SDG, qubit)]), choice.mirrored()]),
        }

    def _with_control_last(self, program: GateProgram) -> GateProgram:
        """Where the control is 0, the queries do nothing, which is the walk of the energy λ."""
        constant, last = program.constant, program.num_qubits - 1
        idle = -constant if self._control is Control.BACKWARD else -self.encoding.one_norm
        order = np.insert(np.arange(last), self._switch, last).tolist()
        blocks = {sweep: block.on(order) for sweep, block in program.expanded().blocks.items()}
        blocks[Sweep("constant")] = Block.of([(RZ, last, (idle - constant) * self._time)])
        root = Sequence.of("controlled", Sweep("constant"), program.root)
        return replace(program, blocks=blocks, tables={}, root=root, constant=(constant + idle) / 2)
