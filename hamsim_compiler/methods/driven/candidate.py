"""The candidate of a formula under a drive, and its gates.

It is made from a static ``model`` over the same strings. In the model's ``outline``, each sweep has
a number in place of its share of the time. Light cones and synthesis work on that, and the number
then gives the sweep its angles.
"""

from __future__ import annotations

import functools
import itertools
import math
from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np

from hamsim_compiler.bounds import rounding_error
from hamsim_compiler.ir.bits import Indices, Reals
from hamsim_compiler.ir.drive.course import Span
from hamsim_compiler.ir.drive.terms import DrivenSchedule, DrivenSum, Leg, Round
from hamsim_compiler.ir.program import GateProgram
from hamsim_compiler.ir.schedule import (
    HEAD,
    WHOLE,
    Direction,
    Node,
    Part,
    Repeat,
    Schedule,
    Sequence,
    Sweep,
)
from hamsim_compiler.passes.formulas.suzuki import MIRRORED
from hamsim_compiler.passes.synthesis.pauli.synthesised_step import SynthesisedStep
from hamsim_compiler.planner.candidate import Cost, ProductFormula
from hamsim_compiler.planner.evolution import Evolution
from hamsim_compiler.report.compilation import Report

# A formula with more sweeps in a round is counted by its model, with nothing written out.
_MOST_COUNTED = 4000
MOST_SWEEPS = 300_000
# Sweeps that turn by next to nothing are left out, for up to this share of the error.
LEFT_OUT = 1e-3
# For some steps and a ruler, or none: the rounds, with legs that turn by up to 1 by that ruler.
Rounds = Callable[[int, Reals | None], tuple[Round, ...]]


