import functools
import json
from dataclasses import replace

import numpy as np
import pytest
import scipy
from qiskit import QuantumCircuit
from qiskit.circuit.library import get_standard_gate_name_mapping
from qiskit.quantum_info import Operator, SparsePauliOp
from qiskit.transpiler.passes import SynthesizeRZRotations

import hamsim_compiler as hc
from hamsim_compiler.backends.gridsynth import gridsynth
from hamsim_compiler.backends.qiskit import to_circuit
from hamsim_compiler.driver.build import Build
from hamsim_compiler.driver.prepare import prepare_job
from hamsim_compiler.experiments.verify.channel import words_error
from hamsim_compiler.ir.program import AND, GATE_NAMES, RY, RZ, TOFFOLI, UNAND, Block, GateProgram
from hamsim_compiler.ir.schedule import Repeat, Sequence, walk
from hamsim_compiler.passes.synthesis.fault_tolerant.clifford_t import clifford_t
from hamsim_compiler.passes.synthesis.fault_tolerant.mixed import mixed
from hamsim_compiler.passes.synthesis.fault_tolerant.reversible.unitary import without_toffolis

MIXED = {"gateset": "clifford+t", "rotation_synthesis": "mixed"}
PAIR = SparsePauliOp(["XI", "ZZ", "YX"], [0.7, 0.5, 0.2])


@functools.cache
def gate(kind):
    return get_standard_gate_name_mapping()[GATE_NAMES[kind]].to_matrix()


def matrix(kinds, phase):
    return functools.reduce(lambda done, k: gate(k) @ done, kinds, np.exp(1j * phase) * np.eye(2))


def choi_distance(weights, unitaries, exact):
    """For one qubit's Pauli channel, this is half the diamond norm."""
    vectors = np.array([each.ravel() for each in [*unitaries, exact]]) / np.sqrt(2)
    return np.abs(np.linalg.eigvalsh(vectors.T * [*weights, -1] @ vectors.conj())).sum() / 2


def rotation(angle):
    return GateProgram.of(Block.of([(RZ, 0, angle)]), 1)


def test_the_mean_over_seeds_is_the_exponential():
    operator = SparsePauliOp(["Z", "X", "Y", "I"], [0.9, 0.3, 0.2, 0.4])
    options = {"steps": 12, "order": 2, "synthesis_error": 0.02, "error": 0.03, **MIXED}
    build, seeds = Build(prepare_job(operator, None, options)), 300
    exact, drawn = scipy.linalg.expm(-1j * operator.to_matrix()), []
    for program in map(build.delivery.channel.drawn, range(seeds)):
        blocks = (program.blocks[sweep] for sweep, *_ in walk(program.root, 1.0))
        kinds = np.concatenate([block.gates[:, 0] for block in blocks]).tolist()
        drawn.append(matrix(kinds, program.global_phase))
    assert np.allclose(Operator(build.delivery.circuit()).data, drawn[0])
    bound, single = (
        build.report.error.value,
        np.mean([choi_distance([1], [u], exact) for u in drawn]),
    )
    noise = single / np.sqrt(seeds)
    assert choi_distance([1 / seeds] * seeds, drawn, exact) < bound + noise < single / 3
    # The phase is right too, as a control needs it to be.
    assert np.linalg.norm(np.mean(drawn, axis=0) - exact, 2) < bound + noise


def test_each_round_of_a_repeat_has_its_own_draw():
    once = rotation(0.3)
    channel = mixed(replace(once, root=Repeat(once.root, 100)), 0.01, gridsynth)
    exact, squares = scipy.linalg.expm(-15j * np.diag([1, -1])), []
    for program in map(channel.drawn, range(30)):
        blocks = (program.blocks[sweep] for sweep, *_ in walk(program.root, 1.0))
        kinds = np.concatenate([block.gates[:, 0] for block in blocks]).tolist()
        squares.append(choi_distance([1], [matrix(kinds, 0)], exact) ** 2)
    # One draw for all the rounds would be up to a hundred times worse.
    assert np.mean(squares) == pytest.approx(channel.error, rel=0.5)


@pytest.mark.parametrize("error", [0.5, 1e-4, 1e-12])
@pytest.mark.parametrize("angle", [0.3, -2.0, 1e-4, -1e-9, np.pi / 4 + 1e-5, 100.0, np.pi / 2, 0.0])
def test_a_mixture_is_within_its_bound(angle, error):
    channel = mixed(rotation(angle), error, gridsynth)
    weights, words = zip(*channel.mixtures[angle].outcomes(), strict=True)
    exact = scipy.linalg.expm(-0.5j * angle * np.diag([1, -1]))
    distance = choi_distance(weights, [matrix(w.kinds, w.phase) for w in words], exact)
    assert distance - 1e-14 <= words_error(channel) <= channel.error + 1e-14 <= error + 1e-14


