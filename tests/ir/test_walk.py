import math

import pytest

from hamsim_compiler.ir.schedule import Repeat, Sequence, Sweep, occurrences, shares, walk
from hamsim_compiler.methods.sparse.formula import over_fragments


def test_each_part_of_a_strang_step_has_its_own_clock():
    a, b = Sweep("a"), Sweep("b")
    step = Sequence("step", ((a, 0.5), (b, 1.0), (a, 0.5)))
    root = Sequence("evolution", ((Repeat(step, 2), 0.5),))
    first, second = [(a, 3, 1), (b, 3, 2), (a, 4, 1)], [(a, 5, 1), (b, 5, 2), (a, 6, 1)]
    assert list(walk(root, 4.0, start=3.0)) == first + second
    assert occurrences(root) == {a: 4, b: 2} and shares(root) == {(a, 0.25): 4, (b, 0.5): 2}


@pytest.mark.parametrize("formula", ["suzuki", "blanes-moan"])
def test_the_sweeps_of_a_part_integrate_a_function_over_the_interval(formula):
    found = list(walk(over_fragments(3, formula, 4, 20), -1.0, start=2.0))
    for part in {each.sweep for each in found}:
        midpoints = (math.cos(t + dt / 2) * dt for sweep, t, dt in found if sweep == part)
        assert sum(midpoints) == pytest.approx(math.sin(1) - math.sin(2), abs=1e-5)
