import math

import pytest

from hamsim_compiler.planner.problem import ErrorBudget
from tests.planner.fakes import problem_of


def test_the_formula_has_the_whole_error_unless_something_else_needs_some():
    assert problem_of().budget == ErrorBudget(1e-3, 1e-3, 0.0, is_given=False)
    assert problem_of(error=0.1).budget == ErrorBudget(0.1, 0.1, 0.0, is_given=True)


def test_phase_estimation_takes_half_the_gap_between_outcomes():
    budget = problem_of("h2", phase_estimation=True, phase_bits=6, time=0.5, error=0.1).budget
    # The directional control doubles the phase, so the outcomes span an energy of π / time.
    assert budget.resolution == pytest.approx(math.pi / 0.5 / 2**6 / 2)
    assert budget.formula + budget.resolution == pytest.approx(budget.total) == 0.1


def test_a_narrower_problem_keeps_the_total_and_leaves_the_first_alone():
    problem = problem_of(error=0.1)
    narrower = problem.within(0.04).searching(order=4)
    assert (narrower.budget, narrower.search.order) == (ErrorBudget(0.1, 0.04), 4)
    assert (problem.budget, problem.search.order) == (ErrorBudget(0.1, 0.1), None)


@pytest.mark.parametrize(
    ("options", "counts_phase", "drift_time", "has_state"),
    [
        ({"metric": "state"}, False, 3, True),
        ({"metric": "state", "controlled": True}, True, 3, True),
        ({"metric": "operator"}, True, 3, False),
        ({"metric": "energy"}, False, 1, True),
    ],
)
def test_the_metric_says_what_counts_as_error(options, counts_phase, drift_time, has_state):
    problem = problem_of("h2", time=-3, **options)
    assert (problem.counts_phase, problem.phase_rounding > 0) == (counts_phase, counts_phase)
    assert (problem.drift_time, problem.state is not None) == (drift_time, has_state)
