"""CNOTs that clear each qubit whose value is a parity of the others."""

import numpy as np

from hamsim_compiler.ir.bits import Flags
from hamsim_compiler.ir.program import CX, Block
from hamsim_compiler.passes.synthesis.preparation.remainder import Remainder

# Relations with more terms in all are cleared one by one, with no search for shared CNOTs.
_MOST_TERMS = 3000
# A sweep that shortens the relations compares about this many pairs of them.
_PAIRS = 400


def independent(state: Remainder, seed: int = 0, *, only_copies: bool = False) -> Remainder:
    """On as many qubits as its affine span has dimensions. The seed breaks ties."""
    generator, bits = np.random.default_rng(seed), state.bits.copy()
    order = np.argsort(
        bits.sum(axis=1) * (1 + bool(seed) * generator.random(state.width)), stable=True
    )
    targets, relations = _relations(bits, order.tolist(), only_copies)
    if relations.sum() > _MOST_TERMS:
        pairs = [
            (control, target)
            for target, relation in zip(targets[::-1], relations[::-1], strict=True)
            for control in np.flatnonzero(relation).tolist()
            if control != target
        ]
        for control, target in pairs:
            bits[target] ^= bits[control]
    else:
        pairs = _shared(relations, bits, generator)
    names = state.qubits.tolist()
    block = Block.of((CX, names[control], names[target]) for control, target in pairs)
    return state.after([block], bits, state.amplitudes)


def _relations(bits: Flags, order: list[int], only_copies: bool) -> tuple[list[int], Flags]:
    """The qubits that depend on earlier ones, and for each a set whose parity is constant."""
    packed = np.packbits(bits ^ bits[:, :1], axis=1)
    basis, seen, found = dict[int, tuple[int, int]](), dict[int, int](), dict[int, int]()
    for qubit in order:
        column, members = int.from_bytes(packed[qubit].tobytes()), 1 << qubit
        if (first := seen.setdefault(column, qubit)) != qubit:
            found[qubit] = members | 1 << first
        elif not only_copies:
            while (known := basis.get(column.bit_length())) is not None:
                column, members = column ^ known[0], members ^ known[1]
            if column:
                basis[column.bit_length()] = column, members
            else:
                found[qubit] = members
    length = len(bits) // 8 + 1
    octets = np.frombuffer(b"".join(m.to_bytes(length, "little") for m in found.values()), np.uint8)
    rows = np.unpackbits(octets.reshape(-1, length), axis=1, count=len(bits), bitorder="little")
    return list(found), rows.view(bool)


def _shared(relations: Flags, bits: Flags, generator: np.random.Generator) -> list[tuple[int, int]]:
    """Shorten the shortest relation by the CNOT that helps the others most. Updates ``bits``."""
    pairs: list[tuple[int, int]] = []
    while len(relations):
        lengths = relations.sum(axis=1)
        for k in np.argsort(lengths, stable=True)[: 1 + _PAIRS // len(relations)]:
            sums = (relations ^ relations[k]).sum(axis=1)
            shorter = (sums < lengths) & (sums > 0)
            relations[shorter] ^= relations[k]
            lengths[shorter] = sums[shorter]
        shortest = np.argmin(lengths + generator.random(len(lengths)))
        members = np.flatnonzero(relations[shortest])
        if len(members) == 1:
            relations[:, members] = False
            relations = np.delete(relations, shortest, axis=0)
            continue
        own = relations[:, members].astype(float)
        gains = 2 * own.T @ own - own.sum(axis=0)
        # A target that is often 1 is the best to lose, and the parity gathers on it.
        gains += 0.5 * bits[members, :4096].mean(axis=1) + 0.1 * generator.random(gains.shape)
        if pairs:
            gains += 0.5 * (members == pairs[-1][1])
        np.fill_diagonal(gains, -np.inf)
        control, target = members[list(divmod(int(gains.argmax()), len(members)))].tolist()
        relations[:, control] ^= relations[:, target]
        bits[target] ^= bits[control]
        pairs.append((control, target))
    return pairs
