"""Quantum signal processing as a candidate: its cost, its bound and its words in a report."""

import math
from dataclasses import dataclass, replace

import numpy as np

from hamsim_compiler.bounds import rounding_error
from hamsim_compiler.ir import program as gate
from hamsim_compiler.ir.program import T_PER_TOFFOLI, GateProgram
from hamsim_compiler.methods.qsp.block_encoding import ChunkedEncoding
from hamsim_compiler.methods.qsp.circuit import SignalProcessor
from hamsim_compiler.methods.qsp.long_series import LongSeries
from hamsim_compiler.methods.qsp.phases import phase_factors
from hamsim_compiler.passes.counts import count_gates
from hamsim_compiler.passes.synthesis.fault_tolerant.reversible.unitary import without_toffolis
from hamsim_compiler.planner.accuracy import Accuracy
from hamsim_compiler.planner.candidate import Candidate, Cost
from hamsim_compiler.planner.evolution import Evolution
from hamsim_compiler.planner.machine import Machine
from hamsim_compiler.report.compilation import Report

# The CNOTs of a temporary AND, each way, where it is not measured.
CNOTS_PER_AND = 3


@dataclass(frozen=True, eq=False, kw_only=True)
class Processed(Candidate):
    """Its steps are segments of one ``degree``. Those of a high one belong to a ``series``."""

    encoding: ChunkedEncoding
    processor: SignalProcessor
    degree: int
    series: LongSeries | None = None

    def program(self, steps: int) -> GateProgram:
        if (own := self.series) is not None:
            return self.processor.long_program(own.sorter, own.chain(steps, self.degree), steps)
        angle = self.encoding.one_norm * abs(self.evolution.time) / steps
        return self.processor.program(*phase_factors(angle, self.degree), steps)

    def outline(self, steps: int) -> GateProgram:
        """The same gates, with no phase factors worked out."""
        if self.series is not None:
            return self.processor.long_program(self.series.sorter, np.ones(self.degree + 1), steps)
        return self.processor.program(np.zeros(self.degree + 2), np.zeros(self.degree + 1), steps)

    def cost(self, steps: int, objective: str) -> Cost:
        """Toffolis count as the CNOTs or the T gates that they take."""
        own = self.outline(steps)
        ands, undone, toffolis = map(own.count, (gate.AND, gate.UNAND, gate.TOFFOLI))
        gates = own.count(gate.CX, gate.REPAIR) + CNOTS_PER_AND * (ands + undone + 2 * toffolis)
        turns = own.count(gate.RY, gate.RZ)
        rotations = as_rotations(self.accuracy, self.machine, turns, ands + toffolis)
        if objective == "depth":
            own = own if self.machine.keeps_toffolis else without_toffolis(own)
            return count_gates(own, error=1.0).two_qubit_depth, gates, rotations
        return (gates, rotations) if objective == "two-qubit" else (rotations, gates)

    def rounding(self, steps: int) -> float:
        return rounding(self.evolution, self.accuracy, self.encoding)

    def annotated(self, report: Report, steps: int) -> Report:
        encoding, metric = self.encoding, self.accuracy.metric
        how = f"alias sampling to {encoding.bits} bits" if encoding.bits else "rotations"
        queries = steps * self.degree + 2 * (1 if self.series is None else len(self.series.sorter))
        own = [
            f"The circuit makes {queries:,} queries to a block encoding of 1-norm "
            f"{encoding.one_norm:.6g}, whose weights are prepared by {how}.",
            "The bound holds for every state, and includes leakage to the ancillas; "
            "nothing is post-selected.",
        ]
        is_narrower = metric.needs_state and not metric.is_observed
        notes = [note for note in report.notes if not (is_narrower and note == metric.note)]
        return replace(report, notes=[*notes, *own])


def rounding(evolution: Evolution, accuracy: Accuracy, encoding: ChunkedEncoding) -> float:
    """From the encoded weights, and from the doubles that hold them."""
    doubles = rounding_error(encoding.one_norm * (4 + len(encoding.sizes)))
    return (encoding.error + doubles) * abs(evolution.time) + accuracy.phase_rounding(evolution)


def as_rotations(accuracy: Accuracy, machine: Machine, rotations: float, toffolis: float) -> float:
    """How many rotations alone would take as many T gates, at 3·log₂(rotations / error) each."""

    def price(count: float) -> float:
        return 3 * math.log2(2 + count / accuracy.error)

    # An AND that is not measured takes as many T gates again to undo.
    each = T_PER_TOFFOLI * (1 if machine.keeps_toffolis else 2)
    total, count = rotations * price(rotations) + each * toffolis, rotations
    for _ in range(4):
        count = total / price(count)
    return count
