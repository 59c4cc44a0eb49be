import pytest

from hamsim_compiler import InputError
from hamsim_compiler.planner.candidate import Channel
from hamsim_compiler.planner.evidence import Evidence
from tests.planner.fakes import Exact, Loose, PowerLaw, job_of, method_of, plan, power_law, variant

Absent = variant(Exact, applies=lambda _: False)
Short = variant(Exact, can_evaluate=lambda _, candidate, steps: steps < 5)
Estimated = variant(Exact, kind="estimated")


def planned(evaluators, traits=None, **options):
    job = job_of(**options)
    return plan(job, [method_of(power_law(job, "a", **traits or {}))], evaluators)


@pytest.mark.parametrize(
    ("evaluators", "guarantee", "kind", "steps"),
    [
        ([Exact, Loose], "auto", "measured", 10),
        ([Absent, Loose], "auto", "bound", 19),
        ([Short, Loose], "auto", "bound", 19),
        ([variant(Exact, serves=lambda _: False), Loose], "auto", "bound", 19),
        ([Exact, Loose], "bound", "bound", 19),
        ([Exact, Estimated, Loose], "estimated", "estimated", 10),
    ],
)
def test_the_first_evaluator_that_may_and_can_decides(evaluators, guarantee, kind, steps):
    found = planned(evaluators, guarantee=guarantee)
    assert (found.evidence.kind, found.steps) == (kind, steps)
    assert planned(evaluators, guarantee=guarantee, steps=steps).evidence == found.evidence


def test_a_winner_that_fails_in_full_gives_way():
    class Hopeful(Exact):
        caught = False

        def screen(self, candidate, steps):
            return super().error(candidate, steps) / (1 if self.caught else 4)

        def error(self, candidate, steps):
            self.caught = True
            return super().error(candidate, steps)

    assert planned([Hopeful]).steps == 10


def test_given_steps_are_judged_only_if_that_is_asked_for():
    assert planned([Exact], steps=3, guarantee="none").evidence == Evidence(None, None)
    assert planned([Exact], steps=3).evidence == Evidence(0.01, "measured")


def test_an_evaluator_declines_by_type():
    job = job_of(steps=3)
    evidence = plan(job, [method_of(power_law(job, "a"), form=Channel)], [Exact, Loose]).evidence
    assert evidence == Evidence(0.04, "bound", (Loose.note,))


def test_a_figure_within_the_noise_says_so():
    evidence = planned([variant(Exact, noise=lambda *_: 1.0), Loose], steps=3).evidence
    assert evidence.kind == "measured" and "rounding" in evidence.notes[0]


@pytest.mark.parametrize(
    ("traits", "best", "weighed"),
    [({"gates": 9}, "b", "ab"), ({"gates": 11}, "a", "ab"), ({"most_steps": 2}, "a", "ab")],
)
def test_the_cheapest_form_wins_and_one_that_fails_is_passed_over(traits, best, weighed):
    job = job_of()
    first = method_of(power_law(job, "a"))
    second = method_of(power_law(job, "b", **traits), form=type("Other", (PowerLaw,), {}))
    found = plan(job, [first, second], [Exact])
    assert found.candidate.choices["formula"] == best
    assert "".join(entry.candidate.choices["formula"] for entry in found.weighed) == weighed


def test_a_method_may_settle_its_own_steps():
    job = job_of()
    method = method_of(settled=lambda _: (power_law(job, "a"), 30))
    found = plan(job, [method], [Exact])
    assert (found.steps, found.evidence.value) == (30, pytest.approx(1e-4))


@pytest.mark.parametrize(
    ("evaluators", "options", "message"),
    [
        ([Exact], {"guarantee": "none"}, "needs steps"),
        ([Exact], {"error": 1e-18}, "floating point rounds"),
        ([Exact], {"time": 1e305}, "overflows"),
        ([Absent, Loose], {"guarantee": "measured"}, "too large to measure"),
        ([Short, Loose], {"guarantee": "measured"}, r"simulator allows.* 5.62e-03 \(measured\)"),
        ([Short, Loose], {"guarantee": "measured", "steps": 5}, "cannot be measured"),
        ([Exact], {"max_two_qubit": 9}, "smallest found has 10"),
        ([Exact], {"max_two_qubit": 30, "error": 1e-3}, "best reached is 1.00e-02"),
        ([Exact], {"max_two_qubit": 30, "steps": 4}, "take 40 two-qubit gates"),
        ([Short], {"traits": {"leftover": 0.1}}, "drop fewer terms"),
    ],
)
def test_a_refusal_names_its_cause(evaluators, options, message):
    with pytest.raises(InputError, match=message):
        planned(evaluators, **options)


def test_a_method_may_name_the_obstacle_and_no_method_is_one():
    job = job_of()
    with pytest.raises(InputError, match="out of reach: it is raining"):
        plan(job, [method_of(obstacle=lambda *_: "it is raining")], [Exact])
    with pytest.raises(InputError, match="does not apply"):
        plan(job, [], [Exact])
