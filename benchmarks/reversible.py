"""The block encodings of FeMoco's size, bit by bit, against plain arithmetic on their tables.

The signal qubits get random values in place of their Hadamard gates. Every other gate runs, with
random outcomes for the measurements, and every ancilla must end in 0.
"""

from __future__ import annotations

import time
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from benchmarks.inputs import print_header, print_row
from benchmarks.program_states import ProgramStates
from hamsim_compiler.ir.program import AND, PAULI_X, TOFFOLI, Block, H
from hamsim_compiler.ir.schedule import walk
from hamsim_compiler.ir.squares import Squares
from hamsim_compiler.passes.block_encoding.encoding import BlockEncoding
from hamsim_compiler.passes.block_encoding.factorised import Terms, factorised_encoding
from hamsim_compiler.passes.block_encoding.sparse import Integrals, sparse_encoding
from hamsim_compiler.passes.synthesis.fault_tolerant.reversible.alias import Alias
from hamsim_compiler.passes.synthesis.fault_tolerant.reversible.builder import Builder
from hamsim_compiler.passes.synthesis.fault_tolerant.reversible.unary import width_of


class OnGradient(ProgramStates):
    """A phase gradient turns what is added to it into a phase, so it can stand at 0 meanwhile."""

    gradient: Sequence[int] = ()

    def branch(self, qubits: Sequence[int], matrices: Sequence[np.ndarray]) -> None:
        bits, amplitudes, rows = self.bits, self.amplitudes, list(self.gradient)
        added, bits[rows] = number(bits[rows]), False
        self._store(bits, amplitudes * np.exp(1j * np.pi * added / 2 ** len(rows)))
        super().branch(qubits, matrices)


def number(bits: np.ndarray) -> np.ndarray:
    """Lowest bit first."""
    return (1 << np.arange(len(bits))) @ bits


def random_squares(shape: tuple[int, int, int], size: int, seed: int) -> Squares:
    """The second square is negative. An odd seed gives offsets."""
    generator = np.random.default_rng(seed)
    vectors = generator.normal(size=(shape[0], shape[2], size))
    vectors /= np.linalg.norm(vectors, axis=2, keepdims=True)
    one, weights = generator.normal(size=(size, size)), generator.normal(size=shape)
    signs = np.where(np.arange(shape[0] * shape[1]).reshape(shape[:2]) == 1, -1.0, 1.0)
    return Squares(
        0.3, one + one.T, vectors, weights, generator.normal(size=shape[:2]) * (seed % 2), signs
    )


def _run(
    encoding: BlockEncoding, system: np.ndarray, signal: np.ndarray
) -> tuple[np.ndarray, np.ndarray, int]:
    """The first two Hadamard gates on a signal qubit become X, and any later ones nothing."""
    builder = Builder(size := encoding.num_qubits)
    registers = builder.fresh(encoding.signal), builder.fresh(encoding.gradient)
    program = builder.program(
        builder.node("encoding", lambda: encoding.write(builder, *registers, None))
    )
    blocks = program.expanded().blocks
    whole = Block.joined([blocks[sweep] for sweep, *_ in walk(program.root, 1.0)])
    kept = np.ones(len(whole.gates), bool)
    for qubit in registers[0]:
        places = np.flatnonzero((whole.gates[:, 0] == H) & (whole.gates[:, 1] == qubit))
        whole.gates[places, 0], kept[places[2:]] = PAULI_X, False
    bits = np.zeros((program.num_qubits, system.shape[1]), bool)
    bits[:size], bits[registers[0]] = system, ~signal
    states = OnGradient(bits, np.ones(system.shape[1]))
    states.gradient = registers[1]
    states.apply(
        replace(
            whole,
            gates=whole.gates[kept],
            rates=whole.rates[kept],
            thirds=whole.third_operands[kept],
        )
    )
    assert not states.bits[size + encoding.signal :].any()
    return states.bits[: size + encoding.signal], states.amplitudes, program.count(TOFFOLI, AND)


def _drawn(tables: Alias, row: tuple[int, ...], bits: np.ndarray) -> int:
    count = tables.keep.shape[-1]
    value, draw = number(bits[: width_of(count)]), number(bits[width_of(count) :][: tables.bits])
    entry = value if value < count else value - (1 << width_of(count) - 1)
    return int(entry if draw < tables.keep[*row, entry] else tables.alias[*row, entry])


