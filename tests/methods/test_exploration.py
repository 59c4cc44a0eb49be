from dataclasses import replace

import numpy as np

from hamsim_compiler.driver.prepare import prepare_job
from hamsim_compiler.methods.multirate.allocation import Draft
from hamsim_compiler.methods.multirate.exploration import Explorer
from hamsim_compiler.methods.multirate.formula import Rule
from hamsim_compiler.methods.multirate.quick_evaluator import QuickEvaluator
from hamsim_compiler.methods.multirate.surrogate import Surrogate
from hamsim_compiler.planner.synthesis_cache import SynthesisCache


def test_excitations_that_the_model_cannot_see_are_not_dropped_for_free(h4_file):
    job = prepare_job(h4_file, None, {"effort": 0})
    cache = SynthesisCache(job.evolution, job.accuracy, job.machine, job.search)
    quick = QuickEvaluator.of(job.evolution, job.accuracy)
    blind = replace(quick, states=quick.states[:1], amplitudes=np.ones(1))
    surrogate = Surrogate(cache, blind, ("tiers", "free"), "two-qubit")
    lavish = surrogate.allocator.spend(Draft((Rule(40, 2, 2),), np.inf))
    assert surrogate.figures(lavish)[1] > 2e-3
    explorer = Explorer(surrogate, cache, 1e-3)
    explorer.explore(1e-3, 1.0)
    assert min(error for _, error in explorer.found.values()) < 1e-3
