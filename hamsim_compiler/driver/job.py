"""What every command starts with: the typed values that its options stand for."""

from __future__ import annotations

import functools
import itertools
from dataclasses import dataclass, field, replace
from typing import Any

from hamsim_compiler.driver.options import method_named
from hamsim_compiler.driver.phase_estimation import Readout
from hamsim_compiler.evaluators import EVALUATORS
from hamsim_compiler.exceptions import located
from hamsim_compiler.frontend.observables import (
    OCCUPATIONS,
    as_text,
    named_observables,
    read_observable,
)
from hamsim_compiler.inputs import Inputs, current_inputs, recording
from hamsim_compiler.ir.device import Device
from hamsim_compiler.ir.states import InitialState, Overlap
from hamsim_compiler.methods import METHODS
from hamsim_compiler.options import FERMIONIC_GROUPINGS, Options, Output, SearchOptions
from hamsim_compiler.options.fields import OptionGroup
from hamsim_compiler.planner.accuracy import Accuracy, Metric, Observed
from hamsim_compiler.planner.evolution import Evolution
from hamsim_compiler.planner.machine import Machine
from hamsim_compiler.planner.method import Method
from hamsim_compiler.planner.planning import Planning
from hamsim_compiler.planner.search import Search
from hamsim_compiler.planner.system import MappedSystem
from hamsim_compiler.targets import TARGETS
from hamsim_compiler.targets.target import Freedom, Target

PLANNER = Planning(METHODS, EVALUATORS)


