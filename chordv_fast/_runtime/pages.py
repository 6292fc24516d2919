"""Ask for huge pages, as NumPy does and Numba does not: page faults took a third of a long FID's time."""

import sys

from numba import types

from .._types import Vector
from .jit import helper

_PAGE = 4096
_SMALLEST = 2**22  # bytes
_MADV_HUGEPAGE = 14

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
