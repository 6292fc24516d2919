"""What the numerics stand on: compiling and caching kernels, SIMD, BLAS bindings and threads.

Kernels are serial, cached and, unless brief, free of the GIL. They trust their input: contiguous complex128,
scaled to a largest magnitude near 1. They use plain loops, because slice assignment, array expressions and
`np.linalg` each add seconds to Numba's first compilation. Those that Python calls return no named tuple:
Numba crashes if Ctrl-C arrives while it builds one.
"""
