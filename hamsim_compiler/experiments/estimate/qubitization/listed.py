"""The cheapest encodings that list their terms: any Pauli sum, and a molecule's sparse form."""

import functools
import math
from collections.abc import Callable, Iterator
from dataclasses import replace

import numpy as np

from hamsim_compiler.experiments.estimate.qubitization.design import (
    MOST_BITS,
    Design,
    Goal,
    best_bits,
    least,
    narrowed,
    slope_of,
)
from hamsim_compiler.experiments.estimate.qubitization.response import Response
from hamsim_compiler.ir.bits import Flags
from hamsim_compiler.ir.pauli import PauliSum
from hamsim_compiler.ir.squares import Hops
from hamsim_compiler.passes.block_encoding.pauli import pauli_encoding
from hamsim_compiler.passes.block_encoding.sparse import (
    Integrals,
    least_norm_shift,
    sparse_encoding,
)
from hamsim_compiler.passes.synthesis.fault_tolerant.reversible.lookup import lookup_toffolis
from hamsim_compiler.passes.synthesis.fault_tolerant.reversible.unary import width_of
from hamsim_compiler.simulation.statevector.energies import basis_state_energy

_TRIAL_BITS, _ROUGH_BITS = 10, 14


def pauli_design(terms: PauliSum, state: Flags | None, goal: Goal) -> Design:
    """What is dropped and what is rounded are bounded by their 1-norms."""
    terms = terms.take(np.argsort(-np.abs(terms.coefficients), kind="stable"))
    tails = np.append(np.abs(terms.coefficients)[::-1].cumsum()[::-1], 0.0)
    count = _best_count(len(terms), _pauli_toffolis, lambda k: tails[k], goal)
    kept = replace(terms.take(np.arange(count)), constant=terms.constant)

    def design(bits: int, widest: float) -> Design:
        encoding, rounded = pauli_encoding(kept, bits, widest)
        off = float(np.abs(rounded.coefficients - kept.coefficients).sum())
        errors = {"truncation": float(tails[count]), "coefficients": off}
        ceiling = None if state is None else basis_state_energy(rounded, state)
        own = {"terms": count, "coefficient_bits": bits}
        return Design("pauli", goal, encoding, ceiling, errors, "bound", own)

    rounding = functools.cache(lambda bits: design(bits, math.inf).errors["coefficients"])
    bits = _rounded(goal, float(tails[count]), functools.partial(_pauli_toffolis, count), rounding)
    return narrowed(functools.partial(design, bits))


def sparse_designs(response: Response, goal: Goal) -> Iterator[Design]:
    """With ever less truncation, until the response's final figures pass."""
    wanted = _shifted(response)
    whole = Integrals.of(wanted)

    def truncated(count: int) -> Hops:
        cut = whole.heaviest(count).hops
        if count == len(whole.weights):
            return cut
        return replace(cut, one_body=cut.one_body - response.field(cut - wanted))

    toffolis = functools.partial(_sparse_toffolis, whole.size)
    dropping = functools.cache(lambda count: response.size(truncated(count) - wanted))

    def design(caution: float) -> Design:
        count = _best_count(len(whole.weights), toffolis, lambda k: caution * dropping(k), goal)
        return _sparse_design(truncated(count), wanted, caution * dropping(count), response, goal)

    return map(design, (1, 3, 1e3))


def _sparse_toffolis(orbitals: int, count: int, bits: int) -> float:
    """About those of a step."""
    each = width_of(orbitals)
    lookup = lookup_toffolis([count], bits + 8 * each + 4, math.inf)
    return lookup + 8 * orbitals + 12 * each + 2 * bits + width_of(count) + 4


def _sparse_design(cut: Hops, wanted: Hops, spent: float, response: Response, goal: Goal) -> Design:
    kept = Integrals.of(cut)
    rounding = functools.cache(lambda bits: response.size(kept.sampled(bits)[0].hops - cut))
    bits = _rounded(
        goal, spent, functools.partial(_sparse_toffolis, kept.size, len(kept.weights)), rounding
    )
    changes = [cut - wanted, kept.sampled(bits)[0].hops - cut]
    errors = dict(zip(("truncation", "coefficients"), response.sizes(changes), strict=True))
    kept = replace(kept, constant=kept.constant - response.offset(changes[0] + changes[1]))
    own = {"terms": len(kept.weights), "coefficient_bits": bits}
    ceiling = response.ceiling_after(sum(errors.values()))

    def design(widest: float) -> Design:
        encoding, _ = sparse_encoding(kept, bits, widest)
        return Design("sparse", goal, encoding, ceiling, errors, response.kind, own)

    return narrowed(design) if sum(errors.values()) <= goal.room else design(math.inf)


def _best_count(
    most: int, toffolis: Callable[[int, int], float], dropping: Callable[[int], float], goal: Goal
) -> int:
    """How many terms to keep. The rounding will take about a third as much error again."""
    return least(lambda k: goal.merit(toffolis(k, _TRIAL_BITS), 1.0, 1.3 * dropping(k)), most)


def _rounded(
    goal: Goal, spent: float, toffolis: Callable[[int], float], rounding: Callable[[int], float]
) -> int:
    """The bits of a draw."""
    cost = toffolis(_TRIAL_BITS)
    price = (toffolis(_TRIAL_BITS + 4) - cost) / 4
    (bits,) = best_bits(goal, spent, cost, [(_TRIAL_BITS, rounding(_TRIAL_BITS), price)])
    while bits < MOST_BITS and (spent + rounding(bits) > goal.room or rounding(bits) > goal.usual):
        bits += 1
    return bits


def rough_pauli(terms: PauliSum, state: Flags | None, goal: Goal) -> float:
    """About the Toffolis in all, if every term is kept."""
    ceiling = None if state is None else basis_state_energy(terms, state)
    slope = slope_of(terms.one_norm, terms.constant, ceiling)
    return goal.merit(_pauli_toffolis(max(1, len(terms)), _ROUGH_BITS), slope, goal.usual)


def rough_sparse(response: Response, goal: Goal) -> float:
    """The same for the sparse form."""
    own = Integrals.of(_shifted(response))
    slope = slope_of(float(np.abs(own.weights).sum()), own.constant, response.ceiling)
    return goal.merit(_sparse_toffolis(own.size, len(own.weights), _ROUGH_BITS), slope, goal.usual)


def _shifted(response: Response) -> Hops:
    hops, filled = response.hops, response.filled
    return hops if filled is None else least_norm_shift(hops, int(filled.sum()))


def _pauli_toffolis(count: int, bits: int) -> float:
    width = width_of(count)
    return count + lookup_toffolis([count], bits + width, math.inf) + 2 * (bits + width)
