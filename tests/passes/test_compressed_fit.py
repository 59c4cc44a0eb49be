import numpy as np
import pytest

from hamsim_compiler.driver.prepare import prepare_job
from hamsim_compiler.methods.factorised.formula import staggered
from hamsim_compiler.passes.grouping.fermionic.compressed import fit as fitting
from hamsim_compiler.passes.grouping.fermionic.compressed.loss import Loss
from hamsim_compiler.passes.grouping.fermionic.compressed.spectrum import spectrum_of
from hamsim_compiler.passes.grouping.fermionic.pairs import packed_integrals


@pytest.fixture(scope="module")
def molecule(h4_file):
    return prepare_job(h4_file, None, {}).evolution.molecule


def test_the_gradient_is_that_of_a_plain_sum_of_squares(molecule, rng):
    integrals = packed_integrals(molecule.two_body)
    loss = Loss.weighted(integrals, spectrum_of(molecule, 1.0), staggered((2, 2)), 1.0, 1)
    loss = Loss(integrals, loss.factors.astype(float), loss.wanted.astype(float), loss.pair_weights)
    start = fitting.Fit.empty(4, 2).resized(3, fitting.leading_roots(integrals), 0)
    fit, value = fitting.fit_fragments(loss, start, np.full(2, 1e-3), 3, with_shift=True)
    shifts = [np.multiply.outer(np.eye(4), own) for own in fit.shifts]
    x, y = (
        packed_integrals(fit.tensor(c) + shifts[c] + shifts[c].transpose(2, 3, 0, 1))
        for c in (0, 1)
    )
    (a, b, d), (first, second) = loss.factors.swapaxes(0, 1), loss.wanted.swapaxes(0, 1)
    assert value == pytest.approx(((a * x + b * y - first) ** 2 + (d * y - second) ** 2).sum())

    objective = fitting._Objective(loss, fit, np.full(2, 1e-3), True, None)
    turns, changes = rng.normal(size=(2, 3, 4, 4))
    parts = turns - turns.swapaxes(1, 2), changes + changes.swapaxes(1, 2), rng.normal(size=20)
    step = 1e-6 * np.concatenate([each.ravel() for each in parts])
    up, down = (objective(objective.moved(objective.start, sign * step))[0] for sign in (1, -1))
    assert (up - down) / 2 == pytest.approx(objective(objective.start)[1] @ step, rel=1e-5)


def test_a_planted_factorisation_is_found(rng):
    bases = np.linalg.qr(rng.normal(size=(1, 4, 4)))[0]
    couplings = rng.normal(size=(1, 4, 4))
    planted = fitting.Fit(bases, couplings + couplings.swapaxes(1, 2), np.zeros(1, int), bases)
    loss = Loss.uniform(packed_integrals(planted.tensor(0)))
    start = fitting.Fit.empty(4, 1).resized(1, fitting.leading_roots(loss.integrals), 0)
    found, _ = fitting.fit_fragments(loss, start, np.zeros(1), 200, with_shift=False)
    assert np.allclose(found.tensor(0), planted.tensor(0), atol=1e-6)


@pytest.mark.parametrize("rates", [(2, 2, 2), (8, 4, 2), (4, 4, 6)])
def test_even_rates_give_each_group_a_symmetric_whole_step(rates):
    for moments, shares in staggered(rates):
        assert np.allclose(moments + moments[::-1], 1)
        assert shares.sum() == pytest.approx(1)