def factorised_error(
    terms: Terms, bits: tuple[int, int, int], samples: int, batches: int = 1
) -> tuple[float, int]:
    """On one electron, reading an orbital's occupation is a reflection. Also gives the Toffolis."""
    generator, size = np.random.default_rng(0), terms.vectors.shape[2]
    encoding, rounded = factorised_encoding(terms, *bits, batches=batches)
    _, inner, outer = terms.sampled(*bits[1:])
    signal = np.unique(generator.random((encoding.signal, samples)) < 0.5, axis=1)
    starts = generator.integers(2 * size, size=signal.shape[1])
    found, amplitudes, toffolis = _run(encoding, np.eye(2 * size, dtype=bool)[:, starts], signal)
    cut, worst = width_of(len(terms.signs)) + outer.bits, 0.0
    for values, start in zip(signal.T, starts, strict=True):
        row, wanted = _drawn(outer, (), values[:cut]), np.eye(2 * size)[start]
        for own in (values[cut:], ~values[cut:])[: terms.degrees[row]]:
            column = _drawn(inner, (row,), own[:-1])
            if column < size:
                vector = np.kron(
                    rounded.vectors[terms.fragments[row], column], np.eye(2)[int(own[-1])]
                )
                wanted = 2 * vector * (vector @ wanted) - wanted
            wanted *= np.sign(terms.weights[row, column])
        wanted *= terms.signs[row] * (
            -1 if terms.degrees[row] == 2 and not values[cut:].all() else 1
        )
        mine = (~values == found[2 * size :].T).all(axis=1)
        worst = max(worst, np.abs(found[: 2 * size, mine] @ amplitudes[mine] - wanted).max())
    return float(worst), toffolis


def sparse_error(size: int, count: int, bits: int, samples: int) -> tuple[float, int]:
    """On any basis state, against Jordan-Wigner's Majorana operators. Also gives the Toffolis."""
    generator = np.random.default_rng(0)
    orbitals, weights = generator.integers(size, size=(count, 4)), generator.normal(size=count) ** 3
    orbitals[::7, 2:] = -1
    integrals = Integrals(size, 0.0, orbitals, weights)
    encoding, tables = sparse_encoding(integrals, bits)[0], integrals.sampled(bits)[1]
    signal, system = (
        generator.random((rows, samples)) < 0.5 for rows in (encoding.signal, 2 * size)
    )
    found, amplitudes, toffolis = _run(encoding, system, signal)
    worst = 0.0
    for k, (values, state) in enumerate(zip(signal.T, system.T, strict=True)):
        entry, (*turns, exchange, first, second) = _drawn(tables, (), values), values[-5:].tolist()
        pairs = zip(orbitals[entry].reshape(2, 2), turns, (first, second), strict=True)
        hops = [2 * pair[:: 1 - 2 * turn] + spin for pair, turn, spin in pairs if pair[0] >= 0]
        wanted = complex(np.sign(weights[entry]))
        for p, q in hops[:: 1 - 2 * exchange]:
            wanted *= 1j * 1j * (-1) ** state[: q + 1].sum()
            state[q] ^= True
            wanted *= (-1) ** state[:p].sum()
            state[p] ^= True
        worst = max(worst, abs(amplitudes[k] - wanted) + (found[: 2 * size, k] != state).sum())
    return float(worst), toffolis


def main() -> None:
    print_header(
        "Bit by bit, 108 spin orbitals",
        "Encoding",
        "Toffolis",
        "Inputs",
        "Largest error",
        "Seconds",
    )
    for name, samples, check in (
        (
            "Double-factorised, 18 × 23 squares",
            200,
            lambda n: factorised_error(
                Terms.of(random_squares((18, 23, 54), 54, 1), 9), (9, 9, 11), n
            ),
        ),
        ("Sparse, 300,000 integrals", 5000, lambda n: sparse_error(54, 300_000, 10, n)),
    ):
        start, (error, toffolis) = time.perf_counter(), check(samples)
        print_row(
            name, f"{toffolis:,}", samples, f"{error:.0e}", round(time.perf_counter() - start)
        )


if __name__ == "__main__":
    main()
