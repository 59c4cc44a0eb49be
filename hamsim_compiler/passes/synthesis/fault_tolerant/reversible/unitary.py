"""Toffolis as CNOT and T gates, for targets that measure nothing on the way."""

from dataclasses import replace

import numpy as np

from hamsim_compiler.ir.program import (
    AND,
    ERASE,
    SDG,
    TOFFOLI,
    UNAND,
    Block,
    GateProgram,
    are_toffolis,
)
from hamsim_compiler.passes.synthesis.fault_tolerant.toffoli import phased_toffoli, toffoli

_AND = Block.of([*phased_toffoli(0, 1, 2), (SDG, 2)])
_WORDS = {TOFFOLI: Block.of(toffoli(0, 1, 2)), AND: _AND, UNAND: _AND.mirrored()}


def without_toffolis(program: GateProgram) -> GateProgram:
    """A temporary AND takes three CNOTs each way, and a Toffoli six. There may be no lookup."""
    if not program.count(*_WORDS):
        return program
    assert not program.count(ERASE)
    return replace(program, blocks={s: _lowered(block) for s, block in program.blocks.items()})


def _lowered(block: Block) -> Block:
    kinds, lengths = block.gates[:, 0], np.ones(len(block.gates), np.int64)
    if not are_toffolis(block.gates).any():
        return replace(block, thirds=None)
    for kind, word in _WORDS.items():
        lengths[kinds == kind] = len(word.gates)
    gates, starts = np.repeat(block.gates, lengths, axis=0), np.cumsum(lengths) - lengths
    operands = np.column_stack([block.gates[:, 1:], block.third_operands])
    for kind, word in _WORDS.items():
        places = starts[kinds == kind, None] + np.arange(len(word.gates))
        gates[places, 0] = word.gates[:, 0]
        gates[places, 1:] = operands[kinds == kind][:, word.gates[:, 1:]]
    marks = None if block.fixed_gates is None else np.repeat(block.fixed_gates, lengths)
    return Block(gates, np.repeat(block.rates, lengths), block.is_fixed, marks)
