import itertools
import math
import os
import subprocess
import sys

import pytest

from hamsim_compiler.exceptions import InputError
from hamsim_compiler.experiments.estimate.physical import check_physical, physical_cost
from hamsim_compiler.report.text import aligned


@pytest.mark.parametrize("rate", [1e-3, 1e-4])
@pytest.mark.parametrize(
    ("qubits", "t_gates", "toffolis"),
    [
        (5, 10**3, 0),
        (150, 10**5, 10**7),
        (2000, 0, 10**10),
        (300, 10**16, 0),
        (300, 0, 10**16),
        (10**5, 10**20, 0),
    ],
)
def test_against_the_formulas_of_beverland_et_al(qubits, t_gates, toffolis, rate):
    found = physical_cost(
        qubits=qubits, t_gates=t_gates, toffolis=toffolis, measurements=20, error_rate=rate
    )
    tiles, cycles = 2 * qubits + math.ceil(math.sqrt(8 * qubits)) + 1, 20 + t_gates + 3 * toffolis
    # Half of the 1% goes to the tiles, and half to the T states.
    distance = next(
        d
        for d in itertools.count(1, 2)
        if tiles * cycles * 0.03 * (rate / 0.01) ** ((d + 1) / 2) <= 0.005
    )
    assert found.code_distance == distance
    assert found.seconds == pytest.approx(cycles * distance * (4 * 50e-9 + 2 * 100e-9))
    assert found.qubits * (1 - found.factory_share) == pytest.approx(tiles * 2 * distance**2)
    # A round of 15-to-1 distillation takes 11 to 13 cycles, and the factories must keep up.
    assert 5 <= found.factories <= 30


def test_the_rows_say_what_is_estimated_and_assumed():
    text = aligned(physical_cost(qubits=100, t_gates=10**9, error_rate=1e-3).rows())
    assert "2.78 hours (estimated)" in text  # 1e9 cycles of 25 rounds of 400 ns.
    assert "surface code, an error rate of 0.001" in text


def test_clifford_gates_need_no_factory():
    found = physical_cost(qubits=2, t_gates=0, error_rate=1e-3)
    assert (found.factories, found.factory_share) == (0, 0)


@pytest.mark.parametrize("rate", [0.01, 0.5, 0.0, -1e-3, math.nan])
def test_an_error_rate_must_be_below_the_threshold(rate):
    with pytest.raises(InputError, match=r"threshold of 0\.01, such as 1e-3"):
        check_physical(rate)


def test_a_rate_near_the_threshold_names_one_that_would_do():
    counts = {"qubits": 1000, "t_gates": 10**12}
    with pytest.raises(InputError, match=r"physical 0\.003 would do"):
        physical_cost(**counts, error_rate=9e-3)
    assert physical_cost(**counts, error_rate=3e-3).code_distance < 100


def test_a_missing_extra_is_named(monkeypatch):
    monkeypatch.setitem(sys.modules, "qdk.estimator", None)
    with pytest.raises(InputError, match="its extra 'physical'"):
        check_physical(1e-3)


def test_telemetry_is_off():
    code = (
        "import os, sys\n"
        "from hamsim_compiler.experiments.estimate.physical import check_physical\n"
        "check_physical(1e-3)\n"
        # This skips the handler that sends at exit, so that not even a failure sends anything.
        "os._exit(int(sys.modules['qdk.telemetry'].TELEMETRY_ENABLED))"
    )
    clean = {name: value for name, value in os.environ.items() if "TELEMETRY" not in name}
    assert subprocess.run([sys.executable, "-c", code], env=clean, timeout=50).returncode == 0
