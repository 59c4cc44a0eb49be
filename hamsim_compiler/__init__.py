"""hamsim: a compiler for Hamiltonian simulation.

    import hamsim_compiler as hc

    result = hc.compile("lih", time=1.0, error=1e-3)
    result.circuit, result.qasm(), result.report

The manual shows the public interface. The subpackages are internal.
"""

from __future__ import annotations

import importlib
from typing import TYPE_CHECKING, Any

from hamsim_compiler._version import __version__
from hamsim_compiler.exceptions import InputError

if TYPE_CHECKING:
    from hamsim_compiler.api.combination import LinearCombination, linear_combination
    from hamsim_compiler.api.comparison import errors
    from hamsim_compiler.api.compilation import Result, compile
    from hamsim_compiler.api.estimation import estimate, read_energy
    from hamsim_compiler.api.inspection import inspect
    from hamsim_compiler.api.levels import analyse, energy
    from hamsim_compiler.api.running import fetch, run
    from hamsim_compiler.api.scanning import scan
    from hamsim_compiler.api.spectra import spectrum
    from hamsim_compiler.api.verification import verify
    from hamsim_compiler.driver.black_box import BlackBox, Oracle
    from hamsim_compiler.report.comparison import Comparison
    from hamsim_compiler.report.compilation import Report
    from hamsim_compiler.report.energy import Energy
    from hamsim_compiler.report.estimate import Estimate
    from hamsim_compiler.report.inspection import Inspection
    from hamsim_compiler.report.runs import Run
    from hamsim_compiler.report.scans import Scan
    from hamsim_compiler.report.spectrum import Spectrum
    from hamsim_compiler.report.verification import Verification

__all__ = [
    "BlackBox",
    "Comparison",
    "Energy",
    "Estimate",
    "InputError",
    "Inspection",
    "LinearCombination",
    "Oracle",
    "Report",
    "Result",
    "Run",
    "Scan",
    "Spectrum",
    "Verification",
    "__version__",
    "analyse",
    "compile",
    "energy",
    "errors",
    "estimate",
    "fetch",
    "inspect",
    "linear_combination",
    "read_energy",
    "run",
    "scan",
    "spectrum",
    "verify",
]

# Numba and Qiskit take a second to import, which `hamsim --help` should not wait for.
_LAZY = {
    "Comparison": "report.comparison",
    "Inspection": "report.inspection",
    "Report": "report.compilation",
    "Result": "api.compilation",
    "Verification": "report.verification",
    "compile": "api.compilation",
    "errors": "api.comparison",
    "inspect": "api.inspection",
    "Energy": "report.energy",
    "analyse": "api.levels",
    "energy": "api.levels",
    "Spectrum": "report.spectrum",
    "spectrum": "api.spectra",
    "Run": "report.runs",
    "fetch": "api.running",
    "run": "api.running",
    "Estimate": "report.estimate",
    "LinearCombination": "api.combination",
    "estimate": "api.estimation",
    "read_energy": "api.estimation",
    "linear_combination": "api.combination",
    "BlackBox": "driver.black_box",
    "Oracle": "driver.black_box",
    "Scan": "report.scans",
    "scan": "api.scanning",
    "verify": "api.verification",
}


def __getattr__(name: str) -> Any:
    if name not in _LAZY:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    return getattr(importlib.import_module(f"{__name__}.{_LAZY[name]}"), name)


def __dir__() -> list[str]:
    return list(__all__)
