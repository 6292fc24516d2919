"""Step 2 of Table 1, Eq. 18: the poles, from the leading left vectors of Rx."""

import math
from collections.abc import Callable
from functools import partial

import numpy as np

from .. import _checks
from .._linalg.block_lanczos import leading_vectors
from .._linalg.convolution import make_plan
from .._linalg.dense import inverse_factor
from .._linalg.eigenvalues import moved_eigenvalues
from .._linalg.hankel import hankel_shape, transform
from .._linalg.lanczos import leading_subspace, track_subspace
from .._linalg.orthogonal import orthonormalize
from .._linalg.partial_svd import partial_svd
from .._linalg.tall import SLAB, apply_hankel, combine, grams, spans
from .._linalg.vandermonde import rates_of_poles, shift_operator, shift_rates
from .._runtime.threads import Threads
from .._types import Complex, Single

_EXACT_TOLERANCE = 1e-14
_SINGLE_ROUNDING = 2e-7  # times sqrt(N SLAB), bounds what single precision's error in a pole does to its line
_INDEPENDENT = 0.1  # of each vector's length is new, if one Cholesky QR is to do; it squares the condition
_PASSES = 3


class LanczosSubspace:
    """A partial SVD of the first matrix, and one block step for each other; if `exact`, an SVD for each."""

    def __init__(self, n: int, rank: int, exact: bool) -> None:
        self._plan, self._rank, self._exact = make_plan(n), rank, exact
        self._left: Complex | None = None

    def rates(self, x: Complex) -> Complex:
        spectrum, n = transform(self._plan, x), len(x)
        if self._exact:
            self._left = partial_svd(self._plan, spectrum, n, self._rank, _EXACT_TOLERANCE, self._left)[0]
        elif self._left is None:
            self._left = leading_subspace(self._plan, spectrum, n, self._rank, -1.0)
        else:
            track_subspace(self._plan, spectrum, n, self._left)
        return shift_rates(self._left, _checks.MOST_GROWTH / n)


class LongSubspace:
    """One product a step, not two: a long Hankel matrix is symmetric but for its last row."""

    def __init__(self, n: int, rank: int, dtype: type, threads: Threads) -> None:
        self._plan, self._rank, self._threads = make_plan(n), rank, threads
        self._n, self._dtype = n, dtype
        self._left: Single | None = None
        self._poles: Complex | None = None
        self._finish: Callable[[], object] = list  # the last orthonormalisation, which goes on meanwhile

    def hold_to(self, accuracy: float) -> None:
        """Go on in double precision, unless single gives x to this relative error."""
        if self._left is not None and accuracy < _SINGLE_ROUNDING * math.sqrt(self._n * SLAB):
            self._finish()
            self._left = self._left.astype(complex, copy=False)

    def rates(self, x: Complex) -> Complex:
        spectrum = transform(self._plan, x)
        if self._left is None:
            start = self._plan, spectrum, self._n, self._rank
            self._left = leading_vectors(*start, self._dtype, self._threads)
        else:
            self._finish()
            apply_hankel(self._plan, spectrum, hankel_shape(self._n)[1], self._left, self._threads)
        return self._orthonormalised_rates(self._left)

    def _orthonormalised_rates(self, left: Single) -> Complex:
        """Orthonormalise the vectors, and meanwhile find their rates, which follow from them as they were."""
        growth = _checks.MOST_GROWTH / self._n
        for _ in range(_PASSES):
            gram, shift = grams(left, self._threads)
            lengths = np.sqrt(gram.diagonal().real)
            if not lengths.all():
                break
            whiten = inverse_factor(gram, 0.0)
            independence = 1 / (whiten.diagonal().real * lengths).max()
            if not independence > 10 * np.sqrt(np.finfo(left.dtype).eps):
                break
            last, task = whiten @ left[:, -1], partial(combine, whiten.astype(left.dtype), left)
            self._finish = self._threads.begin(task, spans(left.shape[1], left))
            if independence > _INDEPENDENT:
                shift = shift_operator(whiten @ shift @ whiten.conj().T, last)
                self._poles = moved_eigenvalues(shift, self._poles)
                return rates_of_poles(self._poles, growth)
            self._finish()
        rows = left.astype(complex, copy=False)  # Rx has too low a rank, so some vectors are made up
        orthonormalize(rows, 0)
        left[:] = rows
        return shift_rates(rows, growth)