def test_it_takes_under_half_of_gridsynths_t_gates_and_few_for_a_small_angle(rng):
    program = GateProgram.of(Block.of((RZ, 0, angle) for angle in rng.uniform(0, 3, 12)), 1)
    plain = to_circuit(clifford_t(program, 12e-6, gridsynth).program).count_ops()
    assert mixed(program, 12e-6, gridsynth).mean_t < 0.5 * (plain["t"] + plain.get("tdg", 0))
    assert mixed(rotation(1e-4), 1e-6, gridsynth).mean_t < 1


def test_the_check_sees_wrong_odds():
    channel = mixed(rotation(0.3), 1e-6, gridsynth)
    channel.mixtures[0.3] = channel.mixtures[0.3]._replace(odds=0.0)
    assert words_error(channel) > 1e-5


def test_a_recipe_rebuilds_the_draw_and_verify_checks_its_channel(tmp_path):
    result = hc.compile(PAIR, seed=3, error=1e-2, steps=1, order=4, **MIXED)
    report = result.report
    assert report.budget.is_channel and "channel error" in str(report)
    assert report.counts.t == sum(result.circuit.count_ops().get(t, 0) for t in ("t", "tdg"))
    (tmp_path / "report.json").write_text(report.to_json())
    assert hc.compile(PAIR, config=tmp_path / "report.json").qasm() == result.qasm()
    assert hc.compile(PAIR, config=tmp_path / "report.json", seed=4).circuit != result.circuit
    (tmp_path / "pair.qasm").write_text(result.qasm(2))
    found = hc.verify(PAIR, circuit=tmp_path / "pair.qasm")
    assert json.loads(found.to_json())["passed"] and found.kind == "bound"
    assert found.error == pytest.approx(report.error.value, rel=1e-2)
    assert not hc.verify(PAIR, circuit=result.circuit, rotation_synthesis="gridsynth").passed
    (changed := result.circuit.copy()).t(0)
    with pytest.raises(hc.InputError, match="differs from the one that its recipe draws"):
        hc.verify(PAIR, circuit=changed)


@pytest.mark.parametrize(
    "options",
    [
        {"controlled": True, "steps": 1, "order": 4},
        {"metric": "observable", "observable": "ZI", "initial_state": "01", "steps": 9},
        {"formula": "multiproduct"},
    ],
)
def test_other_circuits_and_metrics(options):
    assert hc.verify(PAIR, error=1e-2, **MIXED, **options).passed


@pytest.mark.parametrize(
    ("command", "options", "reason"),
    [
        (hc.compile, {"phase_estimation": True}, "no energy error"),
        (hc.compile, {"steps": 10**6, "guarantee": "none"}, "writes out every repeat"),
        (hc.compile, {"gateset": "cx"}, r"needs gateset 'clifford\+t'"),
        (hc.run, {}, "a new one for each shot"),
    ],
)
def test_what_cannot_be_mixed_says_why(command, options, reason):
    with pytest.raises(hc.InputError, match=reason):
        command(PAIR, initial_state="01", **MIXED | options)


@pytest.mark.parametrize("is_mixed", [False, True])
def test_toffolis_are_carried_through(is_mixed):
    gates = [(RY, 0, 0), (AND, 0, 1), (RZ, 3, 3), (UNAND, 0, 1), (TOFFOLI, 2, 0)]
    rates, thirds = np.array([0.4, 0, 0.7, 0, 0]), np.array([0, 3, 0, 3, 1])
    once = GateProgram.of(Block(np.array(gates, np.int32), rates, thirds=thirds), 4)
    program = replace(once, root=Sequence.of("twice", Repeat(once.root, 2)))
    if is_mixed:
        words = mixed(program, 1e-8, gridsynth).drawn(0)
    else:
        words = clifford_t(program, 1e-3, gridsynth).program
    assert [words.count(kind) for kind in (AND, UNAND, TOFFOLI, RZ)] == [2, 2, 2, 0]
    step = QuantumCircuit(4)
    step.ry(0.4, 0), step.ccx(0, 1, 3), step.rz(0.7, 3), step.ccx(0, 1, 3), step.ccx(2, 0, 1)
    difference = Operator(to_circuit(without_toffolis(words))) - Operator(step).power(2)
    assert np.linalg.norm(difference.data[:, :8], 2) < 1e-3


@pytest.mark.parametrize("words", ["gridsynth", "mixed"])
def test_the_words_do_not_depend_on_what_the_process_synthesised_before(words):
    texts = set()
    for earlier in (0.3, 1.1):
        (other := QuantumCircuit(1)).rz(earlier, 0)
        SynthesizeRZRotations()(other)
        options = {"rotation_synthesis": words, "steps": 2, "order": 2}
        texts.add(hc.compile(PAIR, gateset="clifford+t", **options).qasm())
    assert len(texts) == 1


def test_it_goes_with_hamming_weight_phasing():
    field = SparsePauliOp.from_sparse_list([("X", [qubit], 0.3) for qubit in range(4)], 4)
    result = hc.compile(field, ancillas=3, initial_state="0000", **MIXED)
    assert result.report.counts.toffoli and hc.verify(field, circuit=result.circuit).passed
