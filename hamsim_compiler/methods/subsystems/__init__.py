"""Molecules that hardly interact: each is planned alone, and their circuits run side by side."""

import functools
import json
import math
from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from hamsim_compiler.exceptions import InputError, located
from hamsim_compiler.ir.integrals import Integrals
from hamsim_compiler.ir.schedule import Part, Sweep
from hamsim_compiler.methods.choices import FIXED_ELECTRONS, has_fixed_electrons
from hamsim_compiler.methods.subsystems.circuit import Placed, side_by_side
from hamsim_compiler.methods.subsystems.copies import Copies, sorted_into_copies
from hamsim_compiler.methods.subsystems.neglected import NEGLIGIBLE, Neglected
from hamsim_compiler.methods.subsystems.recipe import Stored, read, written
from hamsim_compiler.methods.subsystems.separation import Separation, Subsystem, separate_orbitals
from hamsim_compiler.options.fields import OptionGroup, option
from hamsim_compiler.passes.formulas.factorised import FRAME
from hamsim_compiler.passes.synthesis.orbital.factorised import loop
from hamsim_compiler.passes.synthesis.pauli.synthesised_step import SynthesisedStep
from hamsim_compiler.planner.candidate import Candidate, Channel, ProductFormula
from hamsim_compiler.planner.evidence import Evidence
from hamsim_compiler.planner.evolution import Evolution
from hamsim_compiler.planner.machine import Machine
from hamsim_compiler.planner.method import Method
from hamsim_compiler.planner.neighbours import frontier_modes
from hamsim_compiler.planner.plan import Plan
from hamsim_compiler.planner.system import MappedSystem
from hamsim_compiler.report.compilation import Report
from hamsim_compiler.report.text import plural

# An integral that moves electrons ties two orbitals together if it alone could cause this share of
# the error. Smaller ones are counted in the error.
_TIE = 1e-3
# With this share of the error left, second-order formulas take twice the gates. Below it, a search
# on the whole system is likely to do better.
_LEAST_ROOM = 0.25
# Of the ten times the error that the reference's neighbours may have, so much may go to the field
# of their charges on other subsystems, and so much to the charges' repulsion if that is left out.
_MOST_POLARISATION, _CHARGE_ANGLE = 6, 1
_CHARGES = "charges"


@dataclass(frozen=True, eq=False, kw_only=True)
class _Joined(ProductFormula):
    evidence: Callable[[], Evidence]
    notes: list[str]

    def own_evidence(self, steps: int) -> Evidence:
        return self.evidence()

    def annotated(self, report: Report, steps: int) -> Report:
        return replace(report, notes=self.notes + report.notes)


