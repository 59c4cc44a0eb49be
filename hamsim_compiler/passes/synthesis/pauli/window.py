"""The terms that a network search is working on, bit-sliced, for each state of its beam.

Each term has one lane. ``table`` has rows of 512 lanes; for each state and each 512 terms it holds,
in this order:

- the x and z bits on every qubit, in the state's frame (two rows a qubit);
- the weight, in binary (one row a digit);
- whether the term is still to be rotated (one row);
- if the order is kept, how many earlier terms still block it, in binary.

A move so changes four rows and adds or subtracts one from the weights, whatever the number of
qubits. A term is *ready* if it is still to be rotated and nothing blocks it.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from hamsim_compiler.ir.bits import (
    Flags,
    Indices,
    Words,
    bit,
    bit_of,
    int64,
    lowest_bit,
    pack,
    unpack,
)
from hamsim_compiler.ir.kernels import aligned_zeros, inlined, kernel, subroutine
from hamsim_compiler.passes.synthesis.pauli.beam import Beam, record
from hamsim_compiler.passes.synthesis.pauli.simd import (
    LANES,
    WORDS,
    SimdVector,
    fill,
    load,
    occupied,
    store,
    word_of,
)

# With the order kept a window is a single row of lanes, so a term has fewer than 512 blockers.
BLOCKER_DIGITS = 9


class Window(NamedTuple):
    """The table and its layout. The offsets count rows from the start of a chunk of 512 terms."""

    table: Words
    terms: Indices
    chunks: int
    weights: int
    weight_digits: int
    live: int
    blocker_digits: int
    rows: int

    @classmethod
    def of(
        cls,
        frames: Words,
        letters: np.ndarray,
        terms: Indices,
        live: Flags,
        keep_order: bool,
        heaviest: int = 0,
        more_rows: int = 0,
    ) -> Window:
        """A window on ``terms``. Row s of ``live`` says which of them state s has yet to rotate.

        It can have room for weights above the number of qubits, and more rows in each chunk.
        """
        num_qubits = letters.shape[1]
        chunks = -(-len(terms) // LANES)
        digits = max(num_qubits, heaviest).bit_length()
        blocker_digits = BLOCKER_DIGITS if keep_order else 0
        rows = 2 * num_qubits + digits + 1 + blocker_digits + more_rows
        window = cls(
            table=aligned_zeros((len(frames) * chunks * rows, WORDS), np.uint64),
            terms=terms,
            chunks=chunks,
            weights=2 * num_qubits,
            weight_digits=digits,
            live=2 * num_qubits + digits,
            blocker_digits=blocker_digits,
            rows=rows,
        )
        chosen = np.ascontiguousarray(letters[terms].T)
        columns = pack(np.stack([chosen & 1, chosen >> 1]), chunks * WORDS)
        _fill(window, frames, columns, pack(live, chunks * WORDS))
        return window

    def live_terms(self, states: int) -> Flags:
        """For each state, which of the window's terms it has yet to rotate."""
        rows = self.table[self.live :: self.rows][: states * self.chunks]
        return unpack(rows.reshape(states, -1), len(self.terms))


@inlined
def start_of(window: Window, state: int, chunk: int) -> int:
    """In a kernel: the first row of a chunk."""
    return (state * window.chunks + chunk) * window.rows


@inlined
def equals(table: Words, row: int, digits: int, value: int) -> SimdVector:
    """In a kernel: the lanes in which a binary number has this value."""
    match = fill((value >> digits) == 0)
    for digit in range(digits):
        match &= load(table, row + digit) ^ fill(~(value >> digit))
    return match


@inlined
def ready(window: Window, start: int) -> SimdVector:
    """In a kernel: the ready terms of a chunk."""
    lanes = load(window.table, start + window.live)
    for digit in range(window.blocker_digits):
        lanes &= ~load(window.table, start + window.live + 1 + digit)
    return lanes


@inlined
def letter_of(table: Words, start: int, qubit: int, lane: int) -> int:
    """In a kernel: a term's letter on a qubit."""
    row, word = start + 2 * qubit, lane >> 6
    return int(bit_of(table[row, word], lane) + 2 * bit_of(table[row + 1, word], lane))


@inlined
def acts_on(table: Words, start: int, qubit: int) -> SimdVector:
    """In a kernel: the terms that act on a qubit."""
    return load(table, start + 2 * qubit) | load(table, start + 2 * qubit + 1)


@inlined
def against_axis(table: Words, start: int, axis: int) -> SimdVector:
    """In a kernel: the terms that anticommute with an axis."""
    row = start + 2 * (axis >> 2)
    return (load(table, row + 1) & fill(axis)) ^ (load(table, row) & fill(axis >> 1))