@dataclass(frozen=True, eq=False, kw_only=True)
class DrivenFormula(ProductFormula):
    """Its ``spans`` are the whole, or a period and what is left after the last.

    ``lengths`` gives, for a number of steps, the model's steps in each of those.
    """

    model: ProductFormula
    spans: tuple[Span, ...]
    rounds: Rounds
    lengths: Callable[[int], list[int]]
    _runs: dict[int, tuple[Node, Reals]] = field(default_factory=dict, init=False)
    _delivered: dict[int, _Rated] = field(default_factory=dict, init=False)

    @classmethod
    def like(cls, model: ProductFormula, choices: dict[str, Any], **fields: Any) -> DrivenFormula:
        """With the model's gates and choices, and with these besides."""
        found: DrivenFormula = cls(
            *(model.evolution, model.accuracy, model.machine),
            choices=model.choices | choices,
            tree=lambda steps: found.schedule(steps).root,
            synthesised=model.synthesised,
            model=model,
            exact=model.exact,
            is_periodic=False,
            **fields,
        )
        return found

    @functools.cached_property
    def parts(self) -> dict[str, Indices]:
        """The terms of each part, as places in the Hamiltonian's outline."""
        terms = self.evolution.hamiltonian
        return {name: terms.places_of(own.terms) for name, own in self.synthesised.parts.items()}

    def driven(self, steps: int, ruler: Reals | None = None) -> DrivenSchedule:
        """What is simulated."""
        return DrivenSchedule(
            self.parts, self.rounds(steps, ruler), self.evolution.timeline.shortest
        )

    def rotations(self, steps: int) -> list[tuple[int, int]]:
        """For each round, at most how many rotations it has, and its repeats."""
        own = zip(self.lengths(steps), self.spans, strict=True)
        return [(self.model.schedule(length).rotation_count, span.repeats) for length, span in own]

    def schedule(self, steps: int) -> Schedule:
        return self.delivered(steps)[1]

    def delivered(self, steps: int) -> tuple[SynthesisedStep, Schedule]:
        own = self._rated(steps)
        return own.synthesised, own.schedule

    def cost(self, steps: int, objective: str) -> Cost:
        lengths = self.lengths(steps)
        if self.model.schedule(max(lengths)).calls.total() <= _MOST_COUNTED:
            return self._outline.cost(steps, objective)
        total = sum(own * span.repeats for own, span in zip(lengths, self.spans, strict=True))
        return self.model.cost(total, objective)

    def program(self, steps: int) -> GateProgram:
        """The outline's blocks, with each term's number as its rate, show where the angles go."""
        (synthesised, outline), rated = self._outline.delivered(steps), self._rated(steps)
        marked = {
            name: Part(
                replace(own.terms, coefficients=np.arange(1, len(own.terms) + 1, dtype=float))
            )
            for name, own in synthesised.parts.items()
        }
        program = self.lowered(replace(synthesised, parts=marked), replace(outline, parts=marked))
        blocks, schedule = {}, rated.schedule
        for sweep in schedule.calls:
            block = program.blocks[replace(sweep, part=rated.origins[sweep.part])]
            angles = np.append(0.0, schedule.parts[sweep.part].terms.coefficients)
            terms = np.abs(block.rates / 2).round().astype(int)
            blocks[sweep] = replace(block, rates=2 * np.sign(block.rates) * angles[terms])
        return replace(program, blocks=blocks, root=schedule.root, constant=schedule.constant)

    def rounding(self, steps: int) -> float:
        driven, timeline = self._terms, self.evolution.timeline
        phases = np.abs(driven.constants) * self.accuracy.counts_phase
        return rounding_error(3 * timeline.turning(driven.sizes) + timeline.turning(phases))

    def vacuum_energy(self, steps: int) -> None:
        """There is no energy."""

    def annotated(self, report: Report, steps: int) -> Report:
        return self._outline.annotated(report, steps)

    @property
    def _terms(self) -> DrivenSum:
        assert self.evolution.driven is not None
        return self.evolution.driven

    @functools.cached_property
    def _outline(self) -> ProductFormula:
        return replace(self.model, tree=lambda steps: self._numbered(steps)[0])

    def _numbered(self, steps: int) -> tuple[Node, Reals]:
        """The outline's tree, and the amounts for each number. Sweeps that meet are merged."""
        if steps in self._runs:
            return self._runs[steps]
        table, items, waiting = list[Reals](), list[tuple[Node, float]](), list[_Run]()

        def numbered(runs: list[_Run]) -> list[tuple[Node, float]]:
            table.extend(amount for _, amount in runs)
            return [(sweep, k) for k, (sweep, _) in enumerate(runs, len(table) - len(runs))]

        rounds = self.rounds(steps, None)
        count = sum(len(leg.sweeps) * repeats for legs, repeats in rounds for leg in legs)
        least = min(
            1e-11, LEFT_OUT * self.accuracy.formula_error / self.accuracy.sensitivity / count
        )
        for legs, repeats in rounds:
            runs = self._merged(itertools.chain(*(self._active(leg, least) for leg in legs)))
            if repeats > 1 and len(runs) == 1:
                runs = [(runs[0][0], runs[0][1] * repeats)]
            elif repeats > 1 and runs:  # Each period but the first begins with the end of the last.
                items += numbered(self._merged([*waiting, *runs[:-1]]))
                body = Sequence("cycle", tuple(numbered(self._merged([runs[-1], *runs[:-1]]))))
                items.append((Repeat(body, repeats - 1), 1.0))
                waiting, runs = [], runs[-1:]
            waiting += runs
        root = Sequence("evolution", (*items, *numbered(self._merged(waiting))))
        self._runs[steps] = root, np.reshape(table, (-1, len(self._terms.waves)))
        return self._runs[steps]

    def _active(self, leg: Leg, least: float) -> Iterator[_Run]:
        """Without the loops whose angles add up to less."""
        names, is_idle = (
            np.array([each.part for each in leg.sweeps]),
            np.zeros(len(leg.sweeps), bool),
        )
        for name in self.synthesised.loops:
            weights, own = self._terms.weights[:, self.parts[name]], names == name
            if weights.size:
                norms = np.linalg.norm(leg.amounts[own] @ np.linalg.qr(weights.T).R.T, axis=1)
                is_idle[own] = norms * math.sqrt(weights.shape[1]) < least
        return itertools.compress(zip(leg.sweeps, leg.amounts, strict=True), ~is_idle)

    def _merged(self, runs: Iterable[_Run]) -> list[_Run]:
        found, is_commuting = list[_Run](), self.exact or WHOLE not in self.parts
        for sweep, amount in runs:
            last = found[-1][0] if found else None
            if last == sweep and sweep.part in self.synthesised.loops and is_commuting:
                found[-1] = sweep, found[-1][1] + amount
            elif (last, sweep) == (MIRRORED.last, MIRRORED.first):
                found[-1] = Sweep(HEAD, Direction.TURN), found[-1][1] + amount
            else:
                found.append((sweep, amount))
        return found

    def _rated(self, steps: int) -> _Rated:
        if steps not in self._delivered:
            amounts = self._numbered(steps)[1]
            self._delivered[steps] = _Rated(
                self.evolution, *self._outline.delivered(steps), amounts
            )
        return self._delivered[steps]


