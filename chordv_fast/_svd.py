"""A partial SVD to a set accuracy: thick restarts around the Lanczos kernel."""

import numpy as np

from ._kernels.hankel import hankel_shape
from ._kernels.lanczos import CHUNK, bidiagonalize, sketch
from ._kernels.orthogonal import append_orthonormal, fill_random, orthonormalize
from ._types import Complex, Real

_PROBE_STEPS = 32
_MAX_RESTARTS = 500


def basis_size(k: int) -> int:
    """The most Lanczos vectors held on each side."""
    return 2 * k + 32 + _PROBE_STEPS + 2


def _combine(coefficients: Real, rows: Complex) -> Complex:
    """coefficients @ rows as a real product, which is half the work of a complex one."""
    return (coefficients @ rows[: coefficients.shape[1]].view(np.float64)).view(np.complex128)


class _Lanczos:
    """The state H conj(right)^T = left^T core after `steps` steps."""

    def __init__(
        self, plan: Complex, spectrum: Complex, n: int, k: int, tol: float, start: Complex | None
    ) -> None:
        p, self.q = hankel_shape(n)
        size = min(basis_size(k), self.q + 1)
        self.plan, self.spectrum = plan, spectrum
        self.left = np.empty((size, p), np.complex128)
        self.right = np.empty((size, self.q), np.complex128)
        self.core = np.zeros((size, size))
        self.sketches = np.empty((size // CHUNK + 1, self.q), np.complex128)
        self.drift = min(20 * tol, 1e-8)
        self.steps = 0
        fill_random(self.right[0], 0)
        if start is not None:
            # A Hankel matrix's left and right vectors span nearly the same space. The trace of noise
            # keeps within reach the directions that `start` lacks.
            self.right[0] *= 1e-6 / np.sqrt(self.q)
            self.right[0] += start[:, : self.q].sum(axis=0)
        append_orthonormal(self.right, 0, 0.0, 0)

    def advance(self, stop: int) -> None:
        krylov = self.left, self.right, self.core, self.sketches
        bidiagonalize(self.plan, self.spectrum, krylov, self.steps, stop, self.drift)
        self.steps = stop

    def restart(self, x: Real, s: Real, yt: Real, coupling: Real, following: Complex) -> None:
        """Keep only these Ritz triplets, and go on from the vector `following`."""
        keep = self.steps = len(s)
        self.left[:keep] = _combine(x.T, self.left)
        self.right[:keep] = _combine(yt, self.right)
        self.right[keep] = following
        append_orthonormal(self.right, keep, 1e-8, keep)
        for j in range(keep):
            sketch(self.right, self.sketches, j)
        self.core[:] = 0
        self.core[:keep, :keep] = np.diag(s)
        self.core[:keep, keep] = coupling

    def find_hidden(self, level: float, seed: int) -> Complex | None:
        """A vector that H stretches by more than `level` outside the space searched so far, if any.

        One Krylov space holds only one copy of a repeated singular value, so a second is started.
        """
        first = self.steps + 1
        sketch(self.right, self.sketches, self.steps)
        self.right[first] = 0
        append_orthonormal(self.right, first, 1.0, seed)
        self.steps, limit = first, first + _PROBE_STEPS
        while self.steps < limit:
            self.advance(min(self.steps + 4, limit))
            block = self.core[first : self.steps, first : self.steps + 1]
            _, s, yt = np.linalg.svd(block[:, :-1])
            if s[0] > level:
                return _combine(yt[:1], self.right[first:])[0]
            # The Lanczos polynomial at level^2 bounds the start's share in anything above the level.
            couplings = np.diag(block) * np.diag(block, 1)
            if not couplings.all():
                break
            if 2 * np.log((level**2 - s**2) / couplings + 1e-300).sum() > np.log(1e6 * self.q):
                break
        return None


def partial_svd(
    plan: Complex, spectrum: Complex, n: int, k: int, tol: float, start: Complex | None = None
) -> tuple[Complex, Real, Complex]:
    """The k leading triplets as rows, H ~ left^T diag(s) right, with residuals below tol * s[0]."""
    state = _Lanczos(plan, spectrum, n, k, tol, start)
    capacity = basis_size(k) - _PROBE_STEPS - 2
    if capacity + _PROBE_STEPS + 2 >= state.q:  # so small that the whole space is cheaper than a probe
        capacity = stride = state.q
    else:
        stride = max(4, k // 10)
    stop, restarts = min(k + stride, capacity), 0
    while restarts < _MAX_RESTARTS + k:
        state.advance(stop)
        x, s, yt = np.linalg.svd(state.core[:stop, :stop])
        residuals = state.core[stop - 1, stop] * x[-1]
        unconverged = np.count_nonzero(np.abs(residuals[:k]) > tol * s[0])
        if not unconverged:
            hidden = (
                None if stop == state.q else state.find_hidden(s[k - 1] + tol * s[0], 1000 + 16 * restarts)
            )
            if hidden is None:
                left, right = _combine(x[:, :k].T, state.left), _combine(yt[:k], state.right)
                orthonormalize(left, 0)
                orthonormalize(right, 0)
                return left, s[:k], right
            state.restart(x[:, :k], s[:k], yt[:k], np.zeros(k), hidden)
            restarts += 1
        elif stop == capacity:
            keep = k + (capacity - k) // 4
            state.restart(x[:, :keep], s[:keep], yt[:keep], residuals[:keep], state.right[stop])
            restarts += 1
        stop = min(state.steps + max(stride, int(unconverged)), capacity)
    raise np.linalg.LinAlgError(f"the {k} leading singular values did not converge to {tol:g}")