@inlined
def weight_changes(table: Words, start: int, u: int, v: int) -> tuple[SimdVector, SimdVector]:
    """In a kernel: the terms that a move makes lighter, and those it makes heavier."""
    on_a, on_b = acts_on(table, start, u >> 2), acts_on(table, start, v >> 2)
    against_u, against_v = against_axis(table, start, u), against_axis(table, start, v)
    return (against_u ^ against_v) & on_a & on_b, (against_u & ~on_b) | (against_v & ~on_a)


@inlined
def count_lanes(table: Words, row: int, digits: int, down: SimdVector, up: SimdVector) -> None:
    """In a kernel: subtract one from a binary number in some lanes, and add one in others."""
    carry = down | up
    for digit in range(digits):
        before = load(table, row + digit)
        store(table, row + digit, before ^ carry)
        carry &= before ^ down


@inlined
def conjugate(table: Words, start: int, u: int, v: int) -> None:
    """In a kernel: make a move on the letters of a chunk."""
    against_u, against_v = against_axis(table, start, u), against_axis(table, start, v)
    for part in range(2):
        a, b = start + 2 * (u >> 2) + part, start + 2 * (v >> 2) + part
        store(table, a, load(table, a) ^ (against_v & fill(u >> part)))
        store(table, b, load(table, b) ^ (against_u & fill(v >> part)))


@inlined
def move_terms(window: Window, state: int, u: int, v: int) -> None:
    """In a kernel: conjugate a state's terms by a move."""
    table = window.table
    for chunk in range(window.chunks):
        start = start_of(window, state, chunk)
        lighter, heavier = weight_changes(table, start, u, v)
        count_lanes(table, start + window.weights, window.weight_digits, lighter, heavier)
        conjugate(table, start, u, v)


@subroutine
def rotate_ready_terms(window: Window, beam: Beam, state: int) -> tuple[int, int]:
    """In a kernel: rotate each ready term of weight 1.

    Returns how many there were, and the lowest weight among the ready terms that remain.
    """
    table, digits = window.table, window.weight_digits
    rotated, lightest = 0, window.weights
    for chunk in range(window.chunks):
        start = start_of(window, state, chunk)
        single = equals(table, start + window.weights, digits, int64(1))
        lanes = ready(window, start)
        while occupied(lanes & single):
            word = lowest_bit(occupied(lanes & single))
            lane = 64 * word + lowest_bit(word_of(lanes & single, word))
            qubit = int64(0)
            while letter_of(table, start, qubit, lane) == 0:
                qubit += 1
            axis = 4 * qubit + letter_of(table, start, qubit, lane)
            record(beam, state, axis, ~window.terms[chunk * LANES + lane])
            rotated += 1
            table[start + window.live, word] ^= bit(lane)
            # The term was ready, so every live term that anticommutes with it comes later.
            freed = against_axis(table, start, axis) & load(table, start + window.live)
            count_lanes(table, start + window.live + 1, window.blocker_digits, freed, fill(0))
            lanes = ready(window, start)
        if occupied(lanes):
            weight = 0
            for digit in range(digits - 1, -1, -1):
                lower = lanes & ~load(table, start + window.weights + digit)
                if occupied(lower):
                    lanes = lower
                else:
                    weight |= 1 << digit
            if weight < lightest:
                lightest = weight
    return rotated, lightest


@kernel
def _fill(window: Window, frames: Words, columns: Words, live: Words) -> None:
    table, chunks = window.table, window.chunks
    num_qubits, half = columns.shape[1], frames.shape[2] >> 1
    for state in range(len(live)):
        for chunk in range(chunks):
            start = start_of(window, state, chunk)
            for column in range(2 * num_qubits):
                image = fill(0)
                for word in range(2 * half):
                    generators = frames[state, column, word]
                    while generators:
                        qubit = 64 * (word % half) + lowest_bit(generators)
                        generators ^= bit(qubit)
                        image ^= load(columns, (word // half * num_qubits + qubit) * chunks + chunk)
                store(table, start + column, image)
            for qubit in range(num_qubits):
                acts = acts_on(table, start, qubit)
                count_lanes(table, start + window.weights, window.weight_digits, fill(0), acts)
            store(table, start + window.live, load(live, state * chunks + chunk))
        if window.blocker_digits:
            start = start_of(window, state, int64(0))
            for lane in range(len(window.terms)):
                if bit_of(live[state, lane >> 6], lane):
                    live[state, lane >> 6] ^= bit(lane)  # What is left of the row comes later.
                    against = fill(0)
                    for qubit in range(num_qubits):
                        axis = 4 * qubit + letter_of(table, start, qubit, lane)
                        against ^= against_axis(table, start, axis)
                    blocked = against & load(live, state)
                    count_lanes(
                        table, start + window.live + 1, window.blocker_digits, fill(0), blocked
                    )
