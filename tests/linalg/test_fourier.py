import numpy as np
import pytest

from chordv_fast._linalg import fourier
from chordv_fast._runtime.threads import Threads

from ..signals import noise


@pytest.mark.parametrize("n", [64, 1009, 3 * 1009, 4096, 57 * 85, 100_000])
@pytest.mark.parametrize("forward", [True, False])
def test_long_transform_is_the_usual_one_on_any_threads(n, forward):
    x = noise(n)
    alone = fourier.long_unitary(x, forward, Threads())
    np.testing.assert_allclose(alone, (np.fft.fft if forward else np.fft.ifft)(x, norm="ortho"), atol=1e-12)
    with Threads(3) as threads:
        np.testing.assert_array_equal(fourier.long_unitary(x, forward, threads), alone)


def test_fast_length_below():
    for n in [1, 2, 13, 127, 1021, 49_152, 100_003]:
        length = fourier.fast_length_below(n)
        assert 0.9 * n <= length <= n
        assert 2310**20 % length == 0
