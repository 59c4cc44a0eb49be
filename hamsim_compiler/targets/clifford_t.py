"""Clifford and T gates, with a word of them for each rotation."""

import math
from dataclasses import replace
from typing import Any

from hamsim_compiler.exceptions import InputError
from hamsim_compiler.ir.program import GateProgram
from hamsim_compiler.ir.states.preparation import PREPARATION, Preparation
from hamsim_compiler.options import Output
from hamsim_compiler.passes.synthesis.fault_tolerant.clifford_t import clifford_t
from hamsim_compiler.passes.synthesis.fault_tolerant.mixed import Channel as Mixture
from hamsim_compiler.passes.synthesis.fault_tolerant.mixed import mixed
from hamsim_compiler.passes.synthesis.fault_tolerant.phasing import phased
from hamsim_compiler.planner.accuracy import Accuracy
from hamsim_compiler.planner.candidate import Channel, ProductFormula
from hamsim_compiler.planner.evolution import Evolution
from hamsim_compiler.planner.machine import Machine, TCost
from hamsim_compiler.planner.plan import Plan, Planner
from hamsim_compiler.planner.search import Search
from hamsim_compiler.planner.selection import Entry
from hamsim_compiler.targets.target import Delivery, Target

# T grows with a root of the formula's error but only with the logarithm of the words', so the
# words get about the order over that logarithm. A larger share shortens the words, and lengthens
# the formula.
_SHARE = 0.1


class CliffordT(Target):
    """The words get all that the formula leaves of the error."""

    gateset, objective = "clifford+t", "t"

    def applies(self) -> bool:
        for name in ("synthesis_error", "rotation_synthesis"):
            if getattr(self.output, name) and not super().applies():
                raise InputError(f"{name} needs gateset 'clifford+t'")
        return super().applies()

    @property
    def machine(self) -> Machine:
        slope = 1.5 if self.output.rotation_synthesis else 3
        return Machine(t_cost=TCost(slope, _SHARE, self.output.hamming_weight is not False))

    def plan(
        self,
        planner: Planner,
        evolution: Evolution,
        accuracy: Accuracy,
        machine: Machine,
        search: Search,
    ) -> Plan:
        def within(error: float) -> Plan:
            return planner.plan(evolution, accuracy.within(error), machine, search)

        room, given = accuracy.formula_error, self.output.synthesis_error
        if evolution.is_symbolic:
            raise InputError("gateset 'clifford+t' needs a number as the time")
        if self.output.rotation_synthesis == "mixed" and accuracy.metric.is_spectral:
            raise InputError(
                "rotation_synthesis 'mixed' gives a channel, which has no energy error; "
                "use 'gridsynth' for phase_estimation and metric 'energy'"
            )
        if search.max_two_qubit is not None:
            return within(room)
        if given is None:
            return _fewest_t(within((1 - _SHARE) * room), room)
        if given >= room and search.steps is None:
            raise InputError(f"synthesis_error {given:g} leaves nothing of the error")
        return within(max(room - given, room / 1e6))

    def lower(self, program: GateProgram, plan: Plan, duration: float) -> Delivery:
        from hamsim_compiler.backends.gridsynth import clear_caches, gridsynth

        clear_caches()
        candidate, allowed = plan.candidate, self.output.synthesis_error or _left_over(plan)
        magnification = candidate.magnification(plan.steps)
        unit = ((duration or 1.0) if candidate.accuracy.metric.is_spectral else 1.0) / magnification
        unit /= candidate.accuracy.sensitivity
        program, phasing = _with_phasing(program, plan, self.output)
        if self.output.rotation_synthesis == "mixed":
            # A channel's error is a probability, so post-selection magnifies it twice over.
            unit /= 1.0 if candidate.branches(plan.steps) else magnification
            channel = mixed(program, allowed * unit, gridsynth)
            delivery: Delivery = Draw(channel, plan.search.seed, 1 / unit)
            spent = channel.error
        else:
            words, spent = clifford_t(program, allowed * unit, gridsynth)
            delivery = Delivery(words)
        delivery.error = allowed if candidate.branches(plan.steps) else spent / unit
        delivery.choices = {"synthesis_error": allowed} | phasing
        delivery.branch_error = allowed / magnification
        return delivery


class Draw(Delivery):
    """One circuit of a ``channel``, whose error counts ``scale`` times in the metric."""

    is_drawn = True

    def __init__(self, channel: Mixture, seed: int, scale: float) -> None:
        super().__init__(channel.drawn(seed))
        self.channel, self.scale = channel, scale
        self.notes = [
            "Each rotation's gates are drawn at random, and the error is that of the mean over "
            "seeds: a trace distance for a state, and half the diamond norm for an operator. Use a "
            f"new seed for each shot. One circuit's draws move a state by about "
            f"{math.sqrt(channel.error):.1e} (estimated), and the mean has "
            f"{channel.mean_t:,.0f} T gates."
        ]


def _with_phasing(
    program: GateProgram, plan: Plan, output: Output
) -> tuple[GateProgram, dict[str, Any]]:
    """On the ancillas that the formula leaves, before any control; and the options for that."""
    allowed = plan.search.ancillas
    if not allowed or output.hamming_weight is False:
        return program, {}
    own = plan.candidate.program(plan.steps)
    spare = max(0, allowed - own.ancillas - plan.candidate.control_ancillas)
    if PREPARATION in program.blocks and not plan.candidate.evolution.has_control:
        # The preparation is done with the ancillas by the time that phasing needs them.
        inner = replace(own, phase=program.phase)
        first = Preparation(program.num_qubits, program.blocks[PREPARATION], "")
        result = program if (wider := phased(inner, spare)) is inner else first.before(wider)
    else:
        result = phased(program, spare, own.num_qubits)
    return result, {"hamming_weight": True} | ({} if result is program else {"ancillas": allowed})


def _left_over(plan: Plan) -> float:
    accuracy, used = plan.candidate.accuracy, plan.evidence.value
    room = accuracy.error - accuracy.resolution - accuracy.preparation
    if used is None or used >= room:
        return (
            0.999 * (accuracy.error - accuracy.preparation)
            if plan.candidate.exact
            else _SHARE * accuracy.error
        )
    return 0.999 * (room - used)


def _fewest_t(found: Plan, room: float) -> Plan:
    """One step more leaves the words more room, and one step less may still leave them some."""
    candidate = found.candidate
    is_fixed = found.search.steps or candidate.accuracy.guarantee == "measured" or candidate.exact
    is_fixed = is_fixed or isinstance(candidate, Channel) or candidate.has_fixed_steps
    if is_fixed or not isinstance(candidate, ProductFormula) or found.evidence.kind == "estimated":
        return found

    def t_gates(each: Plan) -> float:
        rotations = max(1.0, candidate.cost(each.steps, "rotations")[0])
        left = room - (each.evidence.value or 0.0)
        is_valid = left > room / 1e3 and each.evidence.kind == found.evidence.kind
        return rotations * math.log(2 + rotations / left) if is_valid else math.inf

    counts = (n for n in (found.steps - 1, found.steps + 1) if 1 <= n <= candidate.most_steps)
    best = min([found, *(replace(found, steps=n, known=None) for n in counts)], key=t_gates)
    own = Entry(candidate, best.steps, best.evidence.value or 0.0)
    weighed = tuple(own if entry.candidate is candidate else entry for entry in found.weighed)
    return replace(best, known=best.evidence, weighed=weighed)
