"""A dense state whose angles are looked up (Low, Kliuchnikov and Schaeffer 2018).

A qubit's rotation then takes one Toffoli for each angle and one rotation for each binary digit, in
place of a rotation for each angle. Few spare qubits hold the digits a few at a time.
"""

import itertools
import math
from dataclasses import replace

import numpy as np

from hamsim_compiler.ir.bits import Flags, Reals
from hamsim_compiler.ir.program import RY, RZ
from hamsim_compiler.passes.synthesis.fault_tolerant.reversible.builder import Builder
from hamsim_compiler.passes.synthesis.fault_tolerant.reversible.lookup import binary
from hamsim_compiler.passes.synthesis.fault_tolerant.reversible.unary import Index, each_entry
from hamsim_compiler.passes.synthesis.multiplexor import multiplexor
from hamsim_compiler.passes.synthesis.preparation.expansions import Expansion
from hamsim_compiler.passes.synthesis.preparation.remainder import EXACT, Remainder

# Up to this many controls, there are no more angles than each would have digits.
_DIRECT = 4
_MOST_ENTRIES = 1 << 19
_PERIOD = 4 * math.pi


def looked_up(state: Remainder, distance: float) -> Remainder | None:
    """With the fewest digits that keep it within the distance. None if it is short of qubits."""
    size, is_real = state.width, np.isrealobj(state.amplitudes)
    room = len(state.spare) - (size - 1 - is_real)
    if size <= _DIRECT + 1 or room < 1 or 1 << size > _MOST_ENTRIES:
        return None
    vector = state.vector()
    count, exact = int(np.flatnonzero(vector)[-1]) + 1, _angles(vector)
    for digits in itertools.count(3):
        tables, made = _rounded(exact, digits, size)
        overlap = np.vdot(made, vector)
        error = float(np.linalg.norm(made * np.exp(1j * np.angle(overlap)) - vector))
        if error <= max(distance, EXACT / 10):
            break
    if count * -(-digits // room) > 2 * _MOST_ENTRIES:
        return None
    builder = Builder(size)
    register = builder.fresh(min(room, digits))
    block = builder.block(lambda: _write(builder, tables, digits, register, size, count))
    block = block.on([*state.qubits.tolist(), *state.spare])
    # Rz on a digit's qubit lags its phase gate by half the angle.
    lag = (
        0.0
        if is_real
        else sum(_PERIOD * 2.0 ** (k - digits) / 2 for k in _used(tables[-1], digits))
    )
    done = state.finished([block.mirrored()], np.exp(1j * (np.angle(overlap) + lag)))
    return replace(done, distance=error)


def _angles(vector: np.ndarray) -> list[Reals]:
    """For each qubit from the top, by the value of those above it. Then any phases."""
    tables = [np.angle(vector)] if np.iscomplexobj(vector) else []
    sizes = np.abs(vector) if tables else vector
    while len(sizes) > 1:
        tables.append(2 * np.arctan2(sizes[1::2], sizes[::2]))
        sizes = np.hypot(sizes[1::2], sizes[::2])
    return tables[::-1]


def _rounded(exact: list[Reals], digits: int, size: int) -> tuple[list[Reals], np.ndarray]:
    """The angles that the circuit will have, and the state that they make."""
    unit, made = _PERIOD / 2**digits, np.ones(1)
    tables = exact[: _DIRECT + 1] + [np.round(own / unit) * unit for own in exact[_DIRECT + 1 :]]
    for own in tables[:size]:
        made = np.column_stack([made * np.cos(own / 2), made * np.sin(own / 2)]).ravel()
    return tables, made * np.exp(1j * tables[size]) if tables[size:] else made


def _digits(angles: Reals, digits: int) -> Flags:
    return binary(np.round(angles / _PERIOD * 2**digits).astype(np.int64), digits)


def _used(angles: Reals, digits: int) -> list[int]:
    return list(np.flatnonzero(_digits(angles, digits).any(axis=0)).tolist())


def _write(
    builder: Builder, tables: list[Reals], digits: int, register: list[int], size: int, count: int
) -> None:
    held = np.zeros((1, len(register)), bool)

    def load(level: int, data: Flags) -> None:
        """Each lookup also takes out what the last one left."""
        nonlocal held
        data = np.pad(data, ((0, 0), (0, len(register) - data.shape[1])))
        changes, held = data ^ np.repeat(held, len(data) // len(held), axis=0), data
        index = Index(range(size - level, size), -(-count >> size - level))
        for (entry,), flag in each_entry(builder, [index]):
            builder.cx(flag, *itertools.compress(register, changes[entry].tolist()))

    for level, angles in enumerate(tables):
        target = size - 1 - level
        if level <= _DIRECT:
            builder.add(multiplexor(RY, target, range(target + 1, size), angles))
            continue
        data, used = _digits(angles, digits), _used(angles, digits)
        for start in range(0, len(used), len(register)):
            load(level, data[:, chunk := used[start : start + len(register)]])
            turns = _PERIOD * 2.0 ** (np.array(chunk) - digits)
            if level == size:
                for qubit, turn in zip(register, turns.tolist(), strict=False):
                    builder.gate(RZ, qubit, angle=turn)
            else:
                terms = Expansion(np.eye(len(chunk), dtype=bool), -turns / 2).closed()
                builder.add(terms.gates(RY, target, register[: len(chunk)]))
        if level < size:
            builder.gate(RY, target, angle=sum(_PERIOD * 2.0 ** (k - digits) / 2 for k in used))
    if held.any():
        load(len(held).bit_length() - 1, np.zeros_like(held))
