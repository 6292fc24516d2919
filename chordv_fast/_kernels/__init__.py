"""Numba kernels: serial, cached and, unless brief, free of the GIL.

They trust their input: contiguous complex128, scaled to a largest magnitude near 1. Tall factors are
stored one vector to a row. A pole z is held as its *rate*, log z = -decay + 2 pi i frequency.

Kernels use plain loops, because slice assignment, array expressions and `np.linalg` each add
seconds to Numba's first compilation.
"""
