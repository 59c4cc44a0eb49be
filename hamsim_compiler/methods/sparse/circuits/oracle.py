"""Compute, rotate and uncompute (Berry et al. 2007, Eqs. 4.9 to 4.11). The ancillas end clean.

The oracle gives d = x XOR y, a flag for x > y, and a label for the entry. Flipping x by d on the
flag leaves the pair's lower state, so the flag alone tells the two apart, and it is turned. The
label indexes a table of the distinct entries, so that no entry is rounded.
"""

import itertools

import numpy as np

from hamsim_compiler.ir.bits import Amplitudes
from hamsim_compiler.ir.program import CX, PAULI_X, Block
from hamsim_compiler.ir.sparse import FragmentOracle, SparseMatrix
from hamsim_compiler.methods.sparse.circuits.multiplexed import phased, turned
from hamsim_compiler.passes.synthesis.fault_tolerant.reversible.unary import width_of
from hamsim_compiler.passes.synthesis.fault_tolerant.toffoli import Rows, phased_toffoli, toffoli


def lookup_ancillas(fragment: SparseMatrix) -> int:
    """Those that ``by_lookup`` needs."""
    flips = int(np.bitwise_or.reduce(fragment.flips))
    labels = width_of(len(np.unique(fragment.values)) + 1)
    return labels + flips.bit_count() + bool(flips) + fragment.num_qubits - 1


def by_lookup(fragment: SparseMatrix) -> tuple[Block, float]:
    """With a table of the fragment as the oracle. Also returns the constant that is left out."""
    size, flips = fragment.num_qubits, fragment.rows ^ fragment.columns
    values, labels = np.unique(fragment.values, return_inverse=True)
    used, width = int(np.bitwise_or.reduce(flips)), width_of(len(values) + 1)
    free = itertools.count(size)
    label = [next(free) for _ in range(width)]
    differences = {qubit: next(free) for qubit in range(size) if used >> qubit & 1}
    flag = next(free) if used else -1
    table = {}
    entries = np.column_stack([fragment.rows, fragment.columns, labels + 1])
    for low, high, number in entries.tolist():
        outputs = [qubit for k, qubit in enumerate(label) if number >> k & 1]
        outputs += [own for qubit, own in differences.items() if (low ^ high) >> qubit & 1]
        table[high], table[low] = [*outputs, flag], outputs
    oracle = Block.of(_lookup(size, table, [next(free) for _ in range(size - 1)]))
    return _round(oracle, label, np.append(0, values), differences, flag)


def oracle_ancillas(oracle: FragmentOracle, size: int) -> int:
    """Those that ``by_oracle`` needs."""
    return oracle.width - size + (0 if oracle.is_diagonal else size + 2)


def by_oracle(oracle: FragmentOracle, size: int) -> tuple[Block, float]:
    """With the user's circuit. The flag is the bit of x at the highest bit of d."""
    label = list(range(2 * size, 2 * size + width_of(len(oracle.values))))
    if oracle.is_diagonal:
        return _round(oracle.block, label, oracle.values, {}, -1)
    flag, unseen = oracle.width, range(oracle.width + 1, oracle.width + size + 2)
    rows: Rows = [*((CX, qubit, size + qubit) for qubit in range(size)), (PAULI_X, unseen[size])]
    for qubit in reversed(range(size)):  # ``unseen[q]`` says that d has no bit from q up.
        rows += toffoli(unseen[qubit + 1], size + qubit, unseen[qubit])
        rows += [*toffoli(unseen[qubit], qubit, flag), (CX, unseen[qubit + 1], unseen[qubit])]
    differences = {qubit: size + qubit for qubit in range(size)}
    block = Block.joined([oracle.block, Block.of(rows)])
    return _round(block, label, oracle.values, differences, flag)


def _round(
    oracle: Block, label: list[int], values: Amplitudes, differences: dict[int, int], flag: int
) -> tuple[Block, float]:
    """The tables are built on the label's own few qubits, and then put in their place."""
    keys, places = np.arange(len(values)), list(range(len(label)))
    if differences:
        middle, constant = turned(len(label), places, keys, values, len(label) + 1), 0.0
    else:
        middle, constant = phased(places, keys, values.real, len(label))
    lower = [row for qubit, own in differences.items() for row in toffoli(flag, own, qubit)]
    there = Block.joined([oracle, Block.of(lower)])
    return Block.joined([there, middle.on([*label, flag]), there.mirrored()]), constant


def _lookup(size: int, table: dict[int, list[int]], work: list[int]) -> Rows:
    """Flip each key's outputs, by unary iteration over the keys' trie (Babbush et al. 2018)."""
    rows: Rows = []

    def visit(keys: list[int], qubit: int, active: int | None) -> None:
        if qubit < 0:
            assert active is not None
            rows.extend((CX, active, output) for output in table[keys[0]])
            return
        low, high = ([key for key in keys if key >> qubit & 1 == bit] for bit in (0, 1))
        own = qubit if active is None else work[qubit]
        select = [] if active is None else phased_toffoli(active, qubit, own)
        other: Rows = [(PAULI_X, own) if active is None else (CX, active, own)]
        rows.extend(select)
        if high:
            visit(high, qubit - 1, own)
        if low:
            rows.extend(other)
            visit(low, qubit - 1, own)
            rows.extend(other)
        rows.extend(select)

    visit(sorted(table), size - 1, None)
    return rows
