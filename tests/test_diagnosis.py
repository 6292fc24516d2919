"""What cannot be put right is said, in the result, as a warning and by the command."""

import numpy as np
import pytest

import chordv_fast as cv
from chordv_fast._cli import main

from . import datasets
from .signals import crowded, five, noise

pytestmark = pytest.mark.filterwarnings("error::chordv_fast.DataWarning")

Y = five(2048, 0.01)
T = np.arange(2048)
SPECTRUM = np.fft.fftshift(np.fft.fft(Y))
FAULTS = {
    "complex spectrum": (SPECTRUM, {}, "spectrum, not an FID"),
    "mirrored spectrum": (SPECTRUM[::-1], {}, "spectrum, not an FID"),
    "real spectrum": (SPECTRUM.real, {}, "spectrum, not an FID"),
    "noisy spectrum": (np.fft.fftshift(np.fft.fft(five(2048, 0.1))), {}, "spectrum, not an FID"),
    "clipped": (np.clip(Y.view(float), -0.4, 0.4).view(complex), {}, "clipped.*lower gain"),
    "clipped integers": (np.clip(np.round(8e4 * Y.view(float)), -32768, 32767).view(complex), {}, "clipped"),
    "transposed": ((five(256) + 0.01 * noise(16, 256)).T, {}, r"axis 0.*--axis 0"),
    "sigma too high": (Y, {"sigma": 1.0}, "signal was removed"),
    "sigma too low": (Y[::8], {"sigma": 1e-4}, "almost nothing"),
    "denoised": (five(2048), {}, "already denoised"),
    "denoised integers": (np.round(1e4 * five(2048)), {}, "already denoised"),
}


@pytest.mark.parametrize("name", FAULTS)
def test_faults_are_named(name):
    y, options, words = FAULTS[name]
    with pytest.warns(cv.DataWarning, match=words) as caught:
        result = cv.denoise(y, **options)
    assert result.warnings == tuple(str(warning.message) for warning in caught)
    assert caught[0].filename == __file__


@pytest.mark.parametrize(
    "y",
    [
        Y,
        Y.real,
        np.round(3 * noise(2048)),
        np.round(300 * Y),
        np.exp(1j * T / 50 - np.abs(T - 1000) / 100) + 0.01 * noise(2048),
        np.exp(-(((T - 1000) / 30) ** 2)) + 0.01 * noise(2048),
        cv.simulate(2048, 0.001, 0, sigma=0.01, rng=0),
        crowded(2048, 60, 1e-3),
        five(128) * 0.99 ** np.arange(300)[:, None] + 0.01 * noise(300, 128),
    ],
)
def test_sound_input_gives_no_warning(y):
    assert cv.denoise(y).warnings == ()


@pytest.mark.filterwarnings("ignore::chordv_fast.ConvergenceWarning")
@pytest.mark.parametrize("method", ["chordv", "cadzow", "rqrd", "tsvd", "hsvd"])
def test_too_low_a_rank(method, tmp_path, capsys):
    with pytest.warns(cv.DataWarning, match="raise the rank"):
        getattr(cv if method == "chordv" else cv.baselines, method)(Y, 2)
    np.save(tmp_path / "a.npy", [Y, Y])
    assert main(["denoise", str(tmp_path / "a.npy"), "--method", method, "--rank", "2"]) == 0
    assert "a.npy: in 2 of 2 FIDs (the first is row 0), the residual is" in capsys.readouterr().err


def test_command_takes_the_axis_that_it_suggests(tmp_path, capsys, monkeypatch):
    monkeypatch.chdir(tmp_path)
    np.save("a.npy", FAULTS["transposed"][0])
    assert main(["denoise", "a.npy", "--axis", "0", "--plot", "a.png", "--peaks", "a.csv"]) == 0
    assert "warning" not in capsys.readouterr().err
    assert cv.nrmse(np.load("a_denoised.npy"), np.tile(five(256), (16, 1)).T) < 0.06
    assert main(["denoise", "a_denoised.npy", "--axis", "0", "-o", "b.npy", "--quiet"]) == 0
    assert "a_denoised.npy: its record says that it is already denoised" in capsys.readouterr().err


def test_a_series_that_was_stopped_early(tmp_path, capsys):
    folder = datasets.bruker(tmp_path / "1", datasets.SERIES, planned_rows=5)
    with pytest.warns(cv.DataWarning, match="3 of the 5 FIDs"):
        cv.read(folder)
    assert main(["info", str(folder)]) == 0
    assert "3 of the 5 FIDs" in capsys.readouterr().err


def test_many_lines_in_phase_start_with_a_spike_that_is_no_spectrum():
    n, frequency = 2**15, np.random.default_rng(0).uniform(-0.45, 0.45, 200)
    assert cv.denoise(cv.simulate(n, frequency, 8 / n, 1, sigma=1, rng=0)).warnings == ()
