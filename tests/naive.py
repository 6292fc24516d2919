"""Slow, obvious twins of the kernels."""

import numpy as np


def hankel(x):
    q = (len(x) + 1) // 2
    return np.array([x[i : i + q] for i in range(len(x) - q + 1)])


def antidiagonal_sums(matrix):
    out = np.zeros(sum(matrix.shape) - 1, complex)
    for i, row in enumerate(matrix):
        out[i : i + len(row)] += row
    return out


def antidiagonal_means(matrix):
    return antidiagonal_sums(matrix) / antidiagonal_sums(np.ones(matrix.shape))


def vandermonde(rates, n):
    return np.exp(np.outer(np.arange(n), rates))


def tangents(rates, n):
    """[Z, tZ]."""
    z = vandermonde(rates, n)
    return np.hstack([z, np.arange(n)[:, None] * z])


def ridge_fit(x, rates, ridge):
    """The amplitudes and the cost."""
    z = vandermonde(rates, len(x))
    c = np.linalg.solve(z.conj().T @ z + ridge * np.eye(len(rates)), z.conj().T @ x)
    return c, np.linalg.norm(x - z @ c) ** 2 + ridge * np.linalg.norm(c) ** 2


def left_vectors(x, rank):
    return np.linalg.svd(hankel(x))[0][:, :rank]


def shift_poles(u, growth=0.0):
    z = np.linalg.eigvals(np.linalg.pinv(u[:-1]) @ u[1:])
    return z / np.maximum(np.abs(z) / np.exp(growth), 1)


def soft_threshold(matrix, level):
    u, s, vh = np.linalg.svd(matrix, full_matrices=False)
    return (u * np.maximum(s - level, 0)) @ vh


def truncate(x, rank):
    u, s, vh = np.linalg.svd(hankel(x), full_matrices=False)
    return antidiagonal_means((u[:, :rank] * s[:rank]) @ vh[:rank])


def projector(rows):
    basis = np.linalg.qr(rows.T)[0]
    return basis @ basis.conj().T


def short_time_filter(x, window, keep):
    """Analyse in half-overlapping frames, apply `keep` to the plane, and synthesise."""
    hop = len(window) // 2
    padded = np.concatenate([np.zeros(hop), x, np.zeros(2 * hop)])
    starts = range(0, len(x) + hop, hop)
    plane = np.array([np.fft.fft(padded[s : s + 2 * hop] * window) for s in starts])
    out = np.zeros(len(padded), complex)
    for s, row in zip(starts, keep(plane), strict=True):
        out[s : s + 2 * hop] += np.fft.ifft(row) * window
    return out[hop : hop + len(x)]
