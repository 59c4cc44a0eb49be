import pickle

import pytest

import hamsim_compiler as hc


def by_weight(terms):
    return (terms.paulis.x | terms.paulis.z).sum(axis=1)


def strang(groups):
    return [(k, 0.5) for k in [*range(groups), *reversed(range(groups))]]


def test_a_grouping_and_a_formula_can_be_functions():
    result = hc.compile("ising-3", grouping=by_weight, formula=strang, steps=2, metric="operator")
    weights = [3 - label.count("I") for label, _ in result.rotations()]
    assert weights == ([1] * 3 + [2] * 4 + [1] * 3) * 2
    assert hc.verify("ising-3", circuit=result.circuit).error == pytest.approx(
        result.report.error.value
    )
    searched = hc.compile("h2", formula=lambda count: strang(count), order=2)
    assert hc.verify("h2", circuit=pickle.loads(pickle.dumps(searched)).circuit).passed
    assert hc.verify("h4", grouping=by_weight, error=0.01).passed


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"grouping": lambda terms: [0]}, "each of 14 terms"),
        ({"formula": lambda count: [(0, 1)]}, "group 1 add up to 0"),
        ({"formula": lambda count: [(count, 1)]}, "must list pairs"),
        ({"grouping": "custom"}, "pass that again"),
    ],
)
def test_bad_functions_are_refused(options, message):
    with pytest.raises(hc.InputError, match=message):
        hc.compile("h2", **options)
