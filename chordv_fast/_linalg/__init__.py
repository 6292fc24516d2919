"""Hankel and Vandermonde matrices without their entries, and the partial SVD.

Tall factors are stored one vector to a row. A pole z is held as its *rate*,
log z = -decay + 2 pi i frequency.
"""