_Run = tuple[Sweep, Reals]


class _Rated:
    """An outline with its angles.

    A part whose terms all follow one function of time has them as its sweeps' shares. Any other has
    a copy for each sweep. ``origins`` names the outline's part for each.
    """

    def __init__(
        self, evolution: Evolution, gates: SynthesisedStep, outline: Schedule, amounts: Reals
    ) -> None:
        assert evolution.driven is not None
        self._driven, self._outline, self._amounts = (
            evolution.driven,
            outline,
            amounts / outline.time,
        )
        self._parts, self.origins = dict[str, Part](), dict[str, str]()
        self._weights, self._node = functools.cache(self._new_weights), functools.cache(self._of)
        root, constant = self._node(outline.root), evolution.timeline.total @ self._driven.constants
        parts = self._parts or {WHOLE: Part(self._driven.outline.take(slice(0)))}
        self.schedule = Schedule(parts, root, outline.time, float(constant) / outline.time)
        networks = {
            Sweep(name, way): gates.networks[Sweep(origin, way)]
            for name, origin in self.origins.items()
            for way in Direction
            if Sweep(origin, way) in gates.networks
        }
        loops = frozenset(name for name, origin in self.origins.items() if origin in gates.loops)
        self.synthesised = SynthesisedStep(gates.num_qubits, parts, networks, loops)
        del self._weights, self._node

    def _of(self, node: Node) -> Node:
        if isinstance(node, Repeat):
            return Repeat(self._node(node.body), node.count)
        assert isinstance(node, Sequence)
        items = (
            self._sweep(own, round(number)) if isinstance(own, Sweep) else (self._node(own), 1.0)
            for own, number in node.items
        )
        return Sequence(node.name, tuple(items))

    def _sweep(self, sweep: Sweep, number: int) -> tuple[Node, float]:
        (weights, factors), amount = self._weights(sweep.part), self._amounts[number]
        name = sweep.part if factors is not None else f"{sweep.part}_at{number}"
        if name not in self._parts:
            values = weights if factors is not None else np.einsum("k,kj->j", amount, weights)
            terms = replace(self._outline.parts[sweep.part].terms, coefficients=values)
            self._parts[name], self.origins[name] = Part(terms), sweep.part
        return replace(sweep, part=name), 1.0 if factors is None else float(amount @ factors)

    def _new_weights(self, part: str) -> tuple[Reals, Reals | None]:
        """A part's weights; or if their rows are multiples of one, that one and the multiples."""
        places = self._driven.outline.places_of(self._outline.parts[part].terms)
        weights = self._driven.weights[:, places]
        if not weights.size:
            return weights[0], np.zeros(len(weights))
        row, column = np.unravel_index(np.abs(weights).argmax(), weights.shape)
        factors = weights[:, column] / weights[row, column]
        is_alike = np.allclose(np.outer(factors, weights[row]), weights, 1e-15, 0.0)
        return (weights[row], factors) if is_alike else (weights, None)
