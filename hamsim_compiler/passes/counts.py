"""The resources of a gate program, counted without expanding its repeats."""

import math
from dataclasses import dataclass, replace

import numpy as np

from hamsim_compiler.ir.bits import Flags, Indices
from hamsim_compiler.ir.kernels import kernel
from hamsim_compiler.ir.program import (
    AND,
    CX,
    REPAIR,
    RX,
    RY,
    RZ,
    T_PER_TOFFOLI,
    TDG,
    TOFFOLI,
    UNAND,
    GateProgram,
    Gates,
    T,
    are_toffolis,
)
from hamsim_compiler.ir.schedule import Node, Sequence, Sweep, occurrences

COUNTED = "counted"
T_MODEL = "estimated: 3·log2(rotations / error target) for each rotation, as by gridsynth"


@dataclass(frozen=True)
class Counts:
    """Gates in the delivered circuit. ``t`` is counted if no rotation is left; see ``t_model``.

    ``t`` and ``two_qubit`` leave out the Toffolis, among which a temporary AND counts as one.
    """

    two_qubit: int
    two_qubit_depth: int
    rotations: int
    t: int
    total: int
    t_model: str = T_MODEL
    t_depth: int | None = None
    toffoli: int = 0

    @property
    def t_equivalent(self) -> int:
        """The T gates, with four for each Toffoli."""
        return self.t + T_PER_TOFFOLI * self.toffoli


def count_gates(program: GateProgram, *, error: float) -> Counts:
    """The program's counts. The T estimate spends ``error`` on approximating its rotations."""
    program = program.expanded()
    rotations, t = program.count(RX, RY, RZ), program.count(T, TDG)
    pairs, toffolis = program.count(CX, UNAND, REPAIR), program.count(TOFFOLI, AND)
    depth = _Depth(program, CX).of_root()
    counts = Counts(pairs, depth, rotations, t, program.size, toffoli=toffolis)
    if not rotations:
        return replace(counts, t_model=COUNTED, t_depth=_Depth(program, T).of_root())
    digits = max(0.0, math.log2(rotations) - math.log2(error))
    return replace(counts, t=t + rotations * math.ceil(3 * digits))


class _Depth:
    """Follows the depth in CNOTs, or in T gates, on each qubit through the tree.

    A node's effect depends only on how the depths differ within each connected set of qubits.
    Those differences soon repeat, and from there on the depth grows by a known amount each period.
    """

    def __init__(self, program: GateProgram, kind: int) -> None:
        self._program, self._of_cnots = program, kind == CX
        self._known: dict[tuple[Node, bytes], tuple[Indices, np.ndarray]] = {}
        self._component = np.arange(program.num_qubits)
        self._is_idle = {sweep: np.ones(program.num_qubits, bool) for sweep in program.blocks}
        for sweep, block in program.blocks.items():
            _connect(block.gates, block.third_operands, self._component)
            self._is_idle[sweep][block.gates[:, 1:]] = False
            self._is_idle[sweep][block.third_operands[are_toffolis(block.gates)]] = False

    def of_root(self) -> int:
        start = np.zeros(self._program.num_qubits, np.int64)
        shape, gain = self._after(self._program.root, start)
        return int((gain + shape.astype(object)).max())

    def _after(self, node: Node, shape: Indices) -> tuple[Indices, np.ndarray]:
        """Depths relative to each set's first qubit, and that qubit's gain as a Python integer."""
        key = (node, shape.tobytes())
        if key in self._known:
            return self._known[key]
        gain = np.zeros(len(shape), object)
        if isinstance(node, Sweep):
            shape = shape.copy()
            block = self._program.blocks[node]
            _deepen(block.gates, block.third_operands, self._of_cnots, shape)
            gain += shape[self._component].astype(object)
            shape -= shape[self._component]
        elif isinstance(node, Sequence):
            for child, _ in node.items:
                shape, more = self._after(child, shape)
                gain = gain + more
        else:
            seen: dict[bytes, tuple[int, np.ndarray]] = {}
            # A qubit that waits falls ever further behind, which would hide the period.
            left, is_idle, before = node.count, self._idle(node.body), shape
            while left:
                shape = np.where(is_idle, 0, shape)
                earlier_left, earlier_gain = seen.setdefault(shape.tobytes(), (left, gain))
                if left >= earlier_left - left > 0:
                    periods, left = divmod(left, earlier_left - left)
                    gain = gain + periods * (gain - earlier_gain)
                    seen.clear()
                else:
                    shape, more = self._after(node.body, shape)
                    gain, left = gain + more, left - 1
            behind = np.maximum(before - gain, -(2**62)).astype(np.int64)
            shape = np.where(is_idle, behind, shape)
        self._known[key] = shape, gain
        return shape, gain

    def _idle(self, node: Node) -> Flags:
        is_idle = np.ones(self._program.num_qubits, bool)
        for sweep in occurrences(node):
            is_idle &= self._is_idle[sweep]
        return is_idle


@kernel
def _deepen(gates: Gates, thirds: Indices, of_cnots: bool, depths: Indices) -> None:
    for k in range(len(gates)):
        a, b, c = gates[k, 1], gates[k, 2], thirds[k]
        if gates[k, 0] == CX or gates[k, 0] == REPAIR:
            depths[a] = depths[b] = max(depths[a], depths[b]) + of_cnots
        elif TOFFOLI <= gates[k, 0] <= UNAND:
            gain = of_cnots and gates[k, 0] == UNAND
            depths[a] = depths[b] = depths[c] = max(depths[a], max(depths[b], depths[c])) + gain
        elif not of_cnots and T <= gates[k, 0] <= TDG:
            depths[a] += 1


@kernel
def _connect(gates: Gates, thirds: Indices, component: Indices) -> None:
    """Label each qubit with the lowest one that it is connected to."""
    for k in range(len(gates)):
        for other in range(1 + (TOFFOLI <= gates[k, 0] <= UNAND)):
            a, b = component[gates[k, 1]], component[thirds[k] if other else gates[k, 2]]
            for qubit in range(len(component) if a != b else 0):
                if component[qubit] == max(a, b):
                    component[qubit] = min(a, b)
