"""A metric, an evaluator and a target are each one class and one row. The manual has a method."""

import ast
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest
from qiskit.quantum_info import Operator, SparsePauliOp

import hamsim_compiler as hc
from hamsim_compiler.cli.main import main
from hamsim_compiler.driver.options import plugged_words
from hamsim_compiler.evaluators import EVALUATORS
from hamsim_compiler.ir.program import RX, RY, RZ, SDG, Block, H, S
from hamsim_compiler.metrics import METRICS
from hamsim_compiler.planner.accuracy import Metric
from hamsim_compiler.planner.evaluator import Evaluator
from hamsim_compiler.targets import TARGETS
from hamsim_compiler.targets.target import Delivery, Target
from tests.oracles import constant_of, exact_unitary, product_of

OPERATOR = SparsePauliOp(["XI", "ZZ", "IY", "YX", "II"], [0.7, 0.9, -0.5, 0.4, 0.3])


@pytest.fixture
def add_row():
    """The driver holds the tables themselves, so they are changed in place."""
    added = []

    def add(table, row, place=None):
        table.insert(len(table) if place is None else place, row)
        added.append((table, row))

    yield add
    for table, row in added:
        table.remove(row)


def distance(circuit):
    return np.linalg.norm(Operator(circuit).data - exact_unitary(OPERATOR, 1), 2)


class Diamond(Metric):
    """Two unitaries' channels are at most twice their spectral distance apart."""

    name, follows_state = "diamond", False

    def sensitivity(self, accuracy):
        return 2.0


def test_a_metric_that_is_only_bounded(add_row, capsys):
    add_row(METRICS, Diamond())
    result = hc.compile(OPERATOR, metric="diamond")
    error = result.report.error
    assert (error.metric, error.kind) == ("diamond", "bound")
    assert 2 * distance(result.circuit) <= error.value <= 1e-3
    in_norm = hc.compile(OPERATOR, **result.report.recipe | {"metric": "operator"}).report.error
    assert error.value == pytest.approx(2 * in_norm.value)
    assert main(["compile", "h2", "--metric", "diamond"]) == 0
    assert "diamond metric" in capsys.readouterr().out
    with pytest.raises(hc.InputError, match="measure its diamond error"):
        hc.compile(OPERATOR, metric="diamond", guarantee="measured")


class Frobenius(Evaluator):
    """The Frobenius norm of dense matrices, which is never below their spectral norm."""

    kind, note = "bound", "By the Frobenius norm."

    def applies(self):
        return self.accuracy.metric.name == "operator" and self.evolution.system.num_qubits == 2

    def can_evaluate(self, candidate, steps):
        return candidate.schedule(steps).rotation_count <= 300

    def error(self, candidate, steps):
        product = product_of(candidate.schedule(steps).rotations(), 2)
        phase = np.exp(-1j * constant_of(OPERATOR))
        return float(np.linalg.norm(phase * product - exact_unitary(OPERATOR, 1)))


def test_an_evaluator(add_row):
    add_row(EVALUATORS, Frobenius, place=0)
    result = hc.compile(OPERATOR, formula="suzuki", order=2, error=1e-2)
    difference = Operator(result.circuit).data - exact_unitary(OPERATOR, 1)
    assert result.report.error.value == pytest.approx(np.linalg.norm(difference))
    assert result.report.error.value <= 1e-2 and Frobenius.note in result.report.notes
    assert hc.compile("h2").report.error.kind == "measured"
    assert hc.compile(OPERATOR, steps=1000).report.error.kind == "measured"


class OnlyRz(Target):
    """Each rotation is about Z, between Clifford gates that turn its axis."""

    gateset = "clifford+rz"

    def lower(self, program, plan, duration):
        blocks = {sweep: about_z(block) for sweep, block in program.blocks.items()}
        return Delivery(replace(program, blocks=blocks))


def about_z(block):
    words, rows, places = {RX: (H, RZ, H), RY: (SDG, H, RZ, H, S)}, [], []
    for place, (kind, *qubits) in enumerate(block.gates.tolist()):
        word = words.get(kind, (kind,))
        rows += [(each, *qubits) for each in word]
        places += [place] * len(word)
    gates = np.array(rows, np.int32).reshape(-1, 3)
    rates = block.rates[places] * (gates[:, 0] == RZ)
    return Block(gates, rates, block.is_fixed, block.fixed[places])


def test_a_target(add_row, tmp_path):
    add_row(TARGETS, OnlyRz)
    result, plain = hc.compile(OPERATOR, gateset="clifford+rz"), hc.compile(OPERATOR)
    assert {"rx", "ry"} & set(plain.circuit.count_ops())
    assert not {"rx", "ry"} & set(result.circuit.count_ops())
    assert result.report.counts.total == result.circuit.size() > plain.circuit.size()
    assert distance(result.circuit) == pytest.approx(result.report.error.value)
    result.save(tmp_path / "circuit.qasm")
    assert hc.verify(OPERATOR, circuit=tmp_path / "circuit.qasm").passed


@pytest.mark.parametrize("package", ["planner", "driver"])
def test_no_formula_is_named_in(package):
    # "custom" is also the word for a user's function, whether that is a grouping or a formula.
    names = set(plugged_words()["formula"]) - {"auto", "custom"}
    paths = list((Path(hc.__file__).parent / package).rglob("*.py"))
    found = [
        (path.name, node.lineno, name)
        for path in paths
        for node in ast.walk(ast.parse(path.read_text()))
        if isinstance(node, ast.Constant) and isinstance(node.value, str)
        for name in names
        if node.value == name or f"'{name}'" in node.value
    ]
    assert paths and "suzuki" in names and found == []
