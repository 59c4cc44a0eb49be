import itertools

import pytest

from hamsim_compiler import InputError
from hamsim_compiler.planner.selection import Selection
from tests.planner.fakes import Exact, job_of, power_law, variant


def winner(job, *candidates, evaluator=Exact):
    selection = Selection(evaluator(job.evolution, job.accuracy, job.search, 1.0))
    for candidate in candidates:
        selection.enter(candidate)
    best = selection.best
    return best and (best.candidate.choices["formula"], best.steps)


@pytest.mark.parametrize(
    ("error", "best"), [(0.1, ("first", 1)), (1e-3, ("second", 10)), (1e-7, ("fourth", 31))]
)
def test_the_cheapest_wins_in_any_order_of_entry(error, best):
    job = job_of(error=error)
    candidates = [
        power_law(job, "first", order=1, gates=5),
        power_law(job, "second", order=2, gates=10),
        power_law(job, "fourth", order=4, gates=50),
    ]
    assert {winner(job, *each) for each in itertools.permutations(candidates)} == {best}


@pytest.mark.parametrize(("objective", "best"), [("two-qubit", "tie"), ("rotations", "turns")])
def test_the_objective_decides_and_the_other_count_breaks_ties(objective, best):
    job = job_of(objective=objective)
    counts = {"gates": (5, 20), "tie": (5, 19), "turns": (20, 5)}
    candidates = (power_law(job, k, gates=g, rotations=r) for k, (g, r) in counts.items())
    assert winner(job, *candidates) == (best, 10)


def test_a_margin_takes_more_steps():
    job = job_of()
    assert winner(job, power_law(job, "a"), evaluator=variant(Exact, margin=4)) == ("a", 19)


def test_within_a_budget_of_gates_the_most_accurate_wins():
    job = job_of(max_two_qubit=100)
    second, fourth = power_law(job, "second"), power_law(job, "fourth", order=4, gates=25)
    assert winner(job, second) == ("second", 10)
    assert winner(job, second, fourth) == winner(job, fourth, second) == ("fourth", 4)


@pytest.mark.parametrize(("most", "best"), [(9, None), (10, ("a", 10))])
def test_the_limits_on_the_steps_are_kept(most, best):
    job, short = job_of(), variant(Exact, can_evaluate=lambda _, c, steps: steps <= most)
    assert winner(job, power_law(job, "a", most_steps=most)) == best
    assert winner(job, power_law(job, "a"), evaluator=short) == best


def test_a_candidate_that_cannot_win_is_never_evaluated():
    job = job_of()
    costly = power_law(job, "costly", constant=None, gates=101)
    assert winner(job, power_law(job, "a"), costly) == ("a", 10)


def test_a_control_that_needs_symmetry_takes_only_what_has_it():
    job = job_of("1 X0 + 1 Y0", directional=True)
    assert winner(job, power_law(job, "a", is_symmetric=True)) == ("a", 10)
    assert winner(job, power_law(job, "a", constant=0, exact=True)) == ("a", 1)
    with pytest.raises(InputError, match="symmetric formula, and 'a' is not"):
        winner(job, power_law(job, "a"))
