"""A 512-bit value for Numba kernels: one bit for each of 512 terms.

The loops of a bit-sliced search are a few vectors long, too short for LLVM to vectorise well by
itself. This type states the vector outright, and LLVM fits it to AVX-512, AVX2 or NEON. It has
the operators ``& | ^ ~``, and ``+ -`` on its eight words.
"""

import operator
from typing import Any

from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import lower_builtin, models, register_model, type_callable

from hamsim_compiler.ir.kernels import instruction

WORDS = 8
LANES = 64 * WORDS

SimdVector = Any  # The annotation for such a value; it exists only inside kernels.

_WORD = ir.IntType(64)
_VECTOR = ir.VectorType(_WORD, WORDS)


class _VectorType(types.Type):
    def __init__(self) -> None:
        super().__init__(name="SimdVector")


_LANES = _VectorType()


@register_model(_VectorType)
class _VectorModel(models.PrimitiveModel):
    def __init__(self, manager: Any, numba_type: Any) -> None:
        super().__init__(manager, numba_type, _VECTOR)


def _row(builder: Any, array: Any, row: Any) -> Any:
    return builder.gep(builder.bitcast(array, _VECTOR.as_pointer()), [row])


def _call(builder: Any, name: str, result: Any, vector: Any) -> Any:
    function = cgutils.get_or_insert_function(
        builder.module, ir.FunctionType(result, [_VECTOR]), f"llvm.{name}.v{WORDS}i64"
    )
    return builder.call(function, [vector])


def _spread(builder: Any, word: Any) -> Any:
    index = ir.IntType(32)
    first = builder.insert_element(ir.Constant(_VECTOR, None), word, index(0))
    return builder.shuffle_vector(first, first, ir.Constant(ir.VectorType(index, WORDS), None))


@instruction(_LANES, None, types.int64)
def load(builder: Any, array: Any, row: Any) -> Any:
    """One row of a contiguous array whose rows are eight words long."""
    return builder.load(_row(builder, array, row), align=8)


@instruction(types.void, None, types.int64, _LANES)
def store(builder: Any, array: Any, row: Any, value: Any) -> None:
    """Write the row that ``load`` reads."""
    builder.store(value, _row(builder, array, row), align=8)


@instruction(_LANES, types.int64)
def fill(builder: Any, bit: Any) -> Any:
    """Every lane set to the lowest bit of an integer."""
    return _spread(builder, builder.neg(builder.and_(bit, _WORD(1))))


@instruction(_LANES, _LANES, types.int64)
def tally(builder: Any, value: Any, factor: Any) -> Any:
    """The set bits of each word, times a factor below 2**32."""
    # The mask lets LLVM use a 32-bit multiply, which AVX2 has too.
    factors = builder.and_(_spread(builder, factor), _VECTOR([2**32 - 1] * WORDS))
    return builder.mul(_call(builder, "ctpop", _VECTOR, value), factors)


@instruction(types.int64, _LANES)
def total(builder: Any, value: Any) -> Any:
    """The sum of the words."""
    return _call(builder, "vector.reduce.add", _WORD, value)


@instruction(types.int64, _LANES)
def occupied(builder: Any, value: Any) -> Any:
    """An integer whose bit ``k`` says that word ``k`` has a lane set."""
    nonzero = builder.icmp_unsigned("!=", value, ir.Constant(_VECTOR, None))
    return builder.zext(builder.bitcast(nonzero, ir.IntType(WORDS)), _WORD)


@instruction(types.uint64, _LANES, types.int64)
def word_of(builder: Any, value: Any, index: Any) -> Any:
    """One of the words."""
    return builder.extract_element(value, index)


def _define(symbols: tuple[Any, ...], name: str, operands: int) -> None:
    def resolve(_context: Any) -> Any:
        if operands == 1:
            return lambda value: _LANES if value == _LANES else None
        return lambda left, right: _LANES if left == right == _LANES else None

    def generate(_context: Any, builder: Any, _signature: Any, args: Any) -> Any:
        return getattr(builder, name)(*args)

    for symbol in symbols:
        type_callable(symbol)(resolve)
        lower_builtin(symbol, *[_VectorType] * operands)(generate)


_define((operator.and_, operator.iand), "and_", 2)
_define((operator.or_, operator.ior), "or_", 2)
_define((operator.xor, operator.ixor), "xor", 2)
_define((operator.add, operator.iadd), "add", 2)
_define((operator.sub, operator.isub), "sub", 2)
_define((operator.invert,), "not_", 1)
