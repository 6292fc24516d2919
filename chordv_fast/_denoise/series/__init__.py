"""FIDs that share their lines: Y = C Z^T with one Vandermonde matrix, and C denoised across the rows.

Inside this folder the rows are *whitened*: their noise is independent, with a mean variance of 1.
"""
