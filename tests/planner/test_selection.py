import itertools

import pytest

from hamsim_compiler import InputError
from hamsim_compiler.planner.selection import Selection
from tests.planner.fakes import Exact, power_law, problem_of, variant


def winner(problem, *candidates, evaluator=Exact):
    selection = Selection(problem, evaluator(problem, 1.0))
    for candidate in candidates:
        selection.enter(candidate)
    best = selection.best
    return best and (best.candidate.choices["formula"], best.steps)


@pytest.mark.parametrize(
    ("error", "best"), [(0.1, ("first", 1)), (1e-3, ("second", 10)), (1e-7, ("fourth", 31))]
)
def test_the_cheapest_wins_in_any_order_of_entry(error, best):
    problem = problem_of(error=error)
    candidates = [
        power_law(problem, "first", order=1, gates=5),
        power_law(problem, "second", order=2, gates=10),
        power_law(problem, "fourth", order=4, gates=50),
    ]
    assert {winner(problem, *each) for each in itertools.permutations(candidates)} == {best}


@pytest.mark.parametrize(("objective", "best"), [("two-qubit", "tie"), ("rotations", "turns")])
def test_the_objective_decides_and_the_other_count_breaks_ties(objective, best):
    problem = problem_of(objective=objective)
    counts = {"gates": (5, 20), "tie": (5, 19), "turns": (20, 5)}
    candidates = (power_law(problem, k, gates=g, rotations=r) for k, (g, r) in counts.items())
    assert winner(problem, *candidates) == (best, 10)


def test_a_margin_takes_more_steps():
    problem = problem_of()
    assert winner(problem, power_law(problem, "a"), evaluator=variant(Exact, margin=4)) == ("a", 19)


def test_within_a_budget_of_gates_the_most_accurate_wins():
    problem = problem_of(max_two_qubit=100)
    second, fourth = power_law(problem, "second"), power_law(problem, "fourth", order=4, gates=25)
    assert winner(problem, second) == ("second", 10)
    assert winner(problem, second, fourth) == winner(problem, fourth, second) == ("fourth", 4)


@pytest.mark.parametrize(("most", "best"), [(9, None), (10, ("a", 10))])
def test_the_limits_on_the_steps_are_kept(most, best):
    problem, short = problem_of(), variant(Exact, can_evaluate=lambda _, c, steps: steps <= most)
    assert winner(problem, power_law(problem, "a", most_steps=most)) == best
    assert winner(problem, power_law(problem, "a"), evaluator=short) == best


def test_a_candidate_that_cannot_win_is_never_evaluated():
    problem = problem_of()
    costly = power_law(problem, "costly", constant=None, gates=101)
    assert winner(problem, power_law(problem, "a"), costly) == ("a", 10)


def test_a_control_that_needs_symmetry_takes_only_what_has_it():
    problem = problem_of("1 X0 + 1 Y0", directional=True)
    assert winner(problem, power_law(problem, "a", is_symmetric=True)) == ("a", 10)
    assert winner(problem, power_law(problem, "a", constant=0, exact=True)) == ("a", 1)
    with pytest.raises(InputError, match="symmetric formula, and 'a' is not"):
        winner(problem, power_law(problem, "a"))
