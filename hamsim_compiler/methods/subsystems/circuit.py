"""The circuits of subsystems, side by side on the register of the whole.

Each was made under Jordan-Wigner on its own modes. A Clifford frame takes the register to
Jordan-Wigner's with one subsystem after the other, where no string crosses another subsystem.
No qubit moves for that: reordering fermions is a CZ on each pair of modes that change places.
"""

from __future__ import annotations

from collections import abc
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from hamsim_compiler.ir.bits import Flags, Indices, Reals, Words, count, parities, unpack
from hamsim_compiler.ir.pauli import PauliSum, PauliTerms, X, Z
from hamsim_compiler.ir.schedule import Direction, Node, Part, Sequence, Sweep, relabelled
from hamsim_compiler.passes.formulas.factorised import FRAME
from hamsim_compiler.passes.mapping.encoding import Encoding
from hamsim_compiler.passes.synthesis.pauli.closing import way_back
from hamsim_compiler.passes.synthesis.pauli.frame import frame_after, frame_of, in_frame
from hamsim_compiler.passes.synthesis.pauli.moves import Network
from hamsim_compiler.passes.synthesis.pauli.synthesised_step import SynthesisedStep

_NO_MOVES = np.zeros((0, 2), np.int32)


class Placed(NamedTuple):
    """A subsystem's circuit, whose qubit j stands for ``signs[j]`` times mode ``modes[j]``."""

    synthesised: SynthesisedStep
    root: Node
    modes: Indices
    signs: Reals


class _Qubits(NamedTuple):
    """For the Jordan-Wigner qubits of some order: X is i^power·X^x·Z^z, and Z is Z^numbers."""

    x: Words
    z: Words
    power: Indices
    numbers: Words

    @classmethod
    def of(cls, encoding: Encoding, modes: Indices) -> _Qubits:
        numbers = encoding.numbers[modes]
        z = encoding.z[modes, 0] ^ np.bitwise_xor.accumulate(numbers) ^ numbers
        return cls(encoding.x[modes, 0], z, encoding.power[modes, 0], numbers)

    def signed(self, rows: Indices, signs: Reals) -> _Qubits:
        """Some of them, with each X times a sign."""
        power = self.power[rows] + 2 * (signs < 0)
        return _Qubits(self.x[rows], self.z[rows], power, self.numbers[rows])


def side_by_side(
    circuits: abc.Sequence[Placed], encoding: Encoding, order: Indices, first: Placed | None
) -> tuple[SynthesisedStep, Node]:
    """The joined step and its tree. The mapping took the modes in this ``order``.

    The ``first`` circuit, if any, has diagonal terms on the modes of several subsystems.
    """
    size, places = len(order), np.argsort(order)
    circuits = sorted(circuits, key=lambda each: places[each.modes].mean())
    modes = np.concatenate([each.modes for each in circuits])
    entry, axes = _to_jordan_wigner(_Qubits.of(encoding, order))
    qubits, ranks = _Qubits.of(encoding, modes), np.argsort(modes)[order]
    is_crossed = np.triu(ranks[:, None] > ranks)
    is_crossed |= is_crossed.T
    parts, networks, loops = dict[str, Part](), dict[Sweep, Network](), set[str]()
    roots, needs_frame = [], False
    for number, (step, root, own, signs) in enumerate([*filter(None, [first]), *circuits], 1):
        suffix, images = f"_of_{number}", qubits.signed(np.argsort(modes)[own], signs)
        for name, part in step.parts.items():
            parts[name + suffix] = Part(_mapped(part.terms, images, size), part.is_fixed)
            flips = unpack(part.terms.x, len(own)).astype(np.float32)
            needs_frame |= bool((flips @ is_crossed[places[own]] % 2).any())
        for sweep, network in step.networks.items():
            moved = _on_axes(network, axes[places[own]])
            networks[Sweep(sweep.part + suffix, sweep.direction)] = moved
        loops |= {name + suffix for name in step.loops}
        roots.append(relabelled(root, suffix))
    if needs_frame:
        entry = np.vstack([entry, _on_axes(controlled_zs(is_crossed), axes)])
    if len(entry):
        parts = {FRAME: Part(next(iter(parts.values())).terms.take(slice(0)))} | parts
        networks = {Sweep(FRAME): entry} | networks
        roots = [Sweep(FRAME), *roots, Sweep(FRAME, Direction.BACKWARD)]
    joined = SynthesisedStep(size, parts, networks, frozenset(loops))
    return joined, Sequence.of("evolution", *roots)


def controlled_zs(graph: Flags) -> Network:
    """A CZ on each edge, up to one-qubit gates. A CNOT on either side serves shared neighbours."""
    edges, around = graph.astype(np.float32), []
    while True:
        # With qubit i holding its parity with j, the neighbours of j are toggled by those of i.
        gains = 2 * edges @ edges + edges - edges.sum(axis=1)[:, None]
        np.fill_diagonal(gains, 0)
        i, j = np.unravel_index(gains.argmax(), gains.shape)
        if gains[i, j] <= 2:
            break
        edges[j] = edges[:, j] = (edges[i] + edges[j]) % 2
        edges[j, j] = 0
        around.append((4 * j + Z, 4 * i + X))
    middle = (4 * np.argwhere(np.triu(edges)) + Z).tolist()
    return np.array([*around, *middle, *around[::-1]], np.int32).reshape(-1, 2)


def _to_jordan_wigner(qubits: _Qubits) -> tuple[Network, Indices]:
    """Moves that bring these qubits to their own, and the axes that their letters then have."""
    size = len(qubits.x)
    ones = np.ones(size, complex)
    flips = PauliTerms(size, qubits.x, qubits.z, ones)
    numbers = PauliTerms(size, 0 * qubits.x, qubits.numbers, ones)
    is_there = count(qubits.x | qubits.z | qubits.numbers).max() == 1
    width = 1 + 256 // size
    entry = _NO_MOVES if is_there else way_back(frame_of(flips, numbers), width, 8 * size**2, None)
    assert entry is not None
    frame = frame_after(size, entry)
    x, z = (in_frame(each.hermitian(), frame).letters().diagonal() for each in (flips, numbers))
    return entry, 4 * np.arange(size)[:, None] + np.column_stack([0 * x, x, z, x ^ z])


def _on_axes(network: Network, axes: Indices) -> Network:
    return np.where(network < 0, network, axes.ravel()[network.clip(0)]).astype(np.int32)


def _mapped(terms: PauliSum, qubits: _Qubits, size: int) -> PauliSum:
    """Each string as the product of its letters' images, with Y = iXZ."""
    x, z = np.zeros((2, len(terms), qubits.x.shape[1]), np.uint64)
    power = count(terms.x & terms.z)
    for j, has in enumerate(unpack(terms.x, terms.num_qubits).T):
        power[has] += qubits.power[j] + 2 * parities(z[has] & qubits.x[j])
        x[has] ^= qubits.x[j]
        z[has] ^= qubits.z[j]
    for j, has in enumerate(unpack(terms.z, terms.num_qubits).T):
        z[has] ^= qubits.numbers[j]
    signs = 1 - (power - count(x & z)) % 4
    return replace(terms, num_qubits=size, x=x, z=z, coefficients=signs * terms.coefficients)
