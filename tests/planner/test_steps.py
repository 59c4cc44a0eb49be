import pytest

from hamsim_compiler.planner.steps import fewest_steps, near_smallest_size


def search(error, **arguments):
    defaults = {"order": 2, "target": 1e-3, "start": 1, "most": 10**9}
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


def dear_search(error, target):
    return near_smallest_size(
        error, target=target, start=3, sizes=range(1, 10**4), must_hurry=lambda: False
    )


@pytest.mark.parametrize("power", [0.9, 1.4, 2.5])
def test_few_dear_trials_end_near_the_smallest_size(power):
    tried = []

    def error(size):
        tried.append(size)
        return (size / 150) ** -power

    assert 150 <= dear_search(error, 1.0) <= 160
    assert len(tried) <= 7


@pytest.mark.parametrize(("level", "passes"), [(1.3e-3, True), (3e-3, False)])
def test_dear_trials_cross_a_plateau_only_near_the_target(level, passes):
    assert bool(dear_search(lambda size: level if size < 60 else 9e-4, 1e-3)) == passes
