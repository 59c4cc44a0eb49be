"""Merging two basis states at a time (Gleinig and Hoefler 2021).

It suits wide registers and low excitations, where a few qubits set a pair apart from all others.
"""

import itertools
from typing import NamedTuple

import numpy as np

from hamsim_compiler.ir.bits import Flags, Indices, Words, count, unpack
from hamsim_compiler.ir.program import PAULI_X, RZ, Block
from hamsim_compiler.passes.synthesis.fault_tolerant.toffoli import Rows, phased_toffoli
from hamsim_compiler.passes.synthesis.preparation.expansions import complete
from hamsim_compiler.passes.synthesis.preparation.register import Register
from hamsim_compiler.passes.synthesis.preparation.remainder import Remainder

# From this many controls on, joining two on a spare qubit saves more than its six CNOTs.
_JOINED = 4
_GROUP = 4
# The CNOTs by which a few dear merges may exceed their price.
_SLACK = 50


class _Merge(NamedTuple):
    cnots: int
    kept: int
    lost: int
    target: int
    others: Indices
    controls: list[int]


def merged(state: Remainder, left: int, tries: int, price: float) -> Remainder | None:
    """With ``left`` basis states, unless that takes over ``price`` CNOTs a merge.

    For each merge, ``tries`` ways to single out a pair are compared.
    """
    register, amplitudes, credit = Register(state), state.amplitudes.copy(), float(_SLACK)
    alive, columns, spare = register.everyone.copy(), register.columns, len(state.spare)
    for total in range(len(state), left, -1):
        ones = count(columns & alive)
        starts: list[list[int]] = [[k] for k in _splits(ones, total)[:tries]]
        options = (_cheapest(register, alive, ones, own, spare) for own in starts or [[]])
        merge = min(options, key=lambda each: each.cnots)
        if (credit := credit + price - merge.cnots) < 0:
            return None
        _apply(merge, register, state, amplitudes)
        alive[merge.lost >> 6] ^= np.uint64(1 << (merge.lost & 63))
    return register.remainder(amplitudes)


def _splits(ones: Indices, total: int) -> list[int]:
    """Twice a qubit plus a value, for those that leave two or more but not all; fewest first."""
    sizes = np.column_stack([total - ones, ones]).ravel()
    useful = np.flatnonzero((sizes > 1) & (sizes < total) & (total > _GROUP))
    return list(useful[np.argsort(sizes[useful], stable=True)].tolist())


def _cheapest(
    register: Register, group: Words, ones: Indices, splits: list[int], spare: int
) -> _Merge:
    """Narrow the group down, from the first of these splits on, and take its best pair."""
    columns, controls = register.columns, []
    while splits:
        qubit, value = divmod(splits[0], 2)
        group = group & (columns[qubit] if value else ~columns[qubit])
        controls.append(qubit)
        total = int(count(group))
        splits = _splits(count(columns & group), total) if total > _GROUP else []
    bits, best = register.values(rows := register.members(group)), None
    pairs = itertools.combinations(range(min(len(rows), _GROUP)), 2)
    for apart, a, b in sorted((np.count_nonzero(bits[:, a] ^ bits[:, b]), a, b) for a, b in pairs):
        if best is not None and apart - 1 + _cnots(len(controls) + 1, spare) >= best.cnots:
            break
        flips = bits[:, a] ^ bits[:, b]
        members = np.flatnonzero(flips)
        target = int(members[ones[members].argmin()])
        kept, lost = (b, a) if bits[target, a] else (a, b)
        own = controls + _cover(bits ^ (flips[:, None] & bits[target]) ^ bits[:, [kept]])
        cnots = int(apart) - 1 + _cnots(len(own), spare)
        if best is None or cnots < best.cnots:
            others = members[members != target]
            best = _Merge(cnots, int(rows[kept]), int(rows[lost]), target, others, own)
    assert best is not None
    return best


def _cover(differences: Flags) -> list[int]:
    """Few rows that have a 1 in each column that has any."""
    chosen = []
    while (sums := differences.sum(axis=1)).any():
        chosen.append(row := int(sums.argmax()))
        differences = differences[:, ~differences[row]]
    return chosen


def _cnots(controls: int, spare: int) -> int:
    joins = max(0, min(spare, controls - _JOINED + 1))
    return 6 * joins + (1 << min(controls - joins, 60)) - 1


def _apply(merge: _Merge, register: Register, state: Remainder, amplitudes: np.ndarray) -> None:
    column, target = register.columns[merge.target], int(state.qubits[merge.target])
    register.cx(merge.target, merge.others)
    if np.iscomplexobj(amplitudes):
        twist = float(np.angle(amplitudes[merge.kept] / amplitudes[merge.lost]))
        register.add(Block.of([(RZ, target, twist)]))
        turn = np.exp(0.5j * twist)
        amplitudes *= np.where(unpack(column, len(amplitudes)), turn, 1 / turn)
    pair = np.array([merge.kept, merge.lost])
    signs = 1 - 2 * (register.signs[pair >> 6] >> (pair & 63).astype(np.uint64) & 1).astype(int)
    ratio = float((amplitudes[merge.lost] / amplitudes[merge.kept]).real * signs.prod())
    amplitudes[pair] = amplitudes[merge.kept] * np.hypot(1, ratio), 0
    # The first control stays out of the joins, and comes last in Gray's order.
    chosen = merge.controls[::-1]
    controls, values = state.qubits[chosen].tolist(), register.values(pair)[chosen, 0].tolist()
    joins: Rows = []
    for spare in state.spare[: max(0, len(controls) - _JOINED + 1)]:
        joins += [(PAULI_X, controls[k]) for k in (0, 1) if not values[k]]
        joins += phased_toffoli(controls[0], controls[1], spare)
        controls, values = [spare, *controls[2:]], [True, *values[2:]]
    angles = np.zeros(1 << len(controls))
    angles[sum(value << k for k, value in enumerate(values))] = 2 * np.arctan(ratio)
    expansion, ladder = complete(angles), Block.of(joins)
    register.add(ladder, *expansion.turn_back(target, controls), ladder.mirrored())
    if expansion.last.any():
        register.signs ^= column & register.columns[chosen[-1]]
