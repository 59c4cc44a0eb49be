"""The innermost step of the simulators that hold a list of basis states."""

import math
from typing import Any

from llvmlite import ir
from numba import types
from numba.extending import intrinsic

from hamsim_compiler.ir.kernels import inlined

# Below this angle, the series in ``cos_sin`` leave out less than 1e-17.
_SMALL = 0.08


@inlined
def cos_sin(angle: float) -> tuple[float, float]:
    """In a kernel: both functions. Nearly all angles are small, and then a call is too slow."""
    if abs(angle) > _SMALL:
        return math.cos(angle), math.sin(angle)
    x = angle * angle
    cosine = 1 - x * (1 / 2 - x * (1 / 24 - x * (1 / 720 - x * (1 / 40320))))
    return cosine, angle - angle * x * (1 / 6 - x * (1 / 120 - x * (1 / 5040 - x * (1 / 362880))))


@intrinsic
def turn_pair(
    _context: Any, vector: Any, _a: Any, _b: Any, _cosine: Any, _sine: Any, _is_imaginary: Any
) -> Any:
    """In a kernel: entry b becomes ``cosine·b + f·a``, and entry a ``cosine·a - conj(f)·b``.

    f is the sine, or i times it. Numba would multiply the real and imaginary parts one by one.
    """
    if not (vector.is_c_contig and vector.dtype == types.complex128):
        return None
    both, index = ir.VectorType(ir.DoubleType(), 2), ir.IntType(32)

    def generate(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        data = context.make_array(signature.args[0])(context, builder, args[0]).data
        places = [builder.gep(builder.bitcast(data, both.as_pointer()), [k]) for k in args[1:3]]
        a, b = (builder.load(place, align=8) for place in places)

        def shuffled(value: Any, order: list[int]) -> Any:
            return builder.shuffle_vector(value, value, ir.VectorType(index, 2)(order))

        cosine, sine = (
            shuffled(builder.insert_element(both(None), x, index(0)), [0, 0]) for x in args[3:5]
        )
        times_i = builder.fmul(sine, both([-1.0, 1.0]))
        for place, own, other, sign in ((places[0], a, b, -1.0), (places[1], b, a, 1.0)):
            real = builder.fmul(builder.fmul(sine, both([sign, sign])), other)
            added = builder.select(args[5], builder.fmul(times_i, shuffled(other, [1, 0])), real)
            builder.store(builder.fadd(builder.fmul(cosine, own), added), place, align=8)

    numbers = (types.int64, types.int64, types.float64, types.float64, types.boolean)
    return types.void(vector, *numbers), generate
