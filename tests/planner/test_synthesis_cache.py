import numpy as np
import pytest

from hamsim_compiler.planner.synthesis_cache import SynthesisCache, joined
from tests.planner.fakes import job_of

TERMS = "1 Z0 Z1 + 0.5 X0 + 0.003 X1 + 0.001 Y0 Y1"


def cache_of(source=TERMS, **options):
    job = job_of(source, **options)
    return SynthesisCache(job.evolution, job.accuracy, job.machine, job.search)


def test_each_synthesis_is_made_once():
    cache, terms = cache_of(), np.arange(4)
    first = cache.portfolio(terms, "none", "given")
    assert cache.portfolio(terms.copy(), "none", "given") is first
    others = [(terms[:3], "none", "given"), (terms, "diagonal", "given"), (terms, "none", "free")]
    assert all(cache.portfolio(*key) is not first for key in others)


@pytest.mark.parametrize(
    ("drop", "options", "lacking"),
    [
        (None, {}, (0, 0)),
        (0.2, {}, (0.001, 1)),
        (0.5, {}, (0.004, 2)),
        (0.5, {"time": -2}, (0.001, 1)),
        (0.5, {"time": 2, "metric": "energy"}, (0.004, 2)),
    ],
)
def test_dropping_keeps_to_its_share_of_the_error(drop, options, lacking):
    cache = cache_of(error=0.01, **options)
    assert cache.lacking(cache.kept(drop)) == pytest.approx(lacking)


def test_without_time_there_are_no_terms():
    assert (len(cache_of().hamiltonian), len(cache_of(time=0).hamiltonian)) == (4, 0)


def test_hydrogen_has_one_excitation_of_four_terms():
    assert sorted(cache_of("h2").excitations) == [-1] * 10 + [0] * 4


def test_joined_loops_keep_their_own_terms():
    cache, places = cache_of(), {"large": np.arange(2), "small": np.arange(2, 4)}
    step = joined([cache.loop(name, terms, "none", "given") for name, terms in places.items()])
    for name, terms in places.items():
        expected = cache.hamiltonian.coefficients[terms]
        assert sorted(step.parts[name].terms.coefficients) == sorted(expected)
