"""SciPy's BLAS and LAPACK routines, callable from kernels with one tuple of arguments.

Arrays pass as pointers, and scalars by reference as Fortran expects. Fortran sees a row-major matrix
as its transpose. Routines link by name rather than by address, so their callers can be cached.
"""

from typing import Any

import numpy as np
import scipy
from llvmlite import binding, ir
from numba import types
from numba.core import cgutils
from numba.extending import get_cython_function_address, intrinsic

PLAIN, TRANSPOSE, ADJOINT = (np.uint8(ord(letter)) for letter in "NTC")
UPPER, RIGHT, THIN, INCREASING = (np.uint8(ord(letter)) for letter in "URSI")


def _check_integer_width() -> None:
    """Refuse a BLAS with 64-bit integers, which would read past ours and give wrong answers or crash."""
    blas = scipy.show_config(mode="dicts").get("Build Dependencies", {}).get("blas", {})
    if blas.get("cython blas ilp64"):
        cause = "this SciPy's BLAS takes 64-bit integers (ILP64), and chordv_fast passes 32-bit ones"
        raise ImportError(f"{cause}; install a standard (LP64) build of SciPy")


def _by_reference(context: Any, builder: Any, kind: Any, value: Any) -> Any:
    if isinstance(kind, types.Array):
        pointer = context.make_array(kind)(context, builder, value).data
    else:
        if isinstance(kind, types.Integer) and kind.bitwidth == 64:
            value = builder.trunc(value, ir.IntType(32))
        pointer = cgutils.alloca_once_value(builder, value)
    return builder.bitcast(pointer, cgutils.voidptr_t)


def _routine(library: str, name: str) -> Any:
    """Bind a routine. The call returns LAPACK's trailing `info` argument, which callers leave out."""
    symbol = f"chordv_fast_{name}"
    binding.add_symbol(symbol, get_cython_function_address(f"scipy.linalg.cython_{library}", name))

    def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        arguments = zip(signature.args[0], cgutils.unpack_tuple(builder, values[0]), strict=True)
        pointers = [_by_reference(context, builder, kind, value) for kind, value in arguments]
        info = cgutils.alloca_once_value(builder, ir.IntType(32)(0))
        if library == "lapack":
            pointers.append(builder.bitcast(info, cgutils.voidptr_t))
        prototype = ir.FunctionType(ir.VoidType(), [cgutils.voidptr_t] * len(pointers))
        builder.call(cgutils.get_or_insert_function(builder.module, prototype, symbol), pointers)
        return builder.load(info)

    def call(_typing_context: Any, arguments: Any) -> Any:
        return types.int32(arguments), generate

    return intrinsic(call)


_check_integer_width()
caxpy = _routine("blas", "caxpy")
zaxpy = _routine("blas", "zaxpy")
zcopy = _routine("blas", "zcopy")
zdscal = _routine("blas", "zdscal")
zgemm = _routine("blas", "zgemm")
zgemv = _routine("blas", "zgemv")
zgerc = _routine("blas", "zgerc")
zherk = _routine("blas", "zherk")
ztrmm = _routine("blas", "ztrmm")
dlasrt = _routine("lapack", "dlasrt")
zgeev = _routine("lapack", "zgeev")
zgehrd = _routine("lapack", "zgehrd")
zgesdd = _routine("lapack", "zgesdd")
zgesvd = _routine("lapack", "zgesvd")
zpotrf = _routine("lapack", "zpotrf")
zpotrs = _routine("lapack", "zpotrs")
ztrtri = _routine("lapack", "ztrtri")
