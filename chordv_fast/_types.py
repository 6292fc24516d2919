"""Array aliases used in annotations, and the constants that every part shares."""

from typing import Annotated, Any

import numpy as np
from numpy.typing import NDArray

FIRST_POINTS = 8  # in which a receiver recovers from the pulse, so that they may hold a spike

Array = NDArray[Any]  # of any type
Complex = NDArray[np.complex128]
Real = NDArray[np.float64]
Single = NDArray[Any]  # real or complex, in single precision
Index = NDArray[np.int64]
Mask = NDArray[np.bool_]

# Kernels are compiled for these: C-contiguous, writable, and of this many dimensions.
Vector = Annotated[Complex, complex, 1]
Matrix = Annotated[Complex, complex, 2]
SingleVector = Annotated[NDArray[np.complex64], np.complex64, 1]
SingleMatrix = Annotated[NDArray[np.complex64], np.complex64, 2]
Words = Annotated[NDArray[np.float32], np.float32, 1]
IndexVector = Annotated[Index, int, 1]
IndexMatrix = Annotated[Index, int, 2]
RealVector = Annotated[Real, float, 1]
RealMatrix = Annotated[Real, float, 2]
NO_POINTS = np.empty(0, np.int64)
FLOOR = 1e-14  # variance against a peak of 1: single-precision rounding is noise too
SIGNIFICANT = 5.0  # standard errors, which noise passes once in three million tests
LINE_ODDS = 6.0  # log odds against a line in any one test: pure noise then gives one in 1 or 2% of FIDs
