"""Four complex numbers in SIMD registers, for loops that are too short or too aliased to vectorise unaided.

Kernels can `load`, `store`, add and subtract them, and multiply them by one complex number. An array may also
hold a *pair* of single-precision numbers in the place of each double one. The same code then does two jobs at
once, if it starts from `load_pairs`.
"""

import operator
from typing import Any

from llvmlite import ir
from numba import types
from numba.extending import intrinsic, models, register_model

from .jit import lowering

LANES = 4
FUSED = ("contract",)


class _LanesType(types.Type):
    def __init__(self, name: str, vector: ir.VectorType) -> None:
        super().__init__(name)
        self.vector = vector


register_model(_LanesType)(lambda manager, kind: models.PrimitiveModel(manager, kind, kind.vector))
_lanes = _LanesType("lanes", ir.VectorType(ir.DoubleType(), 2 * LANES))
_pairs = _LanesType("lanes of pairs", ir.VectorType(ir.FloatType(), 4 * LANES))


def _address(context: Any, builder: Any, array_type: Any, values: Any, vector: Any) -> Any:
    data = context.make_array(array_type)(context, builder, values[0]).data
    return builder.bitcast(builder.gep(data, [values[1]]), vector.as_pointer())


def pick(builder: Any, first: Any, second: Any, parts: list[int]) -> Any:
    return builder.shuffle_vector(first, second, ir.VectorType(ir.IntType(32), len(parts))(parts))


def swapped(builder: Any, value: Any) -> Any:
    """Exchange the real and imaginary parts."""
    return pick(builder, value, value, [part ^ 1 for part in range(value.type.count)])


def _times_imaginary(builder: Any, value: Any, factors: Any) -> Any:
    vector = value.type
    signed = builder.fmul(factors, vector([-1.0, 1.0] * (vector.count // 2)))
    return builder.fmul(swapped(builder, value), signed, flags=FUSED)


def _times(builder: Any, value: Any, real: Any, imaginary: Any) -> Any:
    along = builder.fmul(value, real, flags=FUSED)
    return builder.fadd(along, _times_imaginary(builder, value, imaginary), flags=FUSED)


def _loader(kind: _LanesType) -> Any:
    def typing(_typing: Any, array: Any, _index: Any) -> Any:
        """Return array[index : index + 4], unchecked."""

        def lower(context: Any, builder: Any, _signature: Any, values: Any) -> Any:
            return builder.load(_address(context, builder, array, values, kind.vector), align=8)

        return kind(array, types.intp), lower

    return intrinsic(typing)


load, load_pairs = _loader(_lanes), _loader(_pairs)


@intrinsic
def store(_typing: Any, array: Any, _index: Any, kind: Any) -> Any:
    """Set array[index : index + 4] = value, unchecked."""

    def lower(context: Any, builder: Any, _signature: Any, values: Any) -> None:
        builder.store(values[2], _address(context, builder, array, values, kind.vector), align=8)

    return types.none(array, types.intp, kind), lower


@intrinsic
def slide(_typing: Any, kind: Any, _second: Any) -> Any:
    """Return the last three numbers of the first lanes, and then the first of the second."""

    def lower(_context: Any, builder: Any, _signature: Any, values: Any) -> Any:
        count = kind.vector.count
        return pick(builder, values[0], values[1], [part + count // LANES for part in range(count)])

    return kind(kind, kind), lower


@intrinsic
def times_i(_typing: Any, kind: Any) -> Any:
    def lower(_context: Any, builder: Any, _signature: Any, values: Any) -> Any:
        return _times_imaginary(builder, values[0], kind.vector([1.0] * kind.vector.count))

    return kind(kind), lower


@intrinsic
def times_conjugate(_typing: Any, kind: Any, array: Any, _index: Any) -> Any:
    """Multiply by the conjugate of array[index], which is a pair if the lanes are."""

    def lower(context: Any, builder: Any, _signature: Any, values: Any) -> Any:
        one = ir.VectorType(kind.vector.element, kind.vector.count // LANES)
        factor = builder.load(_address(context, builder, array, values[1:], one), align=8)
        reals = [part % one.count // 2 * 2 for part in range(kind.vector.count)]
        real, imaginary = (pick(builder, factor, factor, [part + k for part in reals]) for k in range(2))
        return _times(builder, values[0], real, builder.fneg(imaginary))

    return kind(kind, array, types.intp), lower


@intrinsic
def by_parts(_typing: Any, _value: Any, _factor: Any) -> Any:
    """Multiply real parts by one number's real part, and imaginary parts by its imaginary part."""

    def lower(_context: Any, builder: Any, _signature: Any, values: Any) -> Any:
        pair = _lanes.vector(None)
        for part in range(2):
            pair = builder.insert_element(pair, builder.extract_value(values[1], part), ir.IntType(32)(part))
        return builder.fmul(values[0], pick(builder, pair, pair, [0, 1] * LANES), flags=FUSED)

    return _lanes(_lanes, types.complex128), lower


def _multiply(_context: Any, builder: Any, _signature: Any, values: Any) -> Any:
    vector = values[0].type

    def spread(part: int) -> Any:
        number = builder.fptrunc(builder.extract_value(values[1], part), vector.element)
        first = builder.insert_element(vector(None), number, ir.IntType(32)(0))
        return pick(builder, first, first, [0] * vector.count)

    return _times(builder, values[0], spread(0), spread(1))


for _kind in (_lanes, _pairs):
    _closed = _kind(_kind, _kind)
    lowering(operator.add, _closed)(lambda _, emit, __, both: emit.fadd(*both, flags=FUSED))
    lowering(operator.sub, _closed)(lambda _, emit, __, both: emit.fsub(*both, flags=FUSED))
    lowering(operator.mul, _kind(_kind, types.complex128))(_multiply)
