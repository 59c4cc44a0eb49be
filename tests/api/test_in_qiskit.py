"""The plugin, symbolic time, users' own passes, and the page."""

import html.parser
import pickle

import numpy as np
import pytest
from qiskit import QuantumCircuit, qasm3, transpile
from qiskit.circuit import Parameter, ParameterVector
from qiskit.circuit.library import PauliEvolutionGate
from qiskit.quantum_info import Operator, SparseObservable, SparsePauliOp
from qiskit.synthesis import LieTrotter, MatrixExponential, QDrift, SuzukiTrotter
from qiskit.transpiler import CouplingMap
from qiskit.transpiler.passes import HLSConfig

import hamsim_compiler as hc
from hamsim_compiler.api.plugin import PauliEvolutionSynthesis
from hamsim_compiler.cli.main import main
from hamsim_compiler.options import STAGES
from tests.oracles import aer_unitary, random_operator


def transpiled(gate, method="hamsim", **options):
    circuit = QuantumCircuit(gate.num_qubits)
    circuit.append(gate, circuit.qubits)
    config = HLSConfig(PauliEvolution=[method])
    options |= {"optimization_level": 1, "seed_transpiler": 0}
    return transpile(circuit, basis_gates=["cx", "u"], hls_config=config, **options)


@pytest.mark.parametrize(
    "formula", [LieTrotter(), LieTrotter(3), SuzukiTrotter(2, 2), SuzukiTrotter(4)]
)
def test_the_plugin_builds_the_gates_own_formula(formula, rng):
    time = Parameter("t")
    gate = PauliEvolutionGate(random_operator(rng, 4, 25), 2 * time + 0.1, synthesis=formula)
    ours, theirs = transpiled(gate), transpiled(gate, "default")
    assert ours.num_nonlocal_gates() < 0.7 * theirs.num_nonlocal_gates()
    assert Operator(ours.assign_parameters([0.3])) == Operator(theirs.assign_parameters([0.3]))


def test_a_free_order_and_a_coupling_map_are_used():
    operator, line = hc.compile("h4", time=0).hamiltonian, CouplingMap.from_line(9)
    kept, free = (
        PauliEvolutionGate(operator, 0.05, synthesis=LieTrotter(preserve_order=choice))
        for choice in (True, False)
    )
    assert transpiled(free).num_nonlocal_gates() < transpiled(kept).num_nonlocal_gates()
    routed = transpiled(free, coupling_map=line)
    assert (
        routed.num_nonlocal_gates()
        < transpiled(free, "default", coupling_map=line).num_nonlocal_gates() / 3
    )
    qubits = [3, 1, 2, 4, 5, 8, 7, 6]
    placed = PauliEvolutionSynthesis().run(kept, coupling_map=line, qubits=qubits)
    pairs = [
        [qubits[placed.find_bit(q).index] for q in g.qubits] for g in placed.data if g.name == "cx"
    ]
    assert all(abs(a - b) == 1 for a, b in pairs)
    assert np.allclose(aer_unitary(placed), aer_unitary(transpiled(kept, "default")))


def test_lists_of_commuting_operators_are_taken():
    operators = [SparsePauliOp(["XX", "YY"], [1, 0.5]), SparsePauliOp(["ZI", "II"], [0.7, 2])]
    gate = PauliEvolutionGate(operators, 0.8, synthesis=SuzukiTrotter(2, 2))
    assert Operator(PauliEvolutionSynthesis().run(gate)) == Operator(transpiled(gate, "default"))


@pytest.mark.parametrize(
    ("operator", "formula"),
    [
        (SparsePauliOp(["XX", "ZI"]), QDrift(seed=1)),
        (SparsePauliOp(["XX", "ZI"]), MatrixExponential()),
        (SparsePauliOp(["XX", "ZI"]), LieTrotter(2, insert_barriers=True)),
        (SparsePauliOp(["XX", "ZI", "XX"]), LieTrotter()),
        ([SparsePauliOp(["XX", "ZI"]), SparsePauliOp("YI")], SuzukiTrotter()),
        (SparseObservable("0X"), LieTrotter()),
    ],
)
def test_what_is_declined_falls_back(operator, formula):
    gate = PauliEvolutionGate(operator, 0.5, synthesis=formula)
    assert PauliEvolutionSynthesis().run(gate) is None
    assert set(transpiled(gate).count_ops()) <= {"cx", "u", "barrier"}


