"""Givens networks and diagonal layers on a matrix of amplitudes, strings up by strings down."""

import functools
from typing import Any

import numpy as np
from llvmlite import ir
from numba import types
from numba.extending import intrinsic

from hamsim_compiler.ir.bits import Amplitudes, Indices, Reals
from hamsim_compiler.ir.kernels import in_parallel, kernel
from hamsim_compiler.simulation.determinants.strings import Strings

# So many columns go through a whole network together, within a core's own cache.
_COLUMNS = 32
_AMPLITUDES_PER_JOB = 1 << 16


def rotated(state: Amplitudes, strings: Strings, gates: Indices, angles: Reals) -> Amplitudes:
    """A Givens network on the spin of the rows. The result is transposed, for the other spin."""
    # All phases are pushed to the end, so each rotation becomes a complex one.
    phases, places, factors = np.zeros(strings.orbitals), [], []
    for gate, angle in zip(gates.tolist(), angles.tolist(), strict=True):
        if gate % 2 == 0:
            phases[gate // 2] += angle
        else:
            places.append(p := gate // 2)
            factors.append((angle, phases[p] - phases[p + 1]))
    turns, shifts = np.array(factors).reshape(-1, 2).T
    table = np.column_stack([np.cos(turns), *(np.sin(turns) * f(shifts) for f in (np.cos, np.sin))])
    last, result = np.exp(-1j * strings.occupations @ phases), np.empty(state.shape[::-1], complex)
    network = strings.neighbours, np.array(places, np.int64), table, last

    def columns(start: int, end: int) -> None:
        _rotate(state, start, end, *network, np.zeros(2 * _COLUMNS * len(state)), result)

    stride = _COLUMNS * max(1, _AMPLITUDES_PER_JOB // (_COLUMNS * len(state)))
    width = state.shape[1]
    in_parallel(
        functools.partial(columns, k, min(k + stride, width)) for k in range(0, width, stride)
    )
    return result


def turn(state: Amplitudes, up: Strings, down: Strings, angles: Reals) -> None:
    """Apply exp(-i·Σ angles[p, q]·n_p·n_q) in place, over modes in blocked order."""
    size, a, b = up.orbitals, up.occupations, down.occupations
    own = [
        np.exp(-1j * ((n @ block) * n).sum(axis=1))
        for n, block in ((a, angles[:size, :size]), (b, angles[size:, size:]))
    ]
    fields, half = a @ (angles[:size, size:] + angles[size:, :size].T), size // 2
    # The factor of a string down is that of its low bits times that of its high bits.
    tables, places = [], []
    for bits in (slice(half), slice(half, size)):
        patterns, place = np.unique(b[:, bits], axis=0, return_inverse=True)
        tables.append(np.exp(-1j * fields[:, bits] @ patterns.T))
        places.append(place.ravel())
    _turn(state, tables[0] * own[0][:, None], tables[1], places[0], places[1], own[1])


def hop(state: Amplitudes, up: Strings, down: Strings, orbitals: list[int], angle: float) -> None:
    """Apply the exponential of (p†q + q†p) on spin up times (r†s + s†r) on spin down, in place."""
    rows, columns = up.hop(*orbitals[:2]), down.hop(*orbitals[2:])
    block = np.ix_(rows[0], columns[0])
    moved = np.outer(rows[2], columns[2]) * state[np.ix_(rows[1], columns[1])]
    state[block] = np.cos(angle) * state[block] - 1j * np.sin(angle) * moved


@kernel
def _rotate(
    state: Amplitudes,
    start: int,
    end: int,
    neighbours: Indices,
    places: Indices,
    table: Reals,
    last: Amplitudes,
    work: Reals,
    result: Amplitudes,
) -> None:
    for first in range(start, end, _COLUMNS):
        width = min(_COLUMNS, end - first)
        for row in range(len(state)):
            for j in range(width):
                work[2 * _COLUMNS * row + j] = state[row, first + j].real
                work[2 * _COLUMNS * row + _COLUMNS + j] = state[row, first + j].imag
        for gate in range(len(places)):
            c, u, v = table[gate, 0], table[gate, 1], table[gate, 2]
            for k in range(neighbours.shape[1]):
                a = 2 * _COLUMNS * neighbours[places[gate], k, 0]
                b = 2 * _COLUMNS * neighbours[places[gate], k, 1]
                _mix(work, a, b, c, u, v)
        for row in range(len(state)):
            for j in range(width):
                at = 2 * _COLUMNS * row + j
                result[first + j, row] = last[row] * complex(work[at], work[at + _COLUMNS])


@intrinsic
def _mix(_context: Any, work: Any, a: Any, b: Any, c: Any, u: Any, v: Any) -> Any:
    """Rows x and y, each real parts and then imaginary ones, become cx + s*y and cy - sx.

    Here s is u - iv. Numba would not vectorise it, for fear that the rows overlap.
    """
    vector = ir.VectorType(ir.DoubleType(), _COLUMNS)

    def generate(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        data = context.make_array(signature.args[0])(context, builder, args[0]).data
        rows = (builder.bitcast(builder.gep(data, [k]), vector.as_pointer()) for k in args[1:3])
        places = [builder.gep(row, [ir.IntType(32)(k)]) for row in rows for k in (0, 1)]
        xr, xi, yr, yi = (builder.load(place, align=8) for place in places)
        everywhere = ir.VectorType(ir.IntType(32), _COLUMNS)([0] * _COLUMNS)
        firsts = (builder.insert_element(vector(None), k, ir.IntType(32)(0)) for k in args[3:])
        c, u, v = (builder.shuffle_vector(first, first, everywhere) for first in firsts)
        add, sub, mul = builder.fadd, builder.fsub, builder.fmul
        results = (
            sub(add(mul(c, xr), mul(u, yr)), mul(v, yi)),
            add(add(mul(c, xi), mul(u, yi)), mul(v, yr)),
            sub(sub(mul(c, yr), mul(u, xr)), mul(v, xi)),
            add(sub(mul(c, yi), mul(u, xi)), mul(v, xr)),
        )
        for value, place in zip(results, places, strict=True):
            builder.store(value, place, align=8)
        return context.get_dummy_value()

    return types.void(work, a, b, c, u, v), generate


@kernel
def _turn(
    state: Amplitudes,
    low: Amplitudes,
    high: Amplitudes,
    low_places: Indices,
    high_places: Indices,
    own: Amplitudes,
) -> None:
    for a in range(len(state)):
        for b in range(len(own)):
            state[a, b] *= low[a, low_places[b]] * high[a, high_places[b]] * own[b]
