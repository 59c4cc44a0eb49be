"""For a device that rotates about two-qubit strings itself: each term alone, with no network."""

import weakref
from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from hamsim_compiler.ir.bits import Reals
from hamsim_compiler.ir.pauli import PauliSum, X, Y, Z
from hamsim_compiler.ir.program import CX, RZ, SDG, Block, GateProgram, H, undo
from hamsim_compiler.ir.schedule import Direction, Schedule, Sweep
from hamsim_compiler.passes.synthesis.pauli.layers import layer_count, layer_order
from hamsim_compiler.passes.synthesis.pauli.moves import terms_of
from hamsim_compiler.passes.synthesis.pauli.synthesised_step import SynthesisedStep

_TO_Z = {X: [H], Y: [SDG, H], Z: []}


@dataclass(frozen=True, eq=False)
class DirectStep:
    """Each sweep's terms in layers, with the device's two-qubit gates for them and their depth."""

    num_qubits: int
    terms: dict[Sweep, PauliSum]
    gates: dict[Sweep, int]
    depths: dict[Sweep, int]

    def two_qubit_gates(self, calls: Mapping[Sweep, int]) -> int:
        """Those of a schedule that runs each sweep this often."""
        return sum(self.gates[sweep] * times for sweep, times in calls.items())

    def depth(self, calls: Mapping[Sweep, int]) -> int:
        """The depths of those sweeps, added up."""
        return sum(self.depths[sweep] * times for sweep, times in calls.items())

    def program(self, schedule: Schedule) -> GateProgram:
        """Each two-qubit rotation stands between two CNOTs, which the target makes one gate."""
        blocks = {}
        for sweep in schedule.calls:
            block = _block(self.terms[sweep], schedule.parts[sweep.part].is_fixed)
            blocks[sweep] = block.mirrored() if sweep.direction is Direction.BACKWARD else block
        phase, constant = -schedule.fixed_phase, schedule.constant
        return GateProgram(self.num_qubits, blocks, schedule.root, schedule.time, phase, constant)


class NativeRotations:
    """``costs[a, b]`` is the number of the device's gates in a rotation on two of our qubits.

    It is infinite where they have no link.
    """

    def __init__(self, costs: Reals) -> None:
        self._costs = costs
        self._steps = weakref.WeakKeyDictionary[SynthesisedStep, DirectStep | None]()

    def step(self, synthesised: SynthesisedStep, calls: Mapping[Sweep, int]) -> DirectStep | None:
        """The same rotations, if none has over two qubits and they cost no more than the CNOTs."""
        if synthesised not in self._steps:
            self._steps[synthesised] = self._direct(synthesised)
        found = self._steps[synthesised]
        if found is None or found.two_qubit_gates(calls) > synthesised.two_qubit_gates(calls):
            return None
        return found

    def _direct(self, synthesised: SynthesisedStep) -> DirectStep | None:
        size, parts = synthesised.num_qubits, synthesised.parts
        is_narrow = all(np.isin(part.terms.weights, (1, 2)).all() for part in parts.values())
        if not synthesised.networks or not is_narrow:
            return None
        found = DirectStep(size, {}, {}, {})
        for sweep, network in synthesised.networks.items():
            terms = parts[sweep.part].terms.take(terms_of(network))
            first, last = terms.end_axes()
            a, b = first >> 2, last >> 2
            # A rotation about two axes commutes with whatever the move on those axes does.
            seconds = np.where(a == b, ~np.arange(len(terms)), last)
            steps = np.column_stack([first, seconds]).astype(np.int32)
            if np.isinf(gates := self._costs[a, b][a != b].sum()):
                return None
            is_turn = sweep.direction is Direction.TURN
            for each in [sweep] if is_turn else [sweep, Sweep(sweep.part, Direction.BACKWARD)]:
                found.terms[each] = terms.take(layer_order(size, steps))
                found.gates[each] = int(gates)
                found.depths[each] = layer_count(size, steps)
        return found


def _block(terms: PauliSum, is_fixed: bool) -> Block:
    gates, rates = list[list[int]](), list[float]()
    for letters, coefficient in zip(terms.letters(), terms.coefficients.tolist(), strict=True):
        qubits = np.flatnonzero(letters).tolist()
        last, before, kind = qubits[-1], [], CX + int(letters[qubits[-1]])
        if len(qubits) == 2:
            before = [[gate, q, q] for q in qubits for gate in _TO_Z[int(letters[q])]]
            before, kind = [*before, [CX, *qubits]], RZ
        gates += [*before, [kind, last, last], *undo(np.array(before).reshape(-1, 3)).tolist()]
        rates += [0.0] * len(before) + [2 * coefficient] + [0.0] * len(before)
    return Block(np.array(gates, np.int32).reshape(-1, 3), np.array(rates), is_fixed)
