"""A multi-product formula as a candidate: its expected cost, its bound and its odds of success."""

from __future__ import annotations

import functools
import math
from collections.abc import Iterator
from dataclasses import dataclass, field, replace

import numpy as np

from hamsim_compiler.bounds import NamedBound, Space
from hamsim_compiler.ir.bits import Amplitudes
from hamsim_compiler.ir.program import GateProgram
from hamsim_compiler.ir.schedule import Schedule, Sequence
from hamsim_compiler.ir.states import InitialState, Superposition
from hamsim_compiler.methods.multiproduct import lemmas
from hamsim_compiler.methods.multiproduct.circuit import Skeleton, combined
from hamsim_compiler.methods.multiproduct.formula import Multiproduct
from hamsim_compiler.passes.formulas.suzuki import stage_shares
from hamsim_compiler.planner.candidate import (
    Candidate,
    Cost,
    ProductFormula,
    Scheduled,
    program_cost,
)
from hamsim_compiler.report.compilation import Combining, Report
from hamsim_compiler.simulation.statevector.evolution import scheduled_state
from hamsim_compiler.simulation.statevector.sector import Sector
from hamsim_compiler.simulation.statevector.state_error import vector_work

_MOST_WORK = 1e10
_MOST_HISTORIES = 32
_LOW_ODDS = 0.05


@dataclass(frozen=True, eq=False, kw_only=True)
class LCUFormula(Scheduled):
    """``base`` is the symmetric formula, with the gates of its ``skeleton``."""

    base: ProductFormula
    skeleton: Skeleton
    formula: Multiproduct
    _costs: dict[str, tuple[int, ...]] = field(default_factory=dict, init=False)

    @classmethod
    def of(cls, base: ProductFormula, skeleton: Skeleton, formula: Multiproduct) -> LCUFormula:
        """The formula over a base."""
        choices = base.choices | {
            "formula": "multiproduct",
            "multiples": list(formula.multiples),
            "spacing": None,
            "branches": None,
            "combination": formula.combination,
            "attempts": formula.attempts if formula.combination == "retry" else None,
        }
        return cls(
            evolution=base.evolution,
            accuracy=base.accuracy,
            machine=base.machine,
            choices=choices,
            synthesised=base.synthesised,
            tree=functools.partial(formula.tree, skeleton.tree),
            bound=lambda steps, space: NamedBound(
                _error_bound(base, formula, steps, space), "a bound on the multi-product formula"
            ),
            order=formula.full_order,
            is_unitary=False,
            can_estimate=formula.attempts == 1,
            base=base,
            skeleton=skeleton,
            formula=formula,
        )

    def outcomes(self, steps: int) -> list[Schedule]:
        """Each undoing leaves a small error, so the two extremes of luck are evaluated."""
        found = [self.schedule(steps)]
        if self.formula.attempts > 1:
            worst = self.formula.tree(self.skeleton.tree, steps, self.formula.attempts - 1)
            found.append(replace(found[0], root=worst))
        return found

    def program(self, steps: int) -> GateProgram:
        """Of a classical combination, the longest of its circuits."""
        if self.formula.combination == "classical":
            return self.base.program(steps * self.formula.multiples[-1])
        return combined(self.skeleton, self.formula, steps)

    def cost(self, steps: int, objective: str) -> Cost:
        """The mean cost of one good run, or of the shots that are worth one exact shot."""
        formula = self.formula
        if formula.combination == "classical":
            costs = [self.base.cost(steps * multiple, objective) for multiple in formula.multiples]
            return tuple((formula.one_norm * np.abs(formula.weights) @ costs).tolist())
        if objective not in self._costs:
            is_amplified = formula.combination == "amplify"
            once = formula if is_amplified else Multiproduct(formula.multiples, formula.order)
            self._costs[objective] = program_cost(combined(self.skeleton, once, 1), objective)
        return tuple(each * self._expected_steps(steps) for each in self._costs[objective])

    def magnification(self, steps: int) -> float:
        """Post-selection scales an error in the circuit up with its block."""
        power = {"amplify": 0, "classical": 1}.get(self.formula.combination, steps)
        norm = self.formula.one_norm
        return norm if power == 1 else math.exp(min(power * math.log(norm), 200))

    def branches(self, steps: int) -> list[tuple[float, Candidate, int]]:
        if self.formula.combination != "classical":
            return []
        pairs = zip(self.formula.weights.tolist(), self.formula.multiples, strict=True)
        return [(w, self.base, steps * multiple) for w, multiple in pairs]

    def annotated(self, report: Report, steps: int) -> Report:
        formula, system = self.formula, self.evolution.system
        is_classical = formula.combination == "classical"
        expected = self.cost(steps, "two-qubit")[0]
        state = system.start or Superposition.basis(np.zeros(system.num_qubits, bool))
        odds, kind = (1.0, "bound") if is_classical else self.success(steps, state)
        figures = Combining(
            coefficients=[str(each) for each in formula.coefficients],
            one_norm=formula.one_norm,
            kappa=formula.kappa,
            success_probability=odds,
            kind=kind,
            success_bound=1.0 if is_classical else self.success_bound(steps),
            expected_two_qubit=expected if math.isfinite(expected) else None,
            shot_overhead=formula.one_norm**2 if is_classical else None,
        )
        note = "The error holds for the runs in which all flags and ancillas read 0."
        if is_classical:
            note = "The counts are of the longest circuit, and the error is half a trace norm."
        return replace(report, combination=figures, notes=[*report.notes, note])

    def warnings(self, report: Report) -> Iterator[str]:
        if report.combination and (odds := report.combination.success_probability) < _LOW_ODDS:
            yield (
                f"A run succeeds with probability {odds:.2g} only. "
                "Try fewer steps, spacing 'small-norm' or combination 'amplify'."
            )

    def success(self, steps: int, state: InitialState) -> tuple[float, str]:
        """The odds that a run from this state raises no flag, and the kind of that figure."""
        formula, sector = self.formula, Sector.holding(self.reach, state)
        root = formula.tree(self.skeleton.tree, 1)
        one = Schedule(self.synthesised.parts, root, self.evolution.time / steps, 0)
        histories = 1 if formula.attempts == 1 else 3 * _MOST_HISTORIES * formula.attempts
        dimension = 0 if sector is None else sector.dimension
        work = vector_work(one.rotation_count, dimension, one.calls.total())
        if sector is None or work * steps * histories > _MOST_WORK:
            return self._step_odds() ** steps, "estimated"
        mean = formula.mean(self.skeleton.tree)
        undone = replace(one, root=Sequence("undone", ((mean, 1.0), (mean, -1.0))))
        failure = math.sqrt(lemmas.subtraction_failure(formula.kappa))
        scale = 1.0 if formula.combination == "amplify" else 1 / formula.one_norm
        states, factor, kind = [sector.start()], 1.0, "measured"
        for _ in range(steps):
            waiting, states = states, []
            for left in reversed(range(formula.attempts)):
                states += [scale * scheduled_state(one, sector, each) for each in waiting]
                waiting = [failure * scheduled_state(undone, sector, v) for v in waiting if left]
            if len(states) > _MOST_HISTORIES:  # The likeliest stand in for all.
                states.sort(key=lambda each: -float(np.linalg.norm(each)))
                factor *= _weight(states) / (_weight(states[:_MOST_HISTORIES]) or 1.0)
                states, kind = states[:_MOST_HISTORIES], "estimated"
        return min(1.0, factor * _weight(states)), kind

    def success_bound(self, steps: int) -> float:
        """From below: by Childs and Wiebe's Theorem 3, or by the sum's distance from a unitary."""
        formula = self.formula
        off, apart = _step_bounds(self.base, formula, steps, lambda: None)
        least = max(0.0, 1 - off)
        if formula.combination == "amplify":
            ends = formula.amplified(np.array([least, 1 + min(off, 1)]))
            return float(np.clip(ends.min(), 0, 1) ** (2 * steps)) if off < 0.5 else 0.0
        additions = lemmas.addition_failure(len(formula.multiples) - 1, apart)
        subtractions = lemmas.subtraction_failure(formula.kappa) ** formula.attempts
        by_theorem = 1 - (2 * formula.attempts - 1) * additions - subtractions
        return float(max(by_theorem, (least / formula.one_norm) ** 2) ** steps)

    def _step_odds(self) -> float:
        if self.formula.combination == "amplify":
            return 1.0
        return 1 - lemmas.subtraction_failure(self.formula.kappa) ** self.formula.attempts

    def _expected_steps(self, steps: int) -> float:
        """A run's attempts and undoings over its odds, if the branches are nearly equal."""
        failure = lemmas.subtraction_failure(self.formula.kappa)
        calls = 1 + 2 * sum(failure**k for k in range(1, self.formula.attempts))
        odds = self._step_odds() ** steps
        return steps * calls / odds if odds > 1e-200 else math.inf


