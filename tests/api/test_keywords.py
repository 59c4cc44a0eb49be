"""The options' types, as a user's type checker sees them."""

import os
import re
import subprocess
import sys
from pathlib import Path

from tools import keywords

ROOT = Path(__file__).parents[2]
FUNCTIONS = ("compile", "verify", "inspect", "errors", "estimate", "run")
RIGHT = [
    *(f'hc.{name}("h2", error=1e-2, time=2, mapping="parity", taper=True)' for name in FUNCTIONS),
    'hc.compile("h2", time=Parameter("t"), steps=3)',
    'hc.compile("h2", formula="split", groups=[4], rates=(2, 1), orders="2,2")',
    'hc.compile("h2", config=Path("recipe.toml"), steps="auto", order=None)',
    'hc.compile("lih", active_space=(2, 3), frozen_core=True, phase_estimation=True)',
    'hc.compile("h2", grouping=lambda terms: [0] * len(terms))',
    'hc.errors("h2", grouping=["fc-si", "lr"], figure="alpha")',
    'hc.run("h2", times=[0.5, 1], shots=10, backend="aer")',
]
WRONG = {
    **{f'hc.{name}("h2", eror=1e-2)': "call-arg" for name in FUNCTIONS},
    'hc.compile("h2", mapping="bravyi")': "arg-type",
    'hc.compile("h2", steps=2.5)': "arg-type",
    'hc.compile("h2", time="1")': "arg-type",
}
PROGRAM = """from pathlib import Path
import hamsim_compiler as hc
class Parameter:
    def __init__(self, name: str) -> None: ...
    @property
    def name(self) -> str: return "Qiskit's is not imported, which keeps the check quick."
"""
# Only the public signatures and their types are followed.
SETTINGS = """[mypy]
follow_imports = skip
[mypy-hamsim_compiler,hamsim_compiler.api.*,hamsim_compiler.options.keywords]
follow_imports = silent
[mypy-numpy.*]
follow_imports_for_stubs = True
"""


def test_the_keywords_are_those_of_the_declarations():
    assert keywords.generated() == keywords.PATH.read_text(), "run `make format`"


def test_mypy_rejects_the_wrong_calls_and_no_others(tmp_path):
    lines = [*PROGRAM.splitlines(), *RIGHT, *WRONG]
    (tmp_path / "calls.py").write_text("\n".join(lines))
    (tmp_path / "mypy.ini").write_text(SETTINGS)
    done = subprocess.run(
        [sys.executable, "-m", "mypy", "calls.py"],
        cwd=tmp_path,
        env=os.environ | {"MYPYPATH": str(ROOT), "PYTHONPATH": ""},
        capture_output=True,
        text=True,
    )
    found = re.findall(r"^calls.py:(\d+): error: .*\[([a-z-]+)\]$", done.stdout, re.M)
    assert {lines[int(n) - 1]: code for n, code in found} == WRONG, done.stdout + done.stderr
