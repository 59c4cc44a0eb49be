"""Candidates, methods and evaluators whose costs and errors are plain formulas."""

from dataclasses import dataclass

from hamsim_compiler.driver.job import prepare_job
from hamsim_compiler.planner.candidate import Candidate
from hamsim_compiler.planner.evaluator import Evaluator
from hamsim_compiler.planner.method import Method
from hamsim_compiler.planner.synthesis_cache import SynthesisCache


def problem_of(source="1 X0 + 1 Z0", **options):
    return prepare_job(source, None, options).problem


@dataclass(frozen=True, eq=False, kw_only=True)
class PowerLaw(Candidate):
    """Its error is ``constant / steps**order``, and its cost is proportional to the steps."""

    constant: float
    gates: int
    rotations: int

    def cost(self, steps, objective):
        counts = (self.gates * steps, self.rotations * steps)
        return counts if objective == "two-qubit" else counts[::-1]


def power_law(problem, name, constant=0.09, order=2, gates=10, rotations=10, **traits):
    """By default, 10 steps are the fewest that meet an error of 1e-3."""
    counts = {"constant": constant, "order": order, "gates": gates, "rotations": rotations}
    given = {"problem": problem, "choices": {"formula": name}, "tree": None, "bound": None}
    return PowerLaw(**given, **counts, **traits)


def method_of(problem, *candidates, form="pauli", **overrides):
    members = {"names": ("fake",), "form": form, "candidates": lambda _: candidates}
    kind = type("Fake", (Method,), members | {"follows_objective": False} | overrides)
    return kind(SynthesisCache(problem), None)


class Exact(Evaluator):
    kind, forms = "measured", ("pauli", "matrix")

    def error(self, candidate, steps):
        return candidate.constant / steps**candidate.order


class Loose(Exact):
    kind, note = "bound", "Four times too large."

    def error(self, candidate, steps):
        return 4 * super().error(candidate, steps)


def variant(evaluator, **overrides):
    return type("Variant", (evaluator,), overrides)