@dataclass(frozen=True, eq=False)
class Job:
    """The planner's four arguments, and what becomes of its plan.

    Attributes:
        output: The gates and the device that the circuit is delivered for.
        asked: The options as they were given. They are kept for ``options`` alone.
        readout: The phase estimation round the evolution, if there is one.
        backend: The user's object for the device, or the device once it is found.
        parameter: The Qiskit parameter that stands for a symbolic time.
        may_remap: Whether the mapping is ours to choose.
        keeps_start: Whether its steps were stored, and so found for the state that it has.
        inputs: The files that were read for it, and their readers' warnings.
    """

    evolution: Evolution
    accuracy: Accuracy
    machine: Machine
    search: Search
    output: Output
    asked: Options
    readout: Readout | None = None
    backend: Any = None
    parameter: Any = None
    may_remap: bool = True
    keeps_start: bool = False
    inputs: Inputs = field(default_factory=current_inputs)

    @property
    def system(self) -> MappedSystem:
        """The evolution's."""
        return self.evolution.system

    @functools.cached_property
    def options(self) -> Options:
        """The way back to flat options, for a recipe or a key. What has changed counts as given."""
        system, accuracy = self.system, self.accuracy
        own = {name: getattr(self.search, name) for name in SearchOptions.model_fields} | {
            "mapping": system.mapping,
            "mode_order": system.order,
            "taper": system.taper,
            "time": self.evolution.time,
            "metric": accuracy.metric.name,
            "guarantee": accuracy.guarantee,
            "prepare": self.evolution.is_prepared,
            "phase_bits": self.readout and self.readout.bits,
            **dict(self.output),
        }
        changes = {name: value for name, value in own.items() if value != getattr(self.asked, name)}
        fixed = {} if self.may_remap else {"mapping": system.mapping}
        return self.asked.model_copy(update=changes | fixed)

    def is_given(self, option: str) -> bool:
        """Whether the user or a recipe named an option, be it with its default."""
        return option in self.asked.model_fields_set

    @property
    def may_reorder(self) -> bool:
        """Whether the order of the modes is ours to choose. A fixed mapping fixes it too."""
        is_open = self.may_remap and not self.is_given("mode_order")
        return is_open or self.asked.mode_order == "auto"

    @property
    def method(self) -> type[Method]:
        """The one that its search names."""
        return method_named(self.search.formula, self.evolution.driven is not None)

    @property
    def parameters(self) -> OptionGroup:
        """That method's own."""
        return self.search.parameters_of(self.method.Parameters)

    @property
    def has_ancillas(self) -> bool:
        """Whether the circuit may be wider than the system."""
        search = self.search
        if self.evolution.has_control or search.ancillas or search.synthesis == "oracle":
            return True
        return self.method.has_ancillas(self.parameters)

    def target(self) -> Target:
        """The one that its output asks for."""
        return target_for(self.output, self.backend)

    def on(self, system: MappedSystem) -> Job:
        """With the same Hamiltonian mapped in another way. Tapering pins the state."""
        is_pinned, observed = self.evolution.is_pinned or system.taper, self.accuracy.observed
        return replace(
            self,
            evolution=replace(self.evolution, system=system, is_pinned=is_pinned),
            accuracy=replace(self.accuracy, observed=observed and replace(observed, system=system)),
        )

    def judged_by(self, metric: Metric) -> Job:
        """With this metric, and with the system's initial states if the metric follows those."""
        states = self.system.initial_states if metric.follows_state else ()
        observed = Observed(self.system) if metric.is_observed else None
        return replace(
            self,
            evolution=replace(self.evolution, states=states),
            accuracy=replace(self.accuracy, metric=metric, observed=observed),
        )

    def searching(self, **changes: Any) -> Job:
        """With other limits on the search."""
        return replace(self, search=self.search.changed(**changes))

    def delivering(self, **changes: Any) -> Job:
        """With other gates or another device as its output."""
        return replace(self, output=self.output.changed(**changes))

    def ordered(self) -> Job:
        """With the order of the modes that suits a lattice, or else the given one."""
        best = self.system.best_order if self.search.grouping not in FERMIONIC_GROUPINGS else None
        return self.on(replace(self.system, order=best and best[0]))

    def starting(self, state: InitialState, overlap: Overlap | None = None) -> Job:
        """From another state over the modes, which is pinned."""
        system = replace(self.system, _mappings={}).starting(state, overlap=overlap)
        evolution = replace(self.evolution, states=system.initial_states, is_pinned=True)
        return replace(self, evolution=evolution).on(system)

    def preparing(self) -> Job:
        """With a circuit that prepares its state, which pins that."""
        return replace(self, evolution=replace(self.evolution, is_pinned=True, is_prepared=True))

    def reading(self, readout: Readout) -> Job:
        """With this phase estimation. The formula gets the error that its resolution leaves."""
        error, resolution = self.accuracy.error, readout.resolution
        # If too few bits were asked for, a note says so.
        left = error - resolution if resolution < error else error
        return replace(
            self,
            readout=readout,
            evolution=replace(self.evolution, time=readout.unit or self.evolution.time),
            accuracy=replace(self.accuracy.within(left), resolution=resolution),
        )

    def observing(self, given: Any) -> Job:
        """With these observables for its metric, or by default the occupations."""
        if given is None:
            return self
        texts = tuple(itertools.starmap(as_text, named_observables(given).items()))
        with recording(self.inputs):
            read = [None if t == OCCUPATIONS else read_observable(self.system, t, t) for t in texts]
        observed = Observed(self.system, tuple(each and each.hamiltonian for each in read))
        with located("observable"):
            _ = observed.on_qubits
        return replace(
            self,
            asked=self.asked.changed(observable=texts),
            accuracy=replace(self.accuracy, observed=observed),
            may_remap=self.may_remap and not observed.has_qubit_operators,
        )

    def placed_on(self, device: Device) -> Job:
        """Laid out on a device that has been found already."""
        return replace(self.delivering(backend=device.name), backend=device).laid_out()

    def laid_out(self) -> Job:
        """With what its target settles, such as a device's placement."""
        target = self.target()
        freedom = Freedom(self.may_remap, self.may_reorder, self.has_ancillas)
        layout = target.choose_layout(self.evolution, self.accuracy, self.search, freedom)
        if layout is None:
            return self
        return replace(
            self.on(layout.system),
            machine=layout.machine,
            search=layout.search,
            output=layout.output,
            backend=target.backend,
            may_remap=self.may_remap and layout.output.routing != "none",
        )


def target_for(output: Output, backend: Any = None) -> Target:
    """The first that applies. All are asked, since each may refuse the options."""
    targets = (kind(output, backend) for kind in TARGETS)
    return next(iter([target for target in targets if target.applies()]))
