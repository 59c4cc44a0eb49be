"""A control that reverses time in a circuit of Givens networks and diagonal layers.

The complex conjugate of such a circuit has the same real Givens rotations, and every other angle
negated. One Pauli string, which exchanges particles and holes, does that to all one-body terms at
once. The control applies it before the gates and after them. Only the two-body terms are left, for
which a dense layer takes one more CNOT on each qubit.
"""

import functools
from collections import defaultdict
from dataclasses import replace

import numpy as np

from hamsim_compiler.ir.bits import Flags, Words, count, parities
from hamsim_compiler.ir.pauli import PauliTerms, X, Y, Z
from hamsim_compiler.ir.program import (
    CX,
    PAULI_X,
    PAULI_Z,
    RX,
    RY,
    RZ,
    SDG,
    Block,
    GateProgram,
    Gates,
    H,
    S,
    are_rotations,
)
from hamsim_compiler.ir.schedule import Sweep
from hamsim_compiler.ir.tableau import Tableau
from hamsim_compiler.passes.formulas.factorised import FRAME
from hamsim_compiler.passes.mapping.register import Register
from hamsim_compiler.passes.synthesis.fault_tolerant.toffoli import Rows

# A Pauli gate on the control's condition: the gate that it stands before, its qubit and its letter.
_Flip = tuple[int, int, int]
_ROUND_X: dict[int, tuple[list[int], list[int]]] = {X: ([], []), Y: ([SDG], [S]), Z: ([H], [H])}


def reversible(
    program: GateProgram, sweeps: list[Sweep], register: Register, value: int
) -> GateProgram:
    """With one more qubit, last, on whose condition a stretch of the rotations is conjugated.

    Args:
        program: Its blocks are loops within the ``FRAME``. Its phase is left as it is.
        sweeps: Those of the stretch. The first of them opens it, and the last closes it.
        register: The way from the modes to its qubits.
        value: What the control holds if time is to run backward.
    """
    size, blocks = program.num_qubits, dict(program.blocks)
    frame, (x, z) = Tableau.identity(size), _particle_hole(register)
    frame.advance(blocks[Sweep(FRAME)].gates)
    for sweep in sweeps:
        block = blocks[sweep]
        own_x, own_z, _ = frame.copy().advance(block.gates)
        is_givens = own_x.any(axis=1) & block.is_fixed
        is_left = is_givens == parities(own_x & z ^ own_z & x)
        blocks[sweep] = _negated(block, is_left, size)
    clashes = parities(frame.x[:-1] & z ^ frame.z[:-1] & x).astype(int)
    letters = (Z * clashes[0::2] + X * clashes[1::2]).tolist()
    rows = [row for q, letter in enumerate(letters) if letter for row in _pauli(size, q, letter)]
    entry = Block.of([(PAULI_X, size)] * (not value) + rows)
    blocks[sweeps[0]] = Block.joined([entry, blocks[sweeps[0]]])
    blocks[sweeps[-1]] = Block.joined([blocks[sweeps[-1]], entry.mirrored()])
    return replace(program, num_qubits=size + 1, blocks=blocks, ancillas=program.ancillas + 1)


def _particle_hole(register: Register) -> tuple[Words, Words]:
    """The product of one Majorana operator for each mode.

    If that would change a tapered parity, the last orbital stays out.
    """
    encoding, size = register.encoding, register.num_modes
    assert encoding is not None
    modes = size - 2 * (register.tapering is not None and size % 4 > 0)
    x, z = (np.bitwise_xor.reduce(own[:modes, :1]) for own in (encoding.x, encoding.z))
    string = register.operator(PauliTerms(size, x, z, np.ones(1, complex)))
    return np.bitwise_xor.reduce(string.x), np.bitwise_xor.reduce(string.z)


def _pauli(control: int, qubit: int, letter: int) -> Rows:
    before, after = ([(kind, qubit) for kind in own] for own in _ROUND_X[letter])
    return [*before, (CX, control, qubit), *after]


