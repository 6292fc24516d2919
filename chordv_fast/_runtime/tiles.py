"""The innermost loop of a complex Gram matrix in single precision, with all sums held in registers.

BLAS first repacks its operands, which for a few dozen long vectors costs as much as the product itself.
Arrays are floats, with real and imaginary parts in turn. Offsets and strides count floats, and are unchecked.
"""

from functools import partial
from typing import Any

from llvmlite import ir
from numba import config, types
from numba.core import cgutils, codegen
from numba.extending import intrinsic

from .lanes import FUSED, pick, swapped

# AVX-512 has 32 registers of 16 floats. Anything else is taken to have 16 of 8.
_FEATURES = codegen.get_host_cpu_features() if config.CPU_FEATURES is None else config.CPU_FEATURES
_IS_WIDE = "+avx512f" in _FEATURES
FLOATS = 16 if _IS_WIDE else 8
TILE_ROWS, TILE_COLUMNS = (4, 3) if _IS_WIDE else (3, 2)

_FLOATS = ir.VectorType(ir.FloatType(), FLOATS)


class _Emitter:
    """Emits operations on vectors of floats."""

    def __init__(self, context: Any, builder: Any, signature: Any, values: Any) -> None:
        self.builder = builder
        self.arguments = [
            context.make_array(kind)(context, builder, value).data if isinstance(kind, types.Array) else value
            for kind, value in zip(signature.args, values, strict=True)
        ]

    def at(self, pointer: Any, count: Any, stride: Any = 1) -> Any:
        count, stride = (cgutils.intp_t(n) if isinstance(n, int) else n for n in (count, stride))
        return self.builder.gep(pointer, [self.builder.mul(count, stride)])

    def load(self, pointer: Any) -> Any:
        return self.builder.load(self.builder.bitcast(pointer, _FLOATS.as_pointer()), align=4)

    def even_and_odd(self, total: Any) -> list[Any]:
        """Return the sums of a vector's even and of its odd floats."""
        vector = self.builder.load(total)
        while (half := vector.type.count // 2) > 1:
            halves = [pick(self.builder, vector, vector, [*range(k, k + half)]) for k in (0, half)]
            vector = self.builder.fadd(*halves)
        return [self.builder.extract_element(vector, cgutils.int32_t(part)) for part in (0, 1)]


@intrinsic
def dot_tile(_typing: Any, first: Any, second: Any, _stride: Any, _steps: Any, out: Any) -> Any:
    """Set out[i, j] to the sum of first[i] conj(second[j]), over `steps` vectors of floats."""

    def lower(context: Any, builder: Any, signature: Any, values: Any) -> None:
        emit = _Emitter(context, builder, signature, values)
        first, second, stride, steps, out = emit.arguments
        new_sum = partial(cgutils.alloca_once_value, builder, _FLOATS(None))
        sums = [[new_sum() for _ in range(2 * TILE_COLUMNS)] for _ in range(TILE_ROWS)]
        with cgutils.for_range(builder, steps) as loop:
            lefts, rights = (
                [emit.load(emit.at(emit.at(rows, i, stride), loop.index, FLOATS)) for i in range(count)]
                for rows, count in ((first, TILE_ROWS), (second, TILE_COLUMNS))
            )
            for j, right in enumerate(rights):
                for part, factor in enumerate((right, swapped(builder, right))):
                    for left, row in zip(lefts, sums, strict=True):
                        total, product = row[2 * j + part], builder.fmul(left, factor, flags=FUSED)
                        builder.store(builder.fadd(builder.load(total), product, flags=FUSED), total)
        for k, total in enumerate(total for row in sums for total in row):
            even, odd = emit.even_and_odd(total)
            builder.store(builder.fsub(odd, even) if k % 2 else builder.fadd(odd, even), emit.at(out, k))

    return types.none(first, second, types.intp, types.intp, out), lower


@intrinsic
def copy_floats(_typing: Any, source: Any, _start: Any, target: Any, _place: Any) -> Any:
    """Copy one vector of floats from source[start:] to target[place:]."""

    def lower(context: Any, builder: Any, signature: Any, values: Any) -> None:
        emit = _Emitter(context, builder, signature, values)
        source, start, target, place = emit.arguments
        address = builder.bitcast(emit.at(target, place), _FLOATS.as_pointer())
        builder.store(emit.load(emit.at(source, start)), address, align=4)

    return types.none(source, types.intp, target, types.intp), lower
