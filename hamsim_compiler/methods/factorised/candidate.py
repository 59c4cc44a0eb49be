"""The candidate of a splitting."""

from __future__ import annotations

import functools
import math
import operator
from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Any

from hamsim_compiler.ir.orbitals import Molecule, OrbitalCircuit
from hamsim_compiler.ir.pauli import PauliSum
from hamsim_compiler.ir.program import GateProgram
from hamsim_compiler.ir.schedule import Schedule
from hamsim_compiler.methods.factorised.control import Way, is_mirrored, with_reversal, with_vacuum
from hamsim_compiler.methods.factorised.field import InField, with_excitations
from hamsim_compiler.methods.factorised.formula import Splitting
from hamsim_compiler.methods.factorised.orbital_circuit import (
    looping,
    mirrored_circuit,
    orbital_circuit,
)
from hamsim_compiler.methods.factorised.orbital_parts import orbital_schedule, with_constant
from hamsim_compiler.passes.synthesis.orbital.factorised import factorised_step
from hamsim_compiler.passes.synthesis.orbital.givens import OrbitalGates
from hamsim_compiler.passes.synthesis.pauli.synthesised_step import SynthesisedStep
from hamsim_compiler.passes.synthesis.phase_estimation import phase_estimation
from hamsim_compiler.planner.candidate import Cost, ProductFormula, program_cost
from hamsim_compiler.planner.evolution import Control
from hamsim_compiler.planner.partitions import distinct
from hamsim_compiler.planner.synthesis_cache import SynthesisCache
from hamsim_compiler.report.compilation import Report

# What the excesses leave on an ion falls with the square of their number, and the reference's
# error about as the layers rise.
_LAYERS_FOR_ONE_EXCESS = 3


@dataclass(frozen=True, eq=False, kw_only=True)
class OrbitalFormula(ProductFormula):
    """Its changes of basis depend on the steps, so each count has its own ``circuit`` and gates.

    Evaluators that know of orbitals need only the circuit, which is far quicker to make.
    Under a control, it has a ``way`` to take that.
    """

    splitting: Splitting
    circuit: Callable[[int], OrbitalCircuit]
    schedules: Callable[[int], Schedule]
    gates: Callable[[int], SynthesisedStep]
    with_excesses: Callable[[int], OrbitalFormula]
    repeated: Callable[[int, int], tuple[SynthesisedStep, Schedule]]
    way: Way | None

    def schedule(self, steps: int) -> Schedule:
        return self.schedules(steps)

    def delivered(self, steps: int) -> tuple[SynthesisedStep, Schedule]:
        return self.gates(steps), self.schedules(steps)

    def power(self, steps: int, count: int) -> GateProgram:
        """One network leads from each step to the next."""
        return self.lowered(*self.repeated(steps, count))

    def vacuum_energy(self, steps: int) -> float:
        return self.splitting.molecule.constant + self.circuit(steps).constant

    def under_control(self, steps: int, phase: float = 0.0, count: int = 1) -> GateProgram:
        if self.way in (None, "angles"):
            return super().under_control(steps, phase)
        gates, schedule = self.repeated(steps, count)
        program = self.lowered(gates, schedule)
        program = replace(program, phase=program.phase + phase)
        if self.way == "reversal":
            whole = phase - schedule.fixed_phase - schedule.constant * schedule.time
            return with_reversal(program, self.evolution, len(self.circuit(steps).layers), whole)
        whole = phase - self.vacuum_energy(steps) * schedule.time
        return with_vacuum(program, self.evolution, self.way, whole)

    def estimation(self, steps: int, centre: float, bits: int, is_iterative: bool) -> GateProgram:
        """Each bit reverses its whole power at once."""
        if self.way != "reversal":
            return super().estimation(steps, centre, bits, is_iterative)

        def power(count: int) -> GateProgram:
            return self.under_control(steps, centre * self.evolution.time * count, count)

        return phase_estimation(power(1), bits, iterative=is_iterative, power=power)

    def delivered_cost(self, steps: int, objective: str) -> Cost:
        if self.way != "reversal" or self.evolution.control is not Control.PHASE_ESTIMATION:
            return super().delivered_cost(steps, objective)
        two, three = (program_cost(self.under_control(steps, 0.0, n), objective) for n in (2, 3))
        return tuple(map(operator.sub, three, two))

    def annotated(self, report: Report, steps: int) -> Report:
        filled, notes = self.splitting.molecule.filled, []
        if filled is not None and not self.splitting.excesses:
            notes.append(
                f"The circuit is for {filled.sum()} electrons only, as the state is fixed."
            )
        if self.way == "flips":
            notes.append("The control's 0 does nothing to the prepared determinant alone.")
        if (remainder := self.splitting.remainder) is not None:
            notes.append(
                f"{len(remainder.hops):,} excitations outside the fragments run as Pauli rotations."
            )
        return replace(report, notes=report.notes + notes)