def _negated(block: Block, chosen: Flags, size: int) -> Block:
    """A loop whose chosen rotations turn the other way if the qubit after the last is 1."""
    if not chosen.any():
        return block
    wanted = int.from_bytes(np.packbits(chosen, bitorder="little").tobytes(), "little")
    places, added = _added(block.gates.astype(np.int32).tobytes(), wanted, size)
    gates = np.insert(block.gates, places, added.gates, axis=0)
    return Block(gates, np.insert(block.rates, places, 0.0), block.is_fixed)


@functools.lru_cache(256)
def _added(content: bytes, wanted: int, size: int) -> tuple[list[int], Block]:
    """The gates that this takes, with their places. Dense layers all share them."""
    gates = np.frombuffer(content, np.int32).reshape(-1, 3)
    options, places, rows = _options(gates, size), list[int](), Rows()
    flips = min((_greedy(options, wanted, looks_far) for looks_far in (False, True)), key=len)
    for place, qubit, letter in flips:
        rows += (own := _pauli(size, qubit, letter))
        places += [place] * len(own)
    # Seen from the start of the loop, the flips multiply to a power of i, which the control undoes.
    marks = [(CX + letter, qubit, qubit) for _, qubit, letter in flips]
    marked = np.insert(gates, [place for place, *_ in flips], marks, axis=0)
    is_mark = np.insert(np.zeros(len(gates), bool), [place for place, *_ in flips], True)
    x, z, signs = (
        own[is_mark[are_rotations(marked)]] for own in Tableau.identity(size).advance(marked)
    )
    crossings = count(z[1:] & np.bitwise_xor.accumulate(x)[:-1]).sum()
    power = int(count(x & z).sum() + 2 * crossings + 2 * (signs < 0).sum()) % 4
    turns = [(kind, size) for kind in ([], [SDG], [PAULI_Z], [S])[power]]
    return places + [len(gates)] * len(turns), Block.of([*rows, *turns])


def _options(gates: Gates, size: int) -> dict[int, dict[int, _Flip]]:
    """Each flip by the bit mask of the rotations that it negates, in groups by the first of those.

    Two further bits for each qubit say what is left of the flip at the end of the loop.
    """
    number, found = int(are_rotations(gates).sum()), defaultdict[int, dict[int, _Flip]](dict)
    of_x, of_z = ([1 << number + 2 * q + k for q in range(size)] for k in (0, 1))

    def offer(place: int, qubit: int) -> None:
        for letter, mask in ((X, of_x[qubit]), (Z, of_z[qubit]), (Y, of_x[qubit] ^ of_z[qubit])):
            found[(mask & -mask).bit_length()].setdefault(mask, (place, qubit, letter))

    for qubit in range(size):
        offer(len(gates), qubit)
    for place, (kind, a, b) in reversed(list(enumerate(gates.tolist()))):
        if kind == H:
            of_x[a], of_z[a] = of_z[a], of_x[a]
        elif kind in (S, SDG):
            of_x[a] ^= of_z[a]
        elif kind == CX:
            of_x[a] ^= of_x[b]
            of_z[b] ^= of_z[a]
            offer(place, a)
            offer(place, b)
        elif kind in (RX, RY, RZ):
            number -= 1
            of_x[a] ^= (kind != RX) << number
            of_z[a] ^= (kind != RZ) << number
            offer(place, a)
    return found


def _greedy(options: dict[int, dict[int, _Flip]], wrong: int, looks_far: bool) -> list[_Flip]:
    """Mend the first wrong sign so that the fewest are left, or that the next comes latest."""

    def merit(left: int) -> tuple[int, int]:
        first = -(left & -left).bit_length() * looks_far if left else -(1 << 62)
        return first, left.bit_count()

    flips = []
    while wrong:
        own = options[(wrong & -wrong).bit_length()]
        mask = min((merit(wrong ^ each), each) for each in own)[1]
        flips.append(own[mask])
        wrong ^= mask
    return sorted(flips)
