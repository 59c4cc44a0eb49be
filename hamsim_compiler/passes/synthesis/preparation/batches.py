"""Moving s basis states to the first s values of an index, in about s Toffolis and no ancilla.

As in the batches of Rupprecht and Wölk (2026), CNOTs give each basis state of a batch its index and
a single 1 elsewhere. Here one Toffoli each then folds those 1s together, and one flip that the
index controls clears the last. The basis states that still wait are only permuted.
"""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from hamsim_compiler.ir.bits import Flags, Indices, Words, count, unpack
from hamsim_compiler.passes.synthesis.fault_tolerant.reversible.unary import width_of
from hamsim_compiler.passes.synthesis.preparation.register import Register
from hamsim_compiler.passes.synthesis.preparation.remainder import Remainder

# Spare qubits bring the batches up to this size. In smaller ones the last flip is most of the cost.
_BATCH = 16


def indexed(state: Remainder, *, keeps_toffolis: bool) -> Remainder | None:
    """On the qubits of an index alone. None unless it has two qubits more, with spare ones."""
    size = width_of(len(state))
    borrowed = max(0, min(len(state.spare), size + _BATCH - state.width, len(state) // _BATCH + 1))
    if state.width == size or state.width + borrowed < size + 2:
        return None
    order = np.argsort(-state.bits.sum(axis=1), stable=True)
    state = replace(
        state,
        qubits=np.array([*state.qubits[order], *state.spare[:borrowed]]),
        bits=np.pad(state.bits[order], ((0, borrowed), (0, 0))),
        spare=state.spare[borrowed:],
    )
    register, start = Register(state, keeps_toffolis=keeps_toffolis), 0
    while (waiting := np.bitwise_or.reduce(register.columns[size:])).any():
        most = min(int(count(waiting)), state.width - size, start & -start or len(state))
        levels, is_free, pivots = most.bit_length() - 1, np.arange(state.width) >= size, list[int]()
        for index in range(start, start + (1 << levels)):
            pivots.append(_place(register, waiting, is_free, pivots, index))
        for level in reversed(range(levels)):
            for low, high in zip(pivots[: 1 << level], pivots[1 << level :], strict=False):
                register.cx(high, [low])
                register.toffoli(low, level, high)
        # No smaller index has all the 1s of this one.
        controls = [k for k in range(size) if start >> k & 1]
        _flip(
            register, controls, pivots[0], [k for k in range(size, state.width) if k != pivots[0]]
        )
        start += 1 << levels
    return register.remainder(state.amplitudes)


def _bits_of(index: int, width: int) -> Flags:
    return unpack(np.array([index], np.uint64), width)


def _place(
    register: Register, waiting: Words, is_free: Flags, pivots: list[int], index: int
) -> int:
    """Give a waiting basis state this index and a single 1 on a free qubit, which is returned."""
    columns, wanted = register.columns, _bits_of(index, len(is_free))
    word = int((waiting != 0).argmax())
    if not (able := np.bitwise_or.reduce(columns[is_free, word]) & waiting[word]):
        anywhere = np.bitwise_or.reduce(columns[is_free]) & waiting
        word = int((anywhere != 0).argmax()) if anywhere.any() else word
        able = anywhere[word] or waiting[word]
    rows: Indices = np.flatnonzero(unpack(np.array([able]), 64))
    bits = unpack(columns[:, word, None], 64)[:, rows]
    nearest = (bits ^ wanted[:, None]).sum(axis=0).argmin()
    own = bits[:, nearest]
    waiting[word] ^= np.uint64(1 << int(rows[nearest]))
    if (own & is_free).any():
        pivot = int(np.flatnonzero(own & is_free)[-1])
    else:
        # Its 1s are all taken. A qubit where it differs from the owner of one gives it another.
        slot, pivot = int(own[pivots].argmax()), int(is_free.argmax())
        differences = own ^ _bits_of(index - len(pivots) + slot, len(own))
        differences[pivots[slot]] = False
        register.toffoli(pivots[slot], other := int(differences.argmax()), pivot)
        if not own[other]:
            register.cx(pivots[slot], [pivot])
    flips = own ^ wanted
    flips[pivot] = is_free[pivot] = False
    register.cx(pivot, np.flatnonzero(flips))
    return pivot


def _flip(register: Register, controls: Sequence[int], target: int, clean: Sequence[int]) -> None:
    """If all controls are 1. It need be right only where the ``clean`` qubits are 0."""
    if not controls:
        register.x(target)
    elif len(controls) == 1:
        register.cx(controls[0], [target])
    elif len(controls) == 2:
        register.toffoli(controls[0], controls[1], target)
    elif clean:
        register.toffoli(controls[0], controls[1], clean[0])
        _flip(register, [clean[0], *controls[2:]], target, clean[1:])
        register.toffoli(controls[0], controls[1], clean[0])
    else:  # Barenco et al. 1995, Lemma 7.3, with a qubit in any state.
        other = min(set(range(len(register.columns))) - {*controls, target})
        half = (len(controls) + 1) // 2
        for _ in range(2):
            _flip(register, controls[:half], other, ())
            _flip(register, [other, *controls[half:]], target, ())
