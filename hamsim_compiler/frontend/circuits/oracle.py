"""A user's oracle circuits, in our gates and checked against their function."""

import cmath
from collections import defaultdict
from collections.abc import Sequence
from typing import Any

import numpy as np
from qiskit import QuantumCircuit
from qiskit.circuit.library import get_standard_gate_name_mapping

from hamsim_compiler.exceptions import InputError, located
from hamsim_compiler.frontend.circuits import block_of
from hamsim_compiler.frontend.numbers import finite
from hamsim_compiler.ir.program import CX, GATE_NAMES
from hamsim_compiler.ir.sparse import FragmentOracle

_MOST_AMPLITUDES = 1 << 14


def read_oracle(
    circuit: Any, values: Sequence[complex], diagonal: bool, size: int
) -> FragmentOracle:
    """For a function on ``size`` qubits."""
    table = finite(values, "an oracle's value").astype(complex).ravel()
    needed = 2 * size + (len(table) - 1).bit_length()
    if not isinstance(circuit, QuantumCircuit) or circuit.num_qubits < needed or not table.any():
        raise InputError(
            f"an oracle needs a value other than 0 and a circuit of {needed} qubits or more"
        )
    if diagonal and table.imag.any():
        raise InputError("a diagonal oracle's values must be real")
    with located("an oracle"):
        return FragmentOracle(block_of(circuit)[0], circuit.num_qubits, table, diagonal)


def check_row(
    oracles: Sequence[FragmentOracle], size: int, x: int, row: dict[int, complex]
) -> None:
    """Refuse oracles that do not give this row, or whose pairs do not lead back."""
    found = defaultdict[int, complex](complex)
    for number, oracle in enumerate(oracles):
        with located(f"oracle {number}"):
            y, label = _answer(oracle, size, x)
            value = oracle.values[label]
            if (y != x) if oracle.is_diagonal else (y == x and value):
                raise InputError(f"it takes {x} to {y} with {value:.6g}, against its diagonal flag")
            if y != x and _answer(oracle, size, y) != (x, label):
                raise InputError(f"it takes {x} to {y}, but not {y} back with the same label")
        found[y] += value if x <= y else value.conjugate()
    scale = max(np.abs(oracle.values).max() for oracle in oracles)
    for y in {*found, *row}:
        if not cmath.isclose(found[y], row.get(y, 0), abs_tol=1e-10 * scale):
            raise InputError(
                f"entry ({x}, {y}) is {row.get(y, 0):.6g} by the function, "
                f"but {found[y]:.6g} by the oracles"
            )


def _answer(oracle: FragmentOracle, size: int, x: int) -> tuple[int, int]:
    """y and the label, by following the few basis states that have an amplitude."""
    state, standard = {x: 1 + 0j}, get_standard_gate_name_mapping()
    for (kind, a, b), angle in zip(oracle.block.gates.tolist(), oracle.block.rates, strict=True):
        if kind == CX:
            state = {bits ^ (bits >> a & 1) << b: own for bits, own in state.items()}
            continue
        gate = standard[GATE_NAMES[kind]]
        matrix = (gate.base_class(angle) if gate.params else gate).to_matrix().tolist()
        following = defaultdict[int, complex](complex)
        for bits, own in state.items():
            for new in (0, 1):
                following[bits & ~(1 << a) | new << a] += matrix[new][bits >> a & 1] * own
        state = {bits: own for bits, own in following.items() if abs(own) > 1e-9}
        if len(state) > _MOST_AMPLITUDES:
            raise InputError("it spreads over too many basis states to be checked")
    bits, mask = max(state, key=lambda each: abs(state[each])), (1 << size) - 1
    if abs(state[bits]) < 1 - 1e-9 or bits & mask != x or bits >> 2 * size >= len(oracle.values):
        raise InputError(
            f"from x = {x} it must give one y and one label, with x and its work as before"
        )
    return bits >> size & mask, bits >> 2 * size
