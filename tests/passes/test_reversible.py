"""Lookups and arithmetic, bit by bit; and their measured erasure on Aer."""

import math

import numpy as np
import pytest
from qiskit import qasm3
from qiskit.quantum_info import Operator, Statevector
from qiskit_aer import AerSimulator

from benchmarks.program_states import ProgramStates
from hamsim_compiler.backends.qasm import qasm_chunks
from hamsim_compiler.backends.qiskit import to_circuit
from hamsim_compiler.ir.program import AND, KINDS, RX, RY, RZ, TOFFOLI, H
from hamsim_compiler.passes.counts import count_gates
from hamsim_compiler.passes.synthesis.fault_tolerant.reversible import arithmetic
from hamsim_compiler.passes.synthesis.fault_tolerant.reversible.alias import Alias, sample
from hamsim_compiler.passes.synthesis.fault_tolerant.reversible.builder import Builder
from hamsim_compiler.passes.synthesis.fault_tolerant.reversible.lookup import (
    binary,
    look_up,
    lookup_toffolis,
)
from hamsim_compiler.passes.synthesis.fault_tolerant.reversible.unary import (
    Index,
    entries_of,
    width_of,
)
from hamsim_compiler.passes.synthesis.fault_tolerant.reversible.unitary import without_toffolis


def on_every_value(builder, write, inputs):
    """The program, and the bits and amplitudes that each value of the first qubits ends with."""
    program = builder.program(builder.node("check", write))
    bits = np.zeros((program.num_qubits, 1 << inputs), bool)
    bits[:inputs] = binary(np.arange(1 << inputs), inputs).T
    states = ProgramStates(bits, np.ones(1 << inputs)).run(program)
    return program, states.bits, states.amplitudes


def number(bits):
    return (1 << np.arange(len(bits))) @ bits


def copying(builder, compute, targets):
    def write():
        with builder.computed(compute) as found:
            for qubit, target in zip(found, targets, strict=True):
                builder.cx(qubit, target)

    return write


@pytest.mark.parametrize(
    ("counts", "size", "widest"),
    [
        ((1,), 2, math.inf),
        ((2,), 1, math.inf),
        ((37,), 1, math.inf),
        ((37,), 5, 0),
        ((11, 7), 2, math.inf),
        ((1, 23), 1, math.inf),
        ((5, 3, 6), 1, math.inf),
        ((300, 28), 18, math.inf),
        ((300, 27), 18, 200),
        ((1000,), 12, math.inf),
    ],
)
def test_a_lookup_loads_its_entry_and_leaves_no_trace(counts, size, widest):
    data = np.random.default_rng(0).random((*counts, size)) < 0.5
    builder = Builder(0)
    indices = [Index.fresh(builder, count) for count in counts]
    inputs, copy = builder.width, builder.fresh(size)
    write = copying(builder, lambda: look_up(builder, indices, data, widest), copy)
    program, bits, amplitudes = on_every_value(builder, write, inputs)
    entries = tuple(entries_of(each.count)[number(bits[each.qubits])] for each in indices)
    assert (data[entries] == bits[copy].T).all() and not bits[inputs + size :].any()
    assert (amplitudes == 1).all() and (number(bits[:inputs]) == np.arange(1 << inputs)).all()
    assert program.count(TOFFOLI, AND) == lookup_toffolis(counts, size, widest)
    assert all(program.count(k) == program.expanded().count(k) for k in range(KINDS))


@pytest.mark.parametrize("count", [1, 2, 5, 27, 31, 100])
def test_alias_sampling_has_the_odds_that_it_states(count):
    generator, draws = np.random.default_rng(count), 6
    weights = generator.random(count) ** 6
    if count == 31:  # The one entry that two values choose is empty, and no other can fill it.
        weights = 1.0 * (np.arange(count) != 15)
    tables, labels = Alias.of(weights, draws), generator.random((count, 2)) < 0.5
    builder = Builder(0)
    index, draw = Index.fresh(builder, count), builder.fresh(draws)
    copy = builder.fresh(width_of(count) + 2)

    def compute():
        chosen, own = sample(builder, [index], draw, tables, labels, math.inf, with_index=True)
        return chosen + own

    _, bits, amplitudes = on_every_value(builder, copying(builder, compute, copy), copy[0])
    entries = entries_of(count)[number(bits[copy[:-2]])]
    odds = np.bincount(entries, minlength=count) / len(entries)
    assert odds == pytest.approx(tables.weights / tables.weights.sum(), abs=1e-14)
    assert np.abs(tables.weights - weights).sum() < weights.sum() / 2**draws
    assert (labels[entries] == bits[copy[-2:]].T).all() and (amplitudes == 1).all()


def test_an_addition_to_a_phase_gradient_is_a_rotation():
    builder, angle, gradient = Builder(8), [1, 2, 3], [4, 5, 6, 7]

    def write():
        with builder.computed(lambda: arithmetic.phase_gradient(builder, gradient)):
            arithmetic.turn(builder, 0, angle, gradient)

    program, bits, amplitudes = on_every_value(builder, write, 4)
    assert not bits[4:].any() and program.count(AND) == 3
    signs = 1 - 2 * bits[0].astype(int)
    assert amplitudes == pytest.approx(np.exp(1j * np.pi * signs * number(bits[angle]) / 16))


def test_without_measurements_a_reflection_and_a_swap_are_the_same_matrix():
    builder = Builder(4)

    def write():
        arithmetic.negate_zero(builder, [0, 1, 2], 3)
        arithmetic.swap_if(builder, 0, [1], [2])

    program = without_toffolis(builder.program(builder.node("check", write)))
    order = [k ^ 6 if k & 7 in (3, 5) else k for k in range(16)]
    wanted = np.diag(1 - 2.0 * (np.arange(16) == 8))[order]
    assert Operator(to_circuit(program)).data[:16, :16] == pytest.approx(wanted)


def test_erasure_by_measurement_acts_on_aer_as_in_the_simulator():
    generator, builder = np.random.default_rng(1), Builder(5)
    data = generator.random((13, 1)) < 0.5

    def write():
        for kind in (RX, RY, RZ, H):
            builder.gate(kind, *range(5), angle=0.4 + kind)
        with builder.computed(lambda: look_up(builder, [Index(range(4), 13)], data, 9)) as found:
            builder.cx(found[0], 4)

    program, bits, amplitudes = on_every_value(builder, write, 0)
    wanted = np.zeros(1 << program.num_qubits, complex)
    wanted[number(bits)] = amplitudes
    text = "".join(qasm_chunks(program, version=3, comments=[]))
    for circuit in (to_circuit(program), qasm3.loads(text)):
        assert circuit.count_ops()["ccx"] == count_gates(program, error=1e-3).toffoli
        circuit.save_statevector(pershot=True)
        states = AerSimulator().run(circuit, shots=6, seed_simulator=1).result().data()
        assert all(Statevector(wanted).equiv(each) for each in states["statevector"])
