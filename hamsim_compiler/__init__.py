"""hamsim: a compiler for Hamiltonian simulation.

    import hamsim_compiler as hc

    result = hc.compile("lih", time=1.0, error=1e-3)
    result.circuit, result.qasm(), result.report

The names in ``__all__`` are the public interface. The subpackages are internal.
"""

from __future__ import annotations

import importlib
from typing import TYPE_CHECKING, Any

from hamsim_compiler._version import __version__
from hamsim_compiler.exceptions import InputError

if TYPE_CHECKING:
    from hamsim_compiler.api.black_box import BlackBox, Oracle
    from hamsim_compiler.api.combination import LinearCombination, linear_combination
    from hamsim_compiler.api.comparison import errors
    from hamsim_compiler.api.compilation import Result, compile
    from hamsim_compiler.api.estimation import estimate
    from hamsim_compiler.api.inspection import inspect
    from hamsim_compiler.api.running import fetch, run
    from hamsim_compiler.api.scanning import scan
    from hamsim_compiler.api.verification import verify
    from hamsim_compiler.report.records import (
        Comparison,
        Estimate,
        Inspection,
        Report,
        Run,
        Scan,
        Verification,
    )

__all__ = [
    "BlackBox",
    "Comparison",
    "Estimate",
    "InputError",
    "Inspection",
    "LinearCombination",
    "Oracle",
    "Report",
    "Result",
    "Run",
    "Scan",
    "Verification",
    "__version__",
    "compile",
    "errors",
    "estimate",
    "fetch",
    "inspect",
    "linear_combination",
    "run",
    "scan",
    "verify",
]

# Numba and Qiskit take a second to import, which `hamsim --help` should not wait for.
_LAZY = {
    "Comparison": "report.records",
    "Inspection": "report.records",
    "Report": "report.records",
    "Result": "api.compilation",
    "Verification": "report.records",
    "compile": "api.compilation",
    "errors": "api.comparison",
    "inspect": "api.inspection",
    "Run": "report.records",
    "fetch": "api.running",
    "run": "api.running",
    "Estimate": "report.records",
    "LinearCombination": "api.combination",
    "estimate": "api.estimation",
    "linear_combination": "api.combination",
    "BlackBox": "api.black_box",
    "Oracle": "api.black_box",
    "Scan": "report.records",
    "scan": "api.scanning",
    "verify": "api.verification",
}


def __getattr__(name: str) -> Any:
    if name not in _LAZY:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    return getattr(importlib.import_module(f"{__name__}.{_LAZY[name]}"), name)


def __dir__() -> list[str]:
    return list(__all__)
