"""The step of tile Trotterisation with which phase estimation takes the fewest T gates."""

import math

import scipy

from hamsim_compiler.experiments.estimate.model import ResourceEstimate, RotationModel, StepGates
from hamsim_compiler.experiments.estimate.step import Step
from hamsim_compiler.methods.tiles import TiledStep
from hamsim_compiler.methods.tiles.formula import DENSITIES
from hamsim_compiler.planner.accuracy import Accuracy
from hamsim_compiler.planner.evolution import Evolution
from hamsim_compiler.report.text import plural


def tiled_step(
    evolution: Evolution, accuracy: Accuracy, model: RotationModel, longest: float
) -> Step | None:
    """By the estimate of its shift, or by the bound if that is asked for or costs less."""
    if (tiled := TiledStep.of(evolution)) is None:
        return None
    error, figures = accuracy.error, tiled.error
    sizes = [
        (tiled.parts[sweep.part], count - (sweep.part == DENSITIES))
        for sweep, count in tiled.schedule(1.0, 0.0).calls.items()
    ]
    t = sum(count * len(part.terms) for part, count in sizes if part.is_fixed)
    gates = StepGates(sum(count * len(part.terms) for part, count in sizes) - t, model, t)
    constant = figures.bound(1.0, of_energy=True)
    resources = ResourceEstimate.by_law(gates, constant, longest, error)
    kind, correction, choices = "bound", 0.0, dict[str, object](formula="tiles", order=2)
    note = f"is bounded by free-fermion norms: {constant:.3g} times the step squared"
    if accuracy.guarantee != "bound" and constant:

        def excess(time: float) -> float:
            # The cost goes as 1 / (step · the error left), which is least at a third of the error.
            return figures.shift(time, figures.correction) - error / 3

        time = min(longest, figures.longest)
        if excess(time) > 0:
            time = math.exp(
                scipy.optimize.brentq(lambda x: excess(math.exp(x)), -300, math.log(time))
            )
        other = ResourceEstimate.cheapest(gates, time, excess(time) + error / 3, error)
        if other.t_count < resources.t_count:
            resources, kind, correction = other, "estimated", figures.correction
            choices["hop_correction"] = correction
            note = (
                f"has a leading order of at most {figures.leading(correction):.3g} times the step "
                f"squared, by free-fermion norms; guarantee 'bound' takes {constant:.3g}"
            )
    notes = [
        f"The hops are in {plural(len(tiled.layers), 'layer')} of tiles, "
        f"whose Fourier gates take {t:,} T gates a step.",
        f"The Trotter error {note}.",
    ]
    return Step(tiled.schedule(resources.time_step, correction), resources, kind, choices, notes)
