"""Physical qubits and run time on a surface code (Beverland et al. 2022), by ``qdk``."""

import functools
import math
import os
from types import ModuleType
from typing import Any

from hamsim_compiler.exceptions import InputError, missing_extra
from hamsim_compiler.report.estimate import PhysicalCost

_THRESHOLD = 0.01
_FAILURE = 0.01
# The estimator's own limit of 50 would turn away most molecules at an error rate of 3e-3.
_MOST_DISTANCE = 99
# It keeps nanoseconds, and tiles times cycles, in 64 bits that silently wrap round. So it gets one
# of several equal slices of a long run, with that slice's share of the failures.
_SLICE = 10**10
_OPERATIONS = ("oneQubitMeasurement", "oneQubitGate", "twoQubitGate", "tGate", "idle")
_LOWER_RATES = (5e-3, 3e-3, 2e-3, 1e-3, 1e-4)


def check_physical(error_rate: float) -> None:
    """Refuse at once what ``physical_cost`` would refuse for any counts."""
    if not 0 < error_rate < _THRESHOLD:
        raise InputError(
            f"physical must be an error rate above 0 and below the surface code's threshold of "
            f"{_THRESHOLD:g}, such as 1e-3, not {error_rate:g}"
        )
    _estimator()


def physical_cost(
    *, qubits: int, t_gates: int, toffolis: int = 0, measurements: int = 0, error_rate: float
) -> PhysicalCost:
    """The cost of these logical counts. ``t_gates`` leaves out those within the Toffolis."""
    check_physical(error_rate)
    slices = 1 + (t_gates + toffolis + measurements) // _SLICE
    counts = {
        "numQubits": int(qubits),
        "tCount": math.ceil(t_gates / slices),
        "cczCount": math.ceil(toffolis / slices),
        "measurementCount": max(1, math.ceil(measurements / slices)),
    }
    at_rate = functools.partial(_estimated, counts, _FAILURE / slices)
    if (found := at_rate(error_rate)) is None:
        lower = (rate for rate in _LOWER_RATES if rate < error_rate and at_rate(rate))
        raise InputError(
            f"at an error rate of {error_rate:g}, no surface code and T factory up to distance "
            f"{_MOST_DISTANCE} suffice; "
            + next((f"physical {rate:g} would do" for rate in lower), "allow a larger error")
        )
    total, parts = found["physicalCounts"]["physicalQubits"], found["physicalCounts"]["breakdown"]
    return PhysicalCost(
        error_rate=error_rate,
        qubits=total,
        seconds=slices * found["physicalCounts"]["runtime"] / 1e9,
        code_distance=found["logicalQubit"]["codeDistance"],
        factories=parts["numTfactories"],
        factory_share=parts["physicalQubitsForTfactories"] / total,
        assumptions=(
            f"a surface code, an error rate of {error_rate:g}, 50 ns gates, 100 ns measurements, "
            f"one T gate or Toffoli at a time, and a {_FAILURE:.0%} chance of a fault in all"
        ),
    )


def _estimated(counts: dict[str, int], failure: float, error_rate: float) -> Any:
    """The estimator's result, or None if it finds no code or no factory."""
    estimator, rates = _estimator(), {f"{name}ErrorRate": error_rate for name in _OPERATIONS}
    machine = {
        "qubitParams": {"name": "qubit_gate_ns_e3", **rates},
        "qecScheme": {"name": "surface_code", "maxCodeDistance": _MOST_DISTANCE},
        "errorBudget": failure,
    }
    try:
        return estimator.LogicalCounts(counts).estimate(machine)
    except estimator.EstimatorError:
        return None


def _estimator() -> ModuleType:
    # The package reads this once, as it is imported, and would otherwise report that very import.
    os.environ["QDK_PYTHON_TELEMETRY"] = "none"
    try:
        # Its successor, qdk.qre, needs pandas and keeps a cache in the home folder.
        import qdk.estimator
    except ImportError:
        raise missing_extra("physical", "the package qdk", "physical") from None
    module: ModuleType = qdk.estimator
    return module
