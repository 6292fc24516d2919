import tracemalloc
from functools import partial

import numpy as np
import pytest

import chordv_fast as cv

from ..signals import five

pytestmark = pytest.mark.filterwarnings("ignore::chordv_fast.ConvergenceWarning")


@pytest.mark.parametrize("init", ["warm", "paper"])
@pytest.mark.parametrize("rank", [3, 5, 12])
@pytest.mark.parametrize("n", [127, 128, 135])
@pytest.mark.parametrize("weights", [{}, {"lam": 90, "mu": 7, "gamma": 0.2, "beta": 2, "tau": 1.3}])
def test_exact_mode_follows_the_reference(n, rank, init, weights):
    y, options = five(n, 0.02, seed=n), {"init": init, "max_iter": 15, "tol": 1e-14, **weights}
    fast, dense = cv.chordv(y, rank, exact=True, **options), cv.reference.chordv(y, rank, **options)
    assert cv.nrmse(fast.fid, dense.fid) < 1e-7
    assert fast.iterations == dense.iterations == 15


@pytest.mark.parametrize("rank", [5, 10, 20])
def test_default_mode_is_as_accurate_as_exact(rank):
    def mean_error(exact):
        return np.mean(
            [cv.nrmse(cv.chordv(five(512, 0.03, s), rank, exact=exact).fid, five(512)) for s in range(20)]
        )

    assert mean_error(False) == pytest.approx(mean_error(True), rel=0.05)


def test_result_callback_and_history():
    calls = []
    y = five(512, 0.02)
    result = cv.chordv(y, 5, callback=lambda *arguments: calls.append(arguments))
    assert result.converged
    assert [call[0] for call in calls] == list(range(1, result.iterations + 1))
    assert [call[2] for call in calls] == result.history.tolist()
    np.testing.assert_array_equal(calls[-1][1], result.fid)
    assert result.sigma == pytest.approx(0.02, rel=0.15)
    peaks = result.peaks
    assert cv.nrmse(cv.simulate(512, peaks.frequency, peaks.decay, peaks.amplitude), result.fid) < 1e-10


@pytest.mark.parametrize("method", [cv.chordv, cv.reference.chordv])
def test_says_when_it_did_not_converge(method):
    with pytest.warns(cv.ConvergenceWarning, match="2 iterations"):
        assert not method(five(128, 0.03), 10, max_iter=2).converged


@pytest.mark.parametrize("method", [cv.chordv, partial(cv.chordv, exact=True), cv.reference.chordv])
@pytest.mark.parametrize("rank", [5, 20])
@pytest.mark.filterwarnings("ignore:.*nothing was removed")
def test_noise_free_input_is_unharmed(method, rank):
    assert cv.nrmse(method(five(256), rank).fid, five(256)) < 1e-7


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("method", [cv.chordv, cv.reference.chordv])
def test_tol_zero_runs_every_iteration_quietly(method):
    assert method(five(128, 0.03), 5, tol=0, max_iter=40).iterations == 40


@pytest.mark.parametrize("method", [cv.chordv, cv.reference.chordv])
@pytest.mark.filterwarnings("ignore:.*looks like a spectrum")
def test_a_pole_may_grow_by_e_to_the_fifth(method):
    t = np.arange(200)
    mild, steep = (np.exp((1j + growth / 200) * t) for growth in (3, 8))
    assert cv.nrmse(method(mild, 1).fid, mild) < 1e-7
    peaks = method(steep, 1).peaks
    assert peaks.decay == pytest.approx(-5 / 200)
    assert abs(cv.simulate(200, peaks.frequency, peaks.decay)[-1]) == pytest.approx(np.exp(5 * 199 / 200))
    assert cv.denoise(mild + 0.1 * five(200, 1)).peaks.decay.min() >= 0


def test_weights_are_in_the_units_of_y():
    y, weights = five(256, 0.02), {"lam": 200, "mu": 20, "gamma": 0.2, "beta": 3, "tau": 3}
    scaled = cv.chordv(1000 * y, 8, **{name: value / 1000 for name, value in weights.items()})
    assert cv.nrmse(scaled.fid / 1000, cv.chordv(y, 8, **weights).fid) < 1e-8


@pytest.mark.parametrize("rank", [0, -1, 51])
def test_rank_out_of_range(rank):
    with pytest.raises(ValueError, match="from 1 to 50"):
        cv.chordv(five(100), rank)


@pytest.mark.parametrize("name", ["lam", "mu", "gamma", "beta", "tau", "tol", "max_iter", "init"])
def test_bad_parameters(name):
    with pytest.raises(ValueError, match=name):
        cv.chordv(five(100), 5, **{name: -1 if name == "tol" else 0})


@pytest.mark.parametrize(
    ("method", "n", "rank", "message"),
    [
        (cv.chordv, 2**24 + 1, 5, "too long"),
        (cv.reference.chordv, 8193, 5, "8192"),
        (cv.chordv, 2**20, 2**19, "memory"),
        (cv.hankel_svd, 2**20, 2**19, "memory"),
        (cv.baselines.cadzow, 2**20, 2**19, "memory"),
    ],
)
def test_huge_jobs_are_refused_before_they_allocate(method, n, rank, message):
    y = np.broadcast_to(1j, n)
    tracemalloc.start()
    try:
        with pytest.raises(ValueError, match=message):
            method(y, rank)
        assert tracemalloc.get_traced_memory()[1] < 2**25
    finally:
        tracemalloc.stop()


HARD = {  # frequencies, and decays over the whole FID
    "ordinary": ([-0.2, 0.1, 0.3], 10),
    "nearly equal": ([0.1, 0.1 + 1e-4, 0.3], 4),
    "undamped": ([-0.2, 0.1, 0.101], 0),
    "growing": ([-0.2, 0.1, 0.3], [-4, 2, -1]),
}


@pytest.mark.parametrize("sigma", [0, 1e-6, 0.05])
@pytest.mark.parametrize("n", [1000, 4096])
@pytest.mark.parametrize("kind", HARD)
@pytest.mark.filterwarnings("ignore:.*looks like a spectrum")
def test_default_mode_stays_with_exact_at_the_true_rank(kind, n, sigma):
    lines = HARD[kind][0], np.divide(HARD[kind][1], n), [1, 0.7, 0.2]
    clean, y = (cv.simulate(n, *lines, sigma=size, rng=0) for size in (0, sigma))
    default, exact = (cv.chordv(y, 3, exact=exact).fid for exact in (False, True))
    assert cv.nrmse(default, exact) < cv.nrmse(exact, clean) + 1e-9 < 0.02


def test_any_number_of_workers_gives_the_same():
    y = five(20_000, 0.1)
    alone, *others = (cv.chordv(y, 50, tol=0, max_iter=4, workers=count).fid for count in (1, 2, 5))
    np.testing.assert_array_equal(others, [alone, alone])
    with pytest.raises(ValueError, match="workers"):
        cv.chordv(y, 5, workers=0)


@pytest.mark.parametrize("rank", [1, 4, 32])
@pytest.mark.parametrize("n", [64, 2049])
@pytest.mark.parametrize("points", [0, -1, 30, slice(None)])
@pytest.mark.filterwarnings("ignore:.*looks like a spectrum", "ignore:.*the residual is")
def test_hankel_matrices_of_odd_rank_give_finite_answers(points, n, rank):
    y = np.zeros(n)
    y[points] = 1
    assert np.isfinite(cv.chordv(y, rank, max_iter=10).fid).all()