def orbital_formula(
    cache: SynthesisCache,
    splitting: Splitting,
    choices: dict[str, Any],
    excesses: int | None,
    way: Way | None,
) -> OrbitalFormula:
    """Nothing is built until it is asked for.

    Args:
        cache: That of the call of ``plan``.
        splitting: The fragments.
        choices: The options that rebuild those.
        excesses: The fragments in each step that make it hold at every number of electrons. None
            takes enough for a circuit whose error on ions is not known.
        way: How it takes the evolution's control, if its step allows that.
    """
    if excesses is None:
        excesses = max(1, math.ceil(math.sqrt(splitting.layers / _LAYERS_FOR_ONE_EXCESS)))
    has_mirror_image = not (splitting.remainder or any(rate % 2 for rate in splitting.rates))
    if is_mirrored(way, cache.evolution) and not has_mirror_image:
        way = "angles"
    if mirrors := is_mirrored(way, cache.evolution):
        excesses += excesses % 2
    is_shifted = splitting.molecule.filled is not None or bool(splitting.fit.shifts.any())
    splitting = replace(splitting, excesses=excesses * is_shifted)
    register, constant = cache.system.register, cache.evolution.hamiltonian.constant
    is_orbital = cache.accuracy.is_of_orbitals(cache.evolution)
    merges = way != "angles" and not cache.evolution.is_symbolic

    @functools.cache
    def circuit(steps: int) -> OrbitalCircuit:
        if cache.evolution.driven is not None:
            whole = InField.of(splitting, steps, cache.evolution)
            return orbital_circuit(whole, cache.evolution.time, 1, merges=True)
        if mirrors:
            is_cut = cache.evolution.control is Control.IDLE
            return mirrored_circuit(splitting, cache.evolution.time, steps, is_cut=is_cut)
        return orbital_circuit(splitting, cache.evolution.time, steps, merges=merges)

    def written(own: OrbitalCircuit) -> Schedule:
        found = orbital_schedule(own, register, splitting.molecule.constant)
        if merges:
            return with_constant(found, constant)
        # Simulators of Pauli rotations take a formula's constant to be the Hamiltonian's.
        return found if is_orbital else replace(found, constant=constant)

    schedule = functools.cache(lambda steps: written(circuit(steps)))
    gates = functools.cache(lambda own: factorised_step(own.parts, register, settings))
    twice = functools.cache(lambda steps: written(looping(circuit(steps)).power(2 * steps)))

    def repeated(steps: int, count: int) -> tuple[SynthesisedStep, Schedule]:
        if count == 1:
            return gates(schedule(steps)), schedule(steps)
        own = looping(circuit(steps)).power(count * steps)
        return gates(twice(steps)), written(own)

    # Each layer has its own search, so a long circuit takes the quickest.
    is_long = len(splitting.fit) * len(splitting.molecule) ** 2 > 300 * 6**cache.settings.effort
    settings = replace(cache.settings, effort=0) if is_long else cache.settings
    return OrbitalFormula(
        *cache.task,
        choices={
            "formula": "multirate",
            "order": 2,
            "ordering": "given",
            "rates": list(splitting.rates),
            "fixed_electrons": not excesses,
            "excess_fragments": splitting.excesses or None,
            "control_by": way,
        }
        | choices,
        tree=lambda steps: schedule(steps).root,
        bound=lambda *_: math.inf,
        order=2,
        is_periodic=False,
        is_symmetric=way == "reversal" or (has_mirror_image and not merges),
        corrects_phase=merges and is_orbital and len(cache.evolution.states) == 1,
        control_ancillas=cache.system.num_qubits * (way == "swaps"),
        way=way,
        synthesised=SynthesisedStep(cache.system.num_qubits, {}, {}),
        other_strings=None if is_orbital else cache.shared(_reach),
        can_estimate=False,
        splitting=splitting,
        circuit=circuit,
        schedules=schedule,
        with_excesses=functools.partial(orbital_formula, cache, splitting, choices, way=way),
        gates=lambda steps: gates(schedule(steps)),
        repeated=repeated,
    )


def _reach(cache: SynthesisCache) -> PauliSum:
    return distinct([cache.evolution.hamiltonian, OrbitalGates(cache.system.register, 2).terms])


def fitted_molecule(cache: SynthesisCache) -> Molecule:
    """The molecule, with its electrons only if the error is about their state."""
    molecule = cache.evolution.molecule
    assert molecule is not None
    is_fitted = cache.search.grouping in ("auto", "cdf")
    is_orbital = is_fitted and cache.accuracy.is_of_orbitals(cache.evolution)
    follows = cache.accuracy.metric.needs_state or is_orbital
    return (
        with_excitations(molecule, cache.evolution) if follows else replace(molecule, filled=None)
    )


def state_target(cache: SynthesisCache) -> float:
    """About the error in the state that the accuracy allows."""
    accuracy = cache.accuracy
    return accuracy.formula_error / accuracy.metric.typical_sensitivity(cache.evolution, accuracy)