class Subsystems(Method):
    """Where it meets the error, the whole system is not searched at all."""

    names, form = ("subsystems",), _Joined

    class Parameters(OptionGroup):
        subsystems: str | None = option(
            None, "For subsystems: each one's orbitals and options, as a report has them."
        )
        fixed_electrons: bool | None = FIXED_ELECTRONS

    parameters: Parameters

    def check(self) -> None:
        if self.is_named:
            self._check_job()

    def applies(self) -> bool:
        if self.search.formula != "auto" or self.search.steps or self.accuracy.guarantee == "none":
            return self.is_named
        try:
            self._check_job()
            return bool(self._candidate)
        except InputError:
            return False

    def suffices(self) -> bool:
        return True

    def settled(self) -> tuple[Candidate, int]:
        return self._candidate, self.search.steps or 1

    @classmethod
    def describe(cls, recipe: Mapping[str, Any]) -> str:
        count = sum(len(entry["orbitals"]) for entry in json.loads(recipe["subsystems"]))
        return f"{plural(count, 'subsystem')} side by side"

    def _check_job(self) -> None:
        own, machine = self.system.hamiltonian, self.machine
        device = machine.coupling_tree, machine.links, machine.native
        unmet = {
            "integrals over real orbitals, the same for both spins": not (
                isinstance(own, Integrals) and own.is_restricted
            ),
            "metric 'state'": self.accuracy.metric.name != "state",
            "one determinant as the initial state": self.evolution.occupations is None,
            "a number as the time": self.evolution.is_symbolic,
            "no control": self.evolution.has_control,
            "no taper": self.system.taper,
            "no max_two_qubit": self.search.max_two_qubit is not None,
            "no custom grouping": bool(self.search.functions),
            "routing 'qiskit' on a device": any(each is not None for each in device),
        }
        for need in (need for need, is_unmet in unmet.items() if is_unmet):
            raise InputError(f"formula 'subsystems' takes {need}")

    @functools.cached_property
    def _candidate(self) -> _Joined:
        text, steps = self.parameters.subsystems, self.search.steps
        integrals, reference = self.system.hamiltonian, self.system.reference
        assert isinstance(integrals, Integrals) and reference is not None
        stored = None if text is None else read(text, len(reference) // 2)
        if stored is None:
            threshold = _TIE * self.accuracy.formula_error / abs(self.evolution.time)
            sets = separate_orbitals(integrals, threshold)
        else:
            sets = [np.array(own) for entry in stored for own in entry.orbitals]
        if len(sets) < 2 or not integrals.has_real_orbitals:
            raise InputError(
                "this system does not fall into subsystems, in these orbitals; "
                "a charge or a spin may be shared between them, or they are too near"
            )
        separation = Separation(integrals, reference, sets)
        if stored is None:
            kinds = sorted_into_copies(self.evolution, self.accuracy, separation.subsystems)
        else:
            each = iter(separation.subsystems)
            kinds = [self._listed(entry, each) for entry in stored]
        neglected = functools.cache(
            lambda: Neglected.of(self.evolution, self.accuracy, separation, kinds)
        )
        if stored is not None:
            pairs = zip(kinds, stored, strict=True)
            plans = [self._alone(each, own.error, own.choices(steps or 1)) for each, own in pairs]
        elif steps:
            share = self.accuracy.formula_error / math.sqrt(len(sets))
            plans = [self._alone(copies, share) for copies in kinds]
        elif self._on_neighbours(separation) > _MOST_POLARISATION * self.accuracy.formula_error:
            raise InputError(
                f"an ion would polarise the other subsystems too much for error "
                f"{self.accuracy.error:g}; set initial_state to 'reference' if there is none"
            )
        else:
            plans = list(self._searched(kinds, neglected()))
        return self._joined(separation, list(zip(kinds, plans, strict=True)), neglected)

    @property
    def _are_fixed(self) -> bool:
        return has_fixed_electrons(self.evolution, self.parameters.fixed_electrons)

    def _on_neighbours(self, separation: Separation) -> float:
        """About what a neighbour's charges do to the other subsystems, which no gate follows."""
        if self._are_fixed:
            return 0.0
        each = (
            max((separation.polarisation(mode // 2) for mode in modes), default=0.0)
            for modes in frontier_modes(self.evolution)
        )
        return sum(each) * abs(self.evolution.time)

    def _charges(self, separation: Separation, kinds: list[Copies]) -> Placed | None:
        """The repulsion of charged subsystems, where it matters."""
        angle = separation.potentials.max() * abs(self.evolution.time)
        if self._are_fixed or angle < _CHARGE_ANGLE * self.accuracy.error:
            return None
        # A copy may stand at another potential than the model that its circuit is for.
        offsets = np.zeros(self.system.num_modes)
        for copies in kinds:
            for own in copies.members:
                offsets[own.modes] = (own.one_body - copies.model.one_body).diagonal().mean()
        terms = separation.charge_coupling(offsets)
        network = loop(terms, False, False, replace(self.cache.settings, effort=0))
        size, parts = terms.num_qubits, {_CHARGES: Part(terms)}
        step = SynthesisedStep(size, parts, {Sweep(_CHARGES): network}, frozenset(parts))
        return Placed(step, Sweep(_CHARGES), np.arange(size), np.ones(size))

    def _listed(self, entry: Stored, subsystems: Iterator[Subsystem]) -> Copies:
        """The next few, which a recipe lists together."""
        own = [next(subsystems) for _ in entry.orbitals]
        if not all(np.array_equal(each.reference, own[0].reference) for each in own):
            raise InputError(
                "subsystems that share a circuit must have the same size and initial state; "
                "set steps to auto to plan anew"
            )
        model = own[0].above(entry.floor)
        members = [each.signed_like(model) for each in own]
        return Copies(self.evolution, self.accuracy, members, entry.floor)

    def _searched(self, kinds: list[Copies], neglected: Neglected) -> Iterator[Plan]:
        """All get an equal share of the squared error, and hand on what they do not use."""
        accuracy = self.accuracy
        room, alone = neglected.room(accuracy.formula_error), neglected.added_to(0.0)
        if accuracy.guarantee == "measured" and alone > NEGLIGIBLE * accuracy.error:
            raise InputError(
                f"planning the subsystems apart may cause {min(alone, 2):.1e}, which is not "
                "measured; set guarantee to 'auto'"
            )
        if room < _LEAST_ROOM * accuracy.formula_error:
            raise InputError(
                f"the subsystems interact too strongly for error {accuracy.error:g}: "
                f"planning them apart may cause {min(alone, 2):.1e}"
            )
        left, count = room**2, sum(len(copies.members) for copies in kinds)
        for copies in kinds:
            size, mismatch = len(copies.members), max(copies.mismatches)
            share = math.sqrt(left / count) - mismatch
            yield (plan := self._alone(copies, share))
            # An estimate keeps its margin.
            used = share if plan.evidence.kind == "estimated" else plan.evidence.value or 0.0
            left, count = left - size * (used + mismatch) ** 2, count - size

    def _alone(self, copies: Copies, error: float, stored: Mapping[str, Any] | None = None) -> Plan:
        model, whole = copies.model, self.evolution
        system = MappedSystem(whole.system.name, model.integrals, model.reference)
        evolution = Evolution(system, whole.time, system.initial_states, self._are_fixed)
        accuracy = replace(self.accuracy.within(error), error=error, is_given=True)
        search = self.search.changed(
            formula="auto", ancillas=None, global_phase=None, parameters=()
        )
        with located(f"the subsystem of orbital {model.orbitals[0]}"):
            search = self.planner.restored(search, stored or {})
            self.planner.check(evolution, accuracy, Machine(), search)
            accuracy = accuracy if search.steps else accuracy.less_noise(evolution)
            plan = self.planner.plan(evolution, accuracy, Machine(), search)
            own = plan.candidate
            if not isinstance(own, ProductFormula) or isinstance(own, Channel):
                raise InputError("it takes a product formula")
        return plan

    def _joined(
        self,
        separation: Separation,
        plans: list[tuple[Copies, Plan]],
        neglected: Callable[[], Neglected],
    ) -> _Joined:
        system, circuits, entries, words = self.system, [], [], []
        constant = separation.constant
        charges = self._charges(separation, [copies for copies, _ in plans])
        for copies, plan in plans:
            own, members = plan.candidate, copies.members
            assert isinstance(own, ProductFormula)
            step, schedule = own.delivered(plan.steps)
            for each in members:
                circuits.append(Placed(step, schedule.root, each.modes, each.signs.repeat(2)))
                constant += schedule.constant + each.energy - copies.model.energy
            entry = {"orbitals": [m.orbitals.tolist() for m in members], "floor": copies.floor}
            steps = plan.steps // (self.search.steps or 1) or 1
            entries.append(entry | own.choices | {"steps": steps, "error": own.accuracy.error})
            words.append(
                f"{len(members)} of {step.num_qubits} qubits by {own.choices['formula']}, with "
                f"{step.two_qubit_gates(schedule.calls):,} CNOTs{' each' * (len(members) > 1)}"
            )
        assert system.register.encoding is not None
        order = np.array(system.order or range(system.num_modes))
        joined, root = side_by_side(circuits, system.register.encoding, order, charges)
        notes = [
            "The system falls into subsystems that hardly interact. Each was compiled alone, in "
            f"the mean field of the others: {'; '.join(words)}."
        ]
        if frame := 2 * len(joined.networks.get(Sweep(FRAME), ())):
            notes.append(
                f"Another {frame:,} CNOTs separate the subsystems' modes and join them again."
            )
        if charges is not None:
            constant += charges.synthesised.parts[_CHARGES].terms.constant
            gates = charges.synthesised.two_qubit_gates({Sweep(_CHARGES): 1})
            notes.append(
                f"Another {gates:,} CNOTs act only if two subsystems are charged; "
                "initial_state 'reference' spares them."
            )
        candidates = [plan.candidate for copies, plan in plans for _ in copies.members]
        return _Joined(
            *self.cache.task,
            choices={
                "formula": "subsystems",
                "subsystems": written(entries),
                "fixed_electrons": self._are_fixed,
            },
            tree=lambda _: root,
            bound=lambda *_: math.inf,
            order=min(each.order for each in candidates),
            leftover=sum(each.leftover for each in candidates),
            dropped=sum(each.dropped for each in candidates),
            is_periodic=False,
            most_steps=1,
            synthesised=joined,
            constant=float(constant),
            evidence=lambda: neglected().evidence(
                self.accuracy, [(c, p.evidence) for c, p in plans], self._on_neighbours(separation)
            ),
            notes=notes,
        )
