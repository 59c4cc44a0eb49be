"""Circuits that make an initial state from all zeros."""

import math
from dataclasses import replace

import numpy as np

from hamsim_compiler.exceptions import InputError
from hamsim_compiler.ir.kernels import serial_algebra
from hamsim_compiler.ir.program import Block, are_toffolis
from hamsim_compiler.ir.states import InitialState, Superposition
from hamsim_compiler.ir.states.chain import ChainState
from hamsim_compiler.ir.states.circuit import CircuitState
from hamsim_compiler.ir.states.preparation import Preparation
from hamsim_compiler.passes.synthesis.preparation.factors import factors
from hamsim_compiler.passes.synthesis.preparation.remainder import (
    EXACT,
    T_PER_ROTATION,
    Remainder,
    distance_after,
    real_if_possible,
    weight_within,
)
from hamsim_compiler.passes.synthesis.preparation.sparse import MOST_CNOTS, undone
from hamsim_compiler.passes.synthesis.preparation.staircase import (
    chain_of,
    cnots_of,
    staircase,
    truncated,
)

_STAIRCASE, _LAYER = "a staircase", "one layer"
# No method has a use for more.
_MOST_ANCILLAS = 100
# A shorter chain is also tried as a list of amplitudes.
_MOST_LISTED_SITES = 12
# Where T gates count, the cut leaves the rest of the distance to the rounding of angles.
_CUT_SHARE = 0.95
# Of the distance, for finding a chain. The rest goes to halving its bonds.
_CHAIN_SHARE = 0.3


def prepare(
    state: InitialState,
    distance: float,
    *,
    ancillas: int = 0,
    counts_t: bool = False,
    effort: int = 1,
) -> Preparation:
    """The cheapest circuit that is found.

    Args:
        state: What it is to make.
        distance: How far from that it may be, in the 2-norm.
        ancillas: The most that it may borrow. They start and end in 0.
        counts_t: Whether T gates and Toffolis are the cost, and not CNOTs.
        effort: How long to search, as the option of that name.
    """
    if isinstance(state, CircuitState):
        method = _LAYER if state.is_product else "the given circuit"
        return Preparation(state.size, state.block, method, state.phase)
    spare = tuple(range(state.size, state.size + min(ancillas, _MOST_ANCILLAS)))
    with serial_algebra():
        found = [_of_chain(state, distance)] if isinstance(state, ChainState) else []
        if not found or state.size <= _MOST_LISTED_SITES:
            found.append(_of_list(state.listed("prepare"), distance, spare, counts_t, effort))
    method, done = min(found, key=lambda each: _cost(each[1], counts_t))
    block = Block.joined([Block.of([]), *done.blocks]).mirrored()
    thirds = block.third_operands[are_toffolis(block.gates)]
    width = 1 + int(max(block.gates[:, 1:].max(initial=0), thirds.max(initial=0)))
    return Preparation(
        state.size,
        block if len(thirds) else replace(block, thirds=None),
        method,
        float(np.angle(done.amplitudes[0])),
        done.distance if done.distance > EXACT else 0.0,
        max(0, width - state.size),
    )


def _cost(done: Remainder, counts_t: bool) -> tuple[int, int, float]:
    return done.t_cost if counts_t else 0, done.cnots, done.distance


def _too_large(what: str) -> InputError:
    return InputError(
        f"preparing {what} would take over {MOST_CNOTS:,} CNOTs; "
        "allow a larger error, or give a state with fewer basis states or a smaller bond"
    )


def _of_chain(state: ChainState, distance: float) -> tuple[str, Remainder]:
    tensors, error = truncated(state.tensors, distance)
    if cnots_of(tensors) > MOST_CNOTS:
        raise _too_large(str(state))
    start = Remainder(np.arange(state.size), np.zeros((state.size, 1), bool), np.ones(1))
    done = start.finished(*staircase(tensors, range(state.size)))
    return _STAIRCASE if done.cnots else _LAYER, replace(done, distance=error)


def _of_list(
    state: Superposition, distance: float, spare: tuple[int, ...], counts_t: bool, effort: int
) -> tuple[str, Remainder]:
    """Factor by factor. Their overlaps are positive, so their distances add in squares."""
    amplitudes = real_if_possible(state.amplitudes / state.amplitudes[0])
    bits = np.ascontiguousarray(state.occupations().T)
    whole = Remainder(np.arange(state.size), bits, amplitudes, spare).after([], bits, amplitudes)
    parts = sorted(factors(whole.bits, amplitudes), key=lambda p: len(p[1])) if whole.width else []
    done, phase, methods = whole, np.sign(state.amplitudes[0]), dict[str, None]()
    for place, (qubits, rows) in enumerate(parts):
        own = real_if_possible(amplitudes[rows] / np.linalg.norm(amplitudes[rows]))
        part = Remainder(whole.qubits[qubits], whole.bits[qubits][:, rows], own, done.spare)
        room = math.sqrt(max(0.0, distance**2 - done.distance**2) / (len(parts) - place))
        if (found := _of_factor(part, room * (len(qubits) > 1), counts_t, effort)) is None:
            raise _too_large(f"{len(state):,} basis states on {state.size} qubits")
        method, part = found
        methods[method], phase = None, phase * np.sign(part.amplitudes[0])
        done = replace(
            part,
            blocks=done.blocks + part.blocks,
            cnots=done.cnots + part.cnots,
            distance=math.hypot(done.distance, part.distance),
        )
    method = " and ".join(name for name in methods if name != _LAYER) if done.cnots else _LAYER
    return method, replace(done, amplitudes=np.array([phase]))


def _of_factor(
    state: Remainder, distance: float, counts_t: bool, effort: int
) -> tuple[str, Remainder] | None:
    """Cut to its largest amplitudes, or else truncated as a chain. They come by falling size."""
    tails = np.append(np.cumsum(np.abs(state.amplitudes[::-1]) ** 2)[::-1], 0.0)
    allowed = weight_within(distance * (_CUT_SHARE if counts_t else 1))
    kept = max(1, int(np.argmax(tails <= allowed)))
    error, amplitudes = distance_after(tails[kept]), state.amplitudes[:kept]
    cut = state.after([], state.bits[:, :kept], amplitudes / np.linalg.norm(amplitudes))
    room = math.sqrt(max(0.0, distance**2 - error**2))
    found = [
        (method, replace(done, distance=math.hypot(error, done.distance)))
        for method, done in undone(cut, room, counts_t, effort)
    ]
    costs = [done.t_cost // T_PER_ROTATION if counts_t else done.cnots for _, done in found]
    bound = min(costs, default=MOST_CNOTS)
    # Halving the bonds may yet save three quarters.
    if bound > state.width and (
        chain := chain_of(state.bits, state.amplitudes, _CHAIN_SHARE * distance, 4 * bound)
    ):
        tensors, error = truncated(chain[0], max(0.0, distance - chain[1]))
        if cnots_of(tensors) < min(1.2 * bound, MOST_CNOTS):
            done = state.finished(*staircase(tensors, state.qubits[::-1].tolist()))
            found.append((_STAIRCASE, replace(done, distance=chain[1] + error)))
    return min(found, key=lambda each: _cost(each[1], counts_t), default=None)
