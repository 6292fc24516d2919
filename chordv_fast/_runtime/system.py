"""What kernels need of the system beyond Numba: a counter that threads share, and huge pages."""

import sys
from typing import Any

from llvmlite import ir
from numba import types
from numba.extending import intrinsic

from .._types import Vector
from .jit import helper

_PAGE = 4096
_SMALLEST = 2**22  # bytes
_MADV_HUGEPAGE = 14

# NumPy asks for huge pages and Numba does not. Page faults took a third of a long FID's time.
if sys.platform == "linux":
    _madvise = types.ExternalFunction("madvise", types.int32(types.intp, types.intp, types.intc))

    @helper
    def advise_huge_pages(array: Vector) -> None:
        if array.nbytes >= _SMALLEST:
            first_page = (types.intp(array.ctypes.data) // _PAGE + 1) * _PAGE
            _madvise(first_page, array.nbytes - _PAGE, _MADV_HUGEPAGE)

else:

    @helper
    def advise_huge_pages(array: Vector) -> None:
        pass


@intrinsic
def take_ticket(_typing: Any, counter: Any) -> Any:
    """Return counter[0], which is raised by 1 in the same step, so that no two threads get the same."""

    def lower(context: Any, builder: Any, _signature: Any, values: Any) -> Any:
        data = context.make_array(counter)(context, builder, values[0]).data
        return builder.atomic_rmw("add", data, ir.IntType(64)(1), "monotonic")

    return types.int64(counter), lower
