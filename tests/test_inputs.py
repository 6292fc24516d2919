"""What every denoiser owes its caller."""

import gc

import numpy as np
import pytest
from threadpoolctl import threadpool_info

import chordv_fast as cv

from .signals import five

METHODS = {
    "denoise": lambda y: cv.denoise(y).fid,
    "chordv": lambda y: cv.chordv(y, 10).fid,
    "exact": lambda y: cv.chordv(y, 10, exact=True).fid,
    "tsvd": lambda y: cv.baselines.tsvd(y, 10),
    "cadzow": lambda y: cv.baselines.cadzow(y, 10),
    "rqrd": lambda y: cv.baselines.rqrd(y, 10),
    "hsvd": lambda y: cv.baselines.hsvd(y, 10),
    "chord": cv.baselines.chord,
}
Y = five(160, 0.01)

pytestmark = pytest.mark.parametrize("method", METHODS.values(), ids=METHODS)


@pytest.mark.parametrize("scale", [1e-12, 1e12, 1e200])
def test_output_scales_with_input(method, scale):
    assert cv.nrmse(method(scale * Y), scale * method(Y)) < 1e-7


def test_repeatable_silent_and_without_side_effects(method, capfd):
    def state():
        threads = [pool["num_threads"] for pool in threadpool_info()]
        return threads, np.random.get_state()[1].tolist(), np.geterr(), gc.isenabled()  # noqa: NPY002

    y, first = Y.copy(), method(Y)
    before = state()
    np.testing.assert_array_equal(method(y), first)
    np.testing.assert_array_equal(y, Y)
    assert state() == before
    assert capfd.readouterr() == ("", "")


def test_array_kinds(method):
    read_only, single = Y.copy(), Y.astype(np.complex64)
    read_only.flags.writeable = False
    for same in (Y.tolist(), read_only, np.repeat(Y, 2)[::2], Y.astype(">c16")):
        np.testing.assert_array_equal(method(same), method(Y))
    np.testing.assert_array_equal(method(single), method(single.astype(complex)))


def test_real_in_real_out(method):
    for y in (Y.real, np.round(1e4 * Y.real).astype(np.int32)):
        out = method(y)
        assert out.dtype == np.float64
        assert cv.nrmse(out, y) < 0.4


def test_zeros_stay_zeros(method):
    np.testing.assert_array_equal(method(np.zeros(64)), np.zeros(64))


@pytest.mark.parametrize(
    ("y", "error", "message"),
    [
        (np.where(np.arange(64) == 7, np.nan, 1), ValueError, "NaN at index 7"),
        (np.where(np.arange(64) == 9, np.inf, 1), ValueError, "infinity at index 9"),
        ([], ValueError, "empty"),
        ([1.0, 2.0], ValueError, "too short"),
        (["a"] * 64, TypeError, "numbers"),
        (None, TypeError, "numbers"),
        (np.ma.masked_less(np.arange(64.0), 3), ValueError, "masked"),
        ([np.ma.masked_less(np.arange(64.0), 3)] * 2, ValueError, "masked"),
    ],
)
def test_bad_input(method, y, error, message):
    with pytest.raises(error, match=message):
        method(y)