def _weight(states: list[Amplitudes]) -> float:
    return float(np.linalg.norm(states) ** 2)


def _step_bounds(
    base: ProductFormula, formula: Multiproduct, steps: int, space: Space
) -> tuple[float, float]:
    """For one step: on the sum's error, and on the distance between its branches."""
    errors = np.array([base.bound(steps * each, space) / steps for each in formula.multiples])
    sizes = np.abs(base.reach.coefficients)
    time, k = abs(base.evolution.time) / steps, len(errors) - 1
    stretch = math.prod(sum(map(abs, shares)) for shares in stage_shares(formula.order))
    bounds = [
        float(np.abs(formula.weights) @ errors),
        lemmas.taylor_error(sizes.sum() * time, stretch, formula.one_norm, formula.full_order),
    ]
    if formula.order == 2 * k and np.abs(formula.weights).max() <= 2:
        bounds.append(lemmas.lemma_8_error(len(sizes), sizes.max() * time, k))
    return min(bounds), min(2.0, float(np.sort(errors)[-2:].sum()))


def _error_bound(base: ProductFormula, formula: Multiproduct, steps: int, space: Space) -> float:
    if formula.combination == "classical":
        errors = [base.bound(steps * multiple, space) for multiple in formula.multiples]
        return float(np.abs(formula.weights) @ errors)
    off, apart = _step_bounds(base, formula, steps, space)
    if formula.combination == "amplify":  # Each singular value moves by this much more.
        if off > 0.1:
            return 2.0
        shifted = formula.amplified(np.polynomial.Polynomial([1, 1]))
        off += off + float(np.abs(shifted.coef[2:]) @ off ** np.arange(2, len(shifted.coef)))
    growth = math.log1p(off) + (formula.attempts - 1) * math.log1p(apart**2 / 2)
    total = math.expm1(min(steps * growth, 600))
    # Normalising a state can move it a little further.
    return 2 * math.sin(math.asin(total) / 2) if total < 1 else 1 + total
