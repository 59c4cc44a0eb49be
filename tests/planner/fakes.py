"""Candidates, methods and evaluators whose costs and errors are plain formulas."""

from dataclasses import dataclass

from hamsim_compiler.driver.prepare import prepare_job
from hamsim_compiler.planner.candidate import Candidate
from hamsim_compiler.planner.evaluator import Evaluator
from hamsim_compiler.planner.method import Method
from hamsim_compiler.planner.planning import Planning


def job_of(source="1 X0 + 1 Z0", **options):
    return prepare_job(source, None, options)


@dataclass(frozen=True, eq=False, kw_only=True)
class PowerLaw(Candidate):
    """Its error is ``constant / steps**order``, and its cost is proportional to the steps."""

    constant: float
    gates: int
    rotations: int

    def cost(self, steps, objective):
        counts = (self.gates * steps, self.rotations * steps)
        return counts if objective == "two-qubit" else counts[::-1]


def power_law(job, name, constant=0.09, order=2, gates=10, rotations=10, **traits):
    """By default, 10 steps are the fewest that meet an error of 1e-3."""
    counts = {"constant": constant, "order": order, "gates": gates, "rotations": rotations}
    given = {"choices": {"formula": name}, "tree": None, "bound": None}
    return PowerLaw(
        evolution=job.evolution,
        accuracy=job.accuracy,
        machine=job.machine,
        **given,
        **counts,
        **traits,
    )


def method_of(*candidates, form=PowerLaw, **overrides):
    members = {"names": ("auto",), "form": form, "candidates": lambda _: candidates}
    return type("Fake", (Method,), members | {"follows_objective": False} | overrides)


def plan(job, methods, evaluators):
    return Planning(methods, evaluators).plan(job.evolution, job.accuracy, job.machine, job.search)


class Exact(Evaluator):
    kind = "measured"

    @classmethod
    def serves(cls, form):
        return issubclass(form, PowerLaw)

    def error(self, candidate, steps):
        return candidate.constant / steps**candidate.order


class Loose(Exact):
    kind, note = "bound", "Four times too large."

    @classmethod
    def serves(cls, form):
        return True

    def error(self, candidate, steps):
        return 4 * super().error(candidate, steps)


def variant(evaluator, **overrides):
    return type("Variant", (evaluator,), overrides)
