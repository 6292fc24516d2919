"""Matrices of low rank in unit noise.

Singular values are shrunk as by Gavish and Donoho (IEEE Trans. Inf. Theory 63, 2137, 2017).
"""

import math
from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np
from scipy import fft
from scipy.special import gammaincc, gammainccinv

from ..._linalg.fourier import fast_length_below
from ..._types import Complex, Real

_MOST_BINS = 96  # the strongest, which hold what decides
EDGE_MARGIN = 1.0  # added to the Marchenko-Pastur edge: the largest value of noise seldom passes that


def edge(rows: int, columns: int) -> float:
    return math.sqrt(rows) + math.sqrt(columns)


def left_singular(matrix: Complex, most: int | None = None) -> tuple[Complex, Real]:
    """Return up to `most` left singular vectors, and all values, of one or more matrices."""
    (rows, columns), adjoint = matrix.shape[-2:], matrix.conj().swapaxes(-1, -2)
    squares, vectors = np.linalg.eigh(matrix @ adjoint if rows <= columns else adjoint @ matrix)
    values = np.sqrt(np.maximum(squares[..., ::-1], 1e-30))
    vectors = np.ascontiguousarray(vectors[..., ::-1][..., :most])
    return (vectors if rows <= columns else matrix @ (vectors / values[..., None, :most])), values


def leading_profiles(matrix: Complex, count: int = 1) -> Complex:
    return left_singular(matrix, count)[0]


def significant_vectors(matrix: Complex, most: int) -> Complex:
    vectors, values = left_singular(matrix, most)
    return vectors[:, : np.count_nonzero(values > edge(*matrix.shape) + EDGE_MARGIN)]


def penalised_gain(values: Real, shape: tuple[int, ...]) -> float:
    """Return what these singular values explain, with each charged what noise could give."""
    return float(np.maximum(values**2 - edge(*shape) ** 2, 0).sum())


def strongest_bins(rows: Complex) -> Complex:
    """Return the strongest bins of the rows' spectra, scaled so that those of noise would be unit noise."""
    spectra = fft.fft(rows[:, : fast_length_below(rows.shape[1])], norm="ortho")
    parts, share = spectra.view(np.float64), min(_MOST_BINS / spectra.shape[1], 0.999)
    powers = np.einsum("ij,ij->j", parts, parts).reshape(-1, 2).sum(axis=1)
    cut = gammainccinv(len(rows), share)
    mean_power = gammaincc(len(rows) + 1, cut) / share
    return spectra.take(np.argsort(powers)[-_MOST_BINS:], axis=1) * mean_power**-0.5


class Estimate(NamedTuple):
    values: Complex
    leverage: Real  # the share of each entry's noise variance that is left in it

    @classmethod
    def nothing(cls, matrix: Complex) -> "Estimate":
        return cls(np.zeros_like(matrix), np.zeros(matrix.shape))

    def restored(self, columns: Complex, matrix: Complex, phases: Complex | None = None) -> "Estimate":
        """Restore the part of `matrix` along these orthonormal columns; with `phases`, only at those."""
        share = (np.abs(columns) ** 2).sum(axis=1, keepdims=True)
        parts = columns.conj().T @ (matrix - self.values)
        if phases is not None:
            parts = (parts * phases.conj()).real * phases
            share = share / 2
        return Estimate(self.values + columns @ parts, np.maximum(share, self.leverage))


def truncate(matrix: Complex) -> Estimate:
    """Keep singular values whole once they hold more signal than noise, and fade them in from the edge."""
    least = edge(*matrix.shape[-2:]) + EDGE_MARGIN / 2
    return _filtered(matrix, lambda squares: np.clip((squares - least**2) / max(matrix.shape[-2:]), 0, 1))


def shrink(matrix: Complex) -> Estimate:
    """Apply Gavish and Donoho's optimal shrinkage of singular values, for a matrix or a stack of them."""
    rows, columns = matrix.shape[-2:]
    high, low = edge(rows, columns) ** 2, (math.sqrt(rows) - math.sqrt(columns)) ** 2
    return _filtered(matrix, lambda s: np.sqrt(np.maximum((s - high) * np.abs(s - low), 0)) / s)


def _filtered(matrix: Complex, gain: Callable[[Real], Any]) -> Estimate:
    """Scale the singular values by `gain`, which takes their squares."""
    vectors, values = left_singular(matrix)
    rank = int((values > edge(*matrix.shape[-2:])).sum(axis=-1).max(initial=0))
    vectors, squares = vectors[..., :rank], values[..., :rank] ** 2
    gains, parts = gain(squares), vectors.conj().swapaxes(-1, -2) @ matrix
    by_row = (np.abs(vectors) ** 2 * gains[..., None, :]).sum(axis=-1)[..., :, None]
    by_column = (np.abs(parts) ** 2 * (gains / squares)[..., None]).sum(axis=-2)[..., None, :]
    return Estimate((vectors * gains[..., None, :]) @ parts, by_row + by_column - by_row * by_column)
