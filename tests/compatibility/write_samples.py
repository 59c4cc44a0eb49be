"""Store what the hamsim on the path offers and writes, in a folder named after its version.

PYTHONPATH=RELEASE python tests/compatibility/write_samples.py [--samples-only]
"""

import contextlib
import html
import json
import re
import sys
from pathlib import Path

import interface
import scipy.io
import scipy.sparse

import hamsim_compiler as hc
from hamsim_compiler.options import RECIPE_FORMAT

PAULIS = "0.7 XII\n0.9 ZZI\n-0.5 IYI\n0.4 YXI\n0.06 IZZ\n0.03 IXX\n0.01 ZIY\n0.004 XZX\n0.3 III\n"
MATRIX = [[0.3, 0.5, 0, 0.2], [0.5, -0.1, 0.7, 0], [0, 0.7, 0, 0.4], [0.2, 0, 0.4, 0.6]]
SUM = {"formula": "multiproduct", "multiples": [1, 2]}
CLIFFORD_T = {"gateset": "clifford+t", "error": 1e-2}
REPORTS = {
    "suzuki": ("h2", {"formula": "suzuki", "order": 4, "mapping": "parity"}),
    "blanes-moan": ("paulis.txt", {"formula": "blanes-moan", "error": 1e-5}),
    "multirate": ("h4", {"formula": "multirate", "error": 1e-2}),
    "split": ("paulis.txt", {"formula": "split", "groups": [4], "rates": [2, 1]}),
    "coalesce": ("h4", {"formula": "coalesce", "periods": [1, 2, 2, 4], "error": 1e-2}),
    "qdrift": ("paulis.txt", {"formula": "qdrift", "time": 0.3, "error": 0.1}),
    "post-select": ("h2", SUM | {"combination": "post-select"}),
    "retry": ("h2", SUM | {"combination": "retry"}),
    "amplify": ("h2", SUM | {"combination": "amplify"}),
    "classical": ("h2", SUM | {"combination": "classical"}),
    "fermionic": ("h2", {"grouping": "lr"}),
    "matrix-edge": ("matrix.mtx", {"colouring": "edge"}),
    "matrix-oracle": ("matrix.mtx", {"synthesis": "oracle", "error": 0.05}),
    "matrix-pauli": ("matrix.mtx", {"colouring": "pauli"}),
    "device": ("h2", {"backend": "0-1,1-2,2-3"}),
    "clifford-t": ("h2", {"gateset": "clifford+t", "taper": True, "error": 1e-2}),
    "controlled": ("h2", {"controlled": True}),
    "directional": ("h2", {"directional": True}),
    "textbook": ("h2", {"phase_estimation": "textbook", "taper": True, "error": 0.02}),
    "iterative": ("h2", {"phase_estimation": "iterative", "taper": True, "error": 0.02}),
    "cdf": ("h4", {"grouping": "cdf", "error": 1e-2}),
    "fitted": ("ising-6", {"formula": "fitted", "error": 1e-2}),
    "observable": ("ising-6", {"metric": "observable", "observable": "Z2", "formula": "suzuki"}),
    "swap-network": (
        "hubbard-2x2",
        {"grouping": "swap-network", "mode_order": "auto", "time": 0.3},
    ),
    "subsystems": ("H 0 0 0; H 0 0 1; H 0 50 0; H 0 50 1", {"formula": "subsystems"}),
    "tiles": ("hubbard-2x2", {"formula": "tiles", "time": 0.3, "error": 1e-2}),
    "qsp": ("paulis.txt", {"formula": "qsp", "error": 1e-2}),
    "mixed": ("h2", CLIFFORD_T | {"rotation_synthesis": "mixed", "taper": True}),
    "phasing": ("ising-4", CLIFFORD_T | {"formula": "suzuki", "ancillas": 2, "time": 0.2}),
}
DATA = Path(__file__).parents[1] / "data"


def write_reports(earlier):
    """An earlier release's sample of a kind of circuit stands for later ones."""
    for name, (source, options) in REPORTS.items():
        if f"report-{name}.json" not in earlier:
            if source == "paulis.txt":
                Path(source).write_text(PAULIS)
            elif source == "matrix.mtx":
                scipy.io.mmwrite(source, scipy.sparse.coo_array(MATRIX))
            report = hc.compile(source, **options).report.to_dict()
            report["candidates"] = [each for each in report["candidates"] if each["chosen"]]
            write(f"report-{name}.json", report)


def write_formats(tag):
    """One file of each kind that holds a recipe."""
    result = hc.compile("h2", mapping="bravyi-kitaev", time=0.7, error=2e-3, metric="operator")
    write(f"report-{tag}.json", result.report.to_dict() | {"candidates": []})
    for suffix in ("qasm2", "qasm", "qpy"):
        result.save(f"circuit-{tag}.{suffix}")
    result.save_report(page := Path("page.html"))
    recipe = re.search(r"(?s)<pre>(.*)</pre>", page.read_text())[1]
    Path(f"recipe-{tag}.toml").write_text(html.unescape(recipe) + "\n")
    page.unlink()
    write(f"estimate-{tag}.json", hc.estimate("h2", grouping="fc-si").to_dict())


def write_interface():
    found = {
        "names": {name: interface.described(name) for name in hc.__all__},
        "flags": interface.flags(),
        "values": interface.values(),
        "defaults": interface.listed("Default"),
        "keys": {name: interface.json_keys(name) for name in interface.COMMANDS},
    }
    write("interface.json", found)
    write("examples.json", interface.examples(Path(hc.__file__).parents[1]))


def write(name, data):
    Path(name).write_text(json.dumps(data, separators=(",", ":")) + "\n")


if __name__ == "__main__":
    (folder := DATA / hc.__version__).mkdir(exist_ok=True)
    earlier = {path.name for path in DATA.glob("*/*") if path.parent != folder}
    with contextlib.chdir(folder):
        write_reports(earlier)
        if f"report-format-{RECIPE_FORMAT}.json" not in earlier:
            write_formats(f"format-{RECIPE_FORMAT}")
        if "--samples-only" not in sys.argv:
            write_interface()
