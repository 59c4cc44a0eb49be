import pytest

from hamsim_compiler.planner.steps import fewest_steps


def search(error, **arguments):
    defaults = {"order": 2, "target": 1e-3, "start": 1, "most": 10**9, "lookback": lambda _: 0}
    return fewest_steps(error, **defaults | arguments)


@pytest.mark.parametrize("true_order", [0.5, 2, 9])
@pytest.mark.parametrize("start", [1, 10**9])
def test_the_step_search_does_not_depend_on_the_law(true_order, start):
    assert search(lambda steps: 1e-3 * (12345 / steps) ** true_order, start=start) == 12345


def test_the_step_search_looks_behind_a_resonance():
    def error(steps):
        return 5e-4 if steps == 6 or steps >= 11 else 0.01

    assert search(error, lookback=lambda _: 8) == 6
    assert search(error, lookback=lambda _: 8, start=9, most=9) == 6
    assert search(error, lookback=lambda _: 8, start=5, most=5) is None
