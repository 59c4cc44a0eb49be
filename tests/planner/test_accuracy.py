import dataclasses
import math
from dataclasses import replace

import pytest

from tests.planner.fakes import job_of


def test_the_formula_has_the_whole_error_unless_something_else_needs_some():
    default, given = job_of().accuracy, job_of(error=0.1).accuracy
    assert (default.formula_error, default.is_given) == (1e-3, False)
    assert (given.formula_error, given.is_given) == (0.1, True)
    assert (given.within(0.04).error, given.within(0.04).formula_error) == (0.1, 0.04)


def test_phase_estimation_takes_half_the_gap_between_outcomes():
    own = job_of("h2", phase_estimation=True, phase_bits=6, time=0.5, error=0.1).accuracy
    # The directional control doubles the phase, so the outcomes span an energy of π / time.
    assert own.resolution == pytest.approx(math.pi / 0.5 / 2**6 / 2)
    assert own.formula_error + own.resolution == pytest.approx(own.error) == 0.1


def test_the_values_are_frozen_and_lead_back_to_the_options():
    job = job_of("h2", error=0.1, mapping="parity")
    for value in (job.evolution, job.accuracy, job.machine):
        with pytest.raises(dataclasses.FrozenInstanceError):
            value.error = 1
    other = job.on(replace(job.system, taper=True)).searching(order=4)
    assert dict(other.options) == dict(job.options) | {"taper": True, "order": 4}
    assert other.evolution.is_pinned and not job.evolution.is_pinned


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
    job = job_of("h2", time=-3, **options)
    evolution, accuracy = job.evolution, job.accuracy
    assert (accuracy.counts_phase, accuracy.phase_rounding(evolution) > 0) == (
        counts_phase,
        counts_phase,
    )
    assert (accuracy.drift_time(evolution), bool(evolution.states)) == (drift_time, has_state)
