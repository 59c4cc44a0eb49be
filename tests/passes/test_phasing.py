"""Hamming-weight phasing leaves the unitary as it is, with its phase."""

import json
import math
from dataclasses import replace

import numpy as np
import pytest
from qiskit.quantum_info import Operator

import hamsim_compiler as hc
from benchmarks.program_states import ProgramStates
from hamsim_compiler.backends.qiskit import to_circuit
from hamsim_compiler.ir.program import AND, CX, RX, RY, RZ, Block, GateProgram
from hamsim_compiler.ir.schedule import Repeat, Sequence
from hamsim_compiler.passes.synthesis.control import controlled
from hamsim_compiler.passes.synthesis.fault_tolerant.phasing import phased
from hamsim_compiler.passes.synthesis.fault_tolerant.reversible.lookup import binary


def assert_same_action(program, wider, rng):
    size = program.num_qubits
    state = rng.normal(size=2**size) + 1j * rng.normal(size=2**size)
    bits = np.zeros((wider.num_qubits, 2**size), bool)
    bits[:size] = binary(np.arange(2**size), size).T
    states, found = ProgramStates(bits, state).run(wider), np.zeros(2**size, complex)
    assert not states.bits[size:].any()
    found[(1 << np.arange(size)) @ states.bits[:size]] = states.amplitudes
    assert np.allclose(found, Operator(to_circuit(program)).data @ state, atol=1e-10)


@pytest.mark.parametrize("ancillas", [1, 2, 4, 30])
@pytest.mark.parametrize("control", [None, False, True])
def test_rotations_in_any_frame_keep_their_unitary(rng, ancillas, control):
    def cliffords(count, kinds):
        pairs = (rng.choice(4, 2, replace=False) for _ in range(count))
        return Block.of((rng.choice(kinds), a, b) for a, b in pairs)

    pieces = []
    for kind, is_fixed in ((RZ, False), (RY, False), (RX, True)):
        pieces.append(replace(frame := cliffords(12, range(CX + 1)), rates=0 * frame.rates))
        for _ in range(5):
            turns = [(kind, q, rng.choice([0.3, -0.3, 0.3, 0.6, 0.77])) for q in range(4)]
            pieces += [replace(Block.of(turns), is_fixed=is_fixed), cliffords(1, [CX])]
    program = GateProgram.of(Block.joined(pieces), 4)
    root = Sequence("both", ((Repeat(program.root, 2), 0.7), (program.root, -0.2)))
    program = replace(program, root=root, time=1.3, constant=0.4)
    program = program if control is None else controlled(program, directional=control)
    wider = phased(program, ancillas)
    assert 0 < wider.num_qubits - program.num_qubits <= ancillas
    assert wider.count(RX, RY, RZ) < program.count(RX, RY, RZ)
    assert_same_action(program, wider, rng)


@pytest.mark.parametrize("count", [3, 6, 7, 11, 64, 127])
def test_it_takes_no_more_than_gidneys_gates(count, rng):
    program = GateProgram.of(Block.of((RZ, q, 0.1) for q in range(count)), count)
    wider = phased(program, count)
    assert wider.count(RZ) == count.bit_length()
    assert wider.count(AND) == wider.ancillas <= count - count.bit_count()
    if count < 8:
        assert_same_action(program, wider, rng)


def test_single_t_gates_are_left_alone():
    program = GateProgram.of(Block.of((RZ, q, math.pi / 4) for q in range(8)), 8)
    assert phased(program, 8) is program


def test_compile_saves_t_gates_and_recipes_keep_their_circuits(tmp_path):
    options = {"gateset": "clifford+t", "error": 0.05, "order": 2, "steps": 3, "effort": 0}
    plain, result = (hc.compile("ising-7", ancillas=n, **options).report for n in (0, 4))
    assert result.ancillas == 4
    assert result.counts.toffoli > 0
    assert result.counts.t_equivalent < 0.75 * plain.counts.t
    stored, path = result.to_dict(), tmp_path / "report.json"
    path.write_text(json.dumps(stored))
    assert hc.compile("ising-7", config=path).report.counts == result.counts
    del stored["recipe"]["hamming_weight"], stored["document"]
    stored["format"] = 1
    path.write_text(json.dumps(stored))
    assert hc.compile("ising-7", config=path).report.counts == plain.counts


@pytest.mark.parametrize("control", [{}, {"directional": True}])
def test_verify_passes_a_phased_circuit(control):
    options = {"gateset": "clifford+t", "formula": "suzuki", "error": 0.1, "ancillas": 1} | control
    result = hc.compile("ising-3", effort=0, **options)
    assert result.report.counts.toffoli > 0
    assert hc.verify("ising-3", circuit=result.circuit, **options).passed
