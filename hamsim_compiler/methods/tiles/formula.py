"""The second-order formula over layers of tiles, each diagonalised by Fourier gates.

A Fourier gate mixes two modes evenly, with two T gates (Kivlichan et al. 2020). One on each side of
a tile leaves a single hop, so a plaquette's four bonds take two rotations (Campbell 2022).
"""

import math
from dataclasses import replace

import numpy as np
import scipy

from hamsim_compiler.ir.fermion import FermionSum, LadderTerms
from hamsim_compiler.ir.pauli import PauliSum, PauliTerms
from hamsim_compiler.ir.schedule import Direction, Node, Part, Sequence, Sweep
from hamsim_compiler.methods.tiles.hopping import HoppingModel, Tile
from hamsim_compiler.passes.formulas.suzuki import NOTHING, Passes
from hamsim_compiler.passes.mapping.register import Register

DENSITIES = "densities"


def tiled_parts(
    model: HoppingModel, layers: list[list[Tile]], register: Register
) -> dict[str, Part]:
    """V with the constant, and for each layer its Fourier gates and the hops that those leave."""
    parts, hops = {DENSITIES: Part(densities(model, register))}, model.hops.todok()
    for k, tiles in enumerate(layers):
        mixings, single = dict[tuple[int, ...], complex](), dict[tuple[int, ...], complex]()
        for left, right in tiles:
            weight = hops[left[0], right[0]]
            single[left[0], right[0]] = weight * math.sqrt(len(left) * len(right))
            for side, opposite in ((left, right[0]), (right, left[0])):
                if len(side) == 2:
                    mixings[side] = 0.25j * math.pi * np.sign(hops[side[1], opposite] / weight)
        parts[f"fourier{k + 1}"] = Part(one_body(mixings, register), is_fixed=True)
        parts[f"hops{k + 1}"] = Part(one_body(single, register))
    return parts


def densities(model: HoppingModel, register: Register) -> PauliSum:
    """V and the constant."""
    assert register.encoding is not None
    upper, z = scipy.sparse.triu(model.couplings).tocoo(), register.encoding.numbers
    z = np.concatenate([z, z[upper.row] ^ z[upper.col]])
    terms = PauliTerms(register.num_modes, 0 * z, z, np.append(model.fields, upper.data) + 0j)
    found = register.operator(terms).hermitian()
    return replace(found, constant=found.constant + model.constant)


def one_body(entries: dict[tuple[int, ...], complex], register: Register) -> PauliSum:
    """Σ entries[p,q] p†q and its adjoint."""
    pairs = np.array(list(entries), np.int64).reshape(-1, 2)
    values = np.array(list(entries.values()), complex)
    both_ways = np.concatenate([pairs, pairs[:, ::-1]])
    terms = LadderTerms((True, False), both_ways, np.append(values, values.conj()))
    return register.operator(FermionSum(register.num_modes, (terms,))).hermitian()


def tiled(parts: dict[str, Part], steps: int, stretch: float = 1.0) -> Node:
    """V is outermost and merges between steps. The hops run ``stretch`` times as long."""

    def sweep(name: str, direction: Direction = Direction.FORWARD) -> Node:
        return Sweep(name, direction) if len(parts[name].terms) else NOTHING

    def layer(k: int) -> Node:
        there, back = sweep(f"fourier{k}"), sweep(f"fourier{k}", Direction.BACKWARD)
        nodes = (there, sweep(f"hops{k}"), back)
        return Sequence.of(f"tiles{k}", *(node for node in nodes if node is not NOTHING))

    *halves, middle = (layer(k + 1) for k in range(len(parts) // 2))
    there, outer = [(node, stretch / 2) for node in halves], sweep(DENSITIES)
    stage = Sequence("hopping", (*there, (middle, stretch), *there[::-1]))
    return Passes(outer, NOTHING, NOTHING, NOTHING, outer, outer).repeated(stage, 0.5, steps)
