"""From the raw shots of a job to counts, and to the Estimator's values with true standard errors.

The Estimator's own errors leave out the covariance of terms that share shots, and the noise of its
readout calibration. So the shots are resampled, and its analysis is repeated on each sample.
"""

import math
import warnings
from typing import Any, NamedTuple

import numpy as np

from hamsim_compiler.backends.ibm import client
from hamsim_compiler.backends.sampling import ENOUGH_TWIRLS, Shots, shots_of
from hamsim_compiler.ir.bits import Reals
from hamsim_compiler.progress import tracked

# A standard error from n samples is uncertain by 1 / sqrt(2n): 4% to 11% here. In that range, as
# many are taken as need about a second. Work is in bits read, by timings of H2 on a fake device.
_FEWEST_SAMPLES, _MOST_SAMPLES = 40, 400
_WORK, _TERM_WORK, _FIT_WORK = 1e8, 2e4, 3e5


class Mean(NamedTuple):
    """An expectation value, from ``shots`` in each basis and at each noise factor."""

    value: float
    error: float
    shots: int
    is_extrapolated: bool


def decoded(text: str) -> Any:
    """The raw result in the service's answer."""
    client("reading a job's result")
    from qiskit_ibm_runtime.decoders.executor.decoder import ExecutorResultDecoder

    return ExecutorResultDecoder.decode(text)


def samples_of(raw: Any, register: str) -> list[Shots]:
    """For each circuit of a Sampler job."""
    from qiskit_ibm_runtime.decoders.executor_sampler.decoder import ClientSideSamplerResultDecoder

    shapes, results = (
        [item[register].shape for item in raw],
        ClientSideSamplerResultDecoder.decode(raw),
    )
    for shape, result in zip(shapes, results, strict=True):
        if "num_randomizations" in result.metadata:  # The client gives all the first one's number.
            result.metadata["num_randomizations"] = shape[0]
    return shots_of(results, register)


def means_of(raw: Any) -> list[Mean]:
    """For each observable of an Estimator job."""
    twirls, *_, shots, _ = raw[0]["_meas"].shape
    tasks = raw.passthrough_data["qiskit_mitigation"]
    terms = sum(len(task.get("observables", ())) for task in tasks)
    resilience = raw.passthrough_data["post_processor"]["options"]["resilience"]
    is_extrapolated = bool(resilience["zne_mitigation"])
    work = terms * (_TERM_WORK + _FIT_WORK * is_extrapolated + twirls * shots)
    work += sum(item["_meas"].size for item in raw)
    count = min(max(int(_WORK / work), _FEWEST_SAMPLES), _MOST_SAMPLES)
    generator, errors = np.random.default_rng(0), []
    for by_twirl in [True] * (twirls > 1) + [False] * (twirls < ENOUGH_TWIRLS and shots > 1):
        rounds = tracked(range(count), "finding standard errors")
        samples = [_values(raw, [_resampled(i, generator, by_twirl) for i in raw]) for _ in rounds]
        errors.append(np.std(samples, axis=0, ddof=1))
    values = _values(raw, [dict(item) for item in raw])
    largest = np.max(errors, axis=0) if errors else np.full(len(values), math.nan)
    return [
        Mean(float(value), float(error), twirls * shots, is_extrapolated)
        for value, error in zip(values, largest, strict=True)
    ]


def _values(raw: Any, items: list[dict[str, Any]]) -> Reals:
    """What the Estimator makes of these shots, in place of the result's own."""
    from qiskit_ibm_runtime.decoders.executor_estimator.decoder import ClientSideEstimatorDecoder

    result = type(raw)([type(raw[0])(item) for item in items], raw.metadata, raw.passthrough_data)
    with warnings.catch_warnings(action="ignore"):
        return np.array([float(pub.data.evs) for pub in ClientSideEstimatorDecoder.decode(result)])


def _resampled(item: Any, generator: np.random.Generator, by_twirl: bool) -> dict[str, Any]:
    """A bootstrap sample of twirls, or of shots. Drawing n - 1 makes its variance unbiased."""
    twirls, *_, shots, _ = item["_meas"].shape
    if by_twirl and twirls > 1:
        drawn = generator.integers(twirls, size=twirls - 1)
        return {name: array[drawn] for name, array in item.items()}
    drawn = generator.integers(shots, size=max(shots - 1, 1))
    return dict(item) | {"_meas": item["_meas"].take(drawn, axis=-2)}