@pytest.mark.parametrize(
    ("time", "options"),
    [
        (Parameter("t"), {}),
        (Parameter("θ"), {"grouping": "lr", "controlled": True}),
        (ParameterVector("v", 1)[0], {"backend": "0-1,1-2,2-3", "mapping": "parity"}),
        (Parameter("step"), {"formula": "multiproduct", "steps": 1}),
    ],
)
def test_a_symbolic_time_is_bound_many_times(time, options):
    options = {"steps": 3} | options
    result = hc.compile("h2", time=time, **options)
    loaded = qasm3.loads(text := result.qasm())
    assert "input float[64]" in text and result.report.error.value is None
    for value in (0.4, -1.3):
        expected = Operator(hc.compile("h2", time=value, **options).circuit)
        assert Operator(result.circuit.assign_parameters({time: value})) == expected
        assert Operator(loaded.assign_parameters([value])) == expected
    with pytest.raises(hc.InputError, match="OpenQASM 2 has no parameters"):
        result.qasm(2)


def test_a_symbolic_time_needs_steps():
    with pytest.raises(hc.InputError, match="needs steps"):
        hc.compile("h2", time=Parameter("t"))


def by_weight(terms):
    return (terms.paulis.x | terms.paulis.z).sum(axis=1)


def strang(groups):
    return [(k, 0.5) for k in [*range(groups), *reversed(range(groups))]]


def test_a_grouping_and_a_formula_can_be_functions():
    result = hc.compile("ising-3", grouping=by_weight, formula=strang, steps=2, metric="operator")
    weights = [3 - label.count("I") for label, _ in result.rotations()]
    assert weights == ([1] * 3 + [2] * 4 + [1] * 3) * 2
    assert hc.verify("ising-3", circuit=result.circuit).error == pytest.approx(
        result.report.error.value
    )
    searched = hc.compile("h2", formula=lambda count: strang(count), order=2)
    assert hc.verify("h2", circuit=pickle.loads(pickle.dumps(searched)).circuit).passed
    assert hc.verify("h4", grouping=by_weight, error=0.01).passed


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"grouping": lambda terms: [0]}, "each of 14 terms"),
        ({"formula": lambda count: [(0, 1)]}, "group 1 add up to 0"),
        ({"formula": lambda count: [(count, 1)]}, "must list pairs"),
        ({"grouping": "custom"}, "pass that again"),
    ],
)
def test_bad_functions_are_refused(options, message):
    with pytest.raises(hc.InputError, match=message):
        hc.compile("h2", **options)


def test_each_stage_can_be_looked_at(capsys):
    result = hc.compile("h2", steps=2)
    shown = {stage: result.emit(stage) for stage in STAGES}
    for stage in ("frontend", "mapping"):
        assert hc.compile(shown[stage], time=0).hamiltonian.equiv(result.hamiltonian)
    assert "# head" in shown["grouping"] and "1 times step" in shown["formula"]
    assert main(["compile", "h2", "--steps", "2", "--emit", "synthesis"]) == 0
    assert capsys.readouterr().out == shown["synthesis"]


def test_the_page_stands_alone_and_keeps_text_as_text(tmp_path):
    (source := tmp_path / '<script>x&"\n\x1b[2J.txt').write_text("0.5 XX\n0.3 ZI\n0.01 YZ\n")
    result = hc.compile(source)
    result.save_report(tmp_path / "report.html")
    page, tags = (tmp_path / "report.html").read_text(), []
    parser = html.parser.HTMLParser()
    parser.handle_starttag = lambda tag, _: tags.append(tag)
    parser.feed(page + result._repr_html_())
    assert "script" not in tags and tags.count("svg") == 2 and "http" not in page
    assert page.index("The target is met") < page.index("each stage") < page.index("Recipe")
    assert "\x1b" not in page + repr(result) + result.qasm()
    assert qasm3.loads(result.qasm()).num_qubits == 2
