"""Spectroscopic images, as scanners deliver them."""

import numpy as np
import pytest

import chordv_fast as cv

from ...signals import noise

SIDE, N, SIGMA = 14, 384, 0.3
T, (X, Y) = np.arange(N), np.meshgrid(*[np.linspace(-1, 1, SIDE)] * 2, indexing="ij")
RADIUS, CENTRES = np.hypot(X, Y), np.array([-0.27, -0.167, -0.147])
FIELD = np.exp(1j * (0.5 * X[..., None] + 0.015 * (X * Y + Y)[..., None] * T))
SIZES = np.stack([1 - 0.3 * X, 0.8 + 0 * X, 0.6 + 0.2 * Y], axis=-1) * (RADIUS < 0.75)[..., None]
BRAIN, INSIDE = SIZES @ [cv.simulate(N, centre, 0.016) for centre in CENTRES] * FIELD, RADIUS < 0.6
NOISE = SIGMA * noise(SIDE, SIDE, N)


def resampled(voxels, factor):
    weights, margin = np.hamming(SIDE + 1)[:-1], SIDE * (factor - 1) // 2
    k = np.fft.fftshift(np.fft.fft2(voxels, axes=(0, 1)), (0, 1)) * np.outer(weights, weights)[..., None]
    return np.fft.ifft2(np.fft.ifftshift(np.pad(k, [(margin,) * 2] * 2 + [(0, 0)]), (0, 1)), axes=(0, 1))


@pytest.mark.parametrize("factor", [1, 2])
def test_filtered_and_zero_filled_k_space(factor):
    clean, added = resampled(BRAIN, factor), resampled(NOISE, factor)
    result = cv.denoise(clean + added, joint=True)
    assert np.linalg.norm(result.fid - clean) < 0.2 * np.linalg.norm(added)
    assert result.sigma.mean() == pytest.approx(added.real.std(), rel=0.1)
    peaks, leftover = result.peaks[5, 5], result.leftover[5, 5]
    assert (
        cv.nrmse(cv.simulate(N, peaks.frequency, peaks.decay, peaks.amplitude) + leftover, result.fid[5, 5])
        < 1e-6
    )


@pytest.mark.parametrize("nuisance", ["scalp", "water"])
def test_what_is_far_stronger_leaves_the_maps_alone(nuisance):
    rng = np.random.default_rng(0)
    offsets, widths = rng.normal(0, 0.035, (3, SIDE, SIDE, 1)), rng.uniform(0.004, 0.02, (3, SIDE, SIDE, 1))
    shapes = np.exp(1j * offsets * T - (widths * T) ** 2 - 0.012 * T).mean(axis=0) * FIELD
    lipid = 60 * (np.abs(RADIUS - 0.92) < 0.1)[..., None] * cv.simulate(N, -0.345, 0.04)
    extra = shapes * (lipid if nuisance == "scalp" else 200 * noise(SIDE, SIDE, 1, seed=1))
    result = cv.denoise(BRAIN + extra + NOISE, joint=True)
    result = result.without([(-0.036, 0.036)]) if nuisance == "water" else result
    assert np.linalg.norm((result.fid - BRAIN)[INSIDE]) < 0.3 * np.linalg.norm(NOISE[INSIDE])
    regions = CENTRES[:, None] + [-0.009, 0.009]
    plain = cv.denoise(BRAIN + NOISE, joint=True).integrals(regions)
    assert np.abs((result.integrals(regions).value - plain.value)[INSIDE]).mean() < 0.04


def test_the_plot_has_maps_before_and_after_and_one_spectrum():
    recording = cv.Recording(BRAIN + NOISE, 1200, 123.2, 4.65, nucleus="1H")
    *maps, spectrum = cv.plot(recording, cv.denoise(recording)).axes
    assert [panel.images[0].get_array().shape for panel in maps] == [(SIDE, SIDE)] * 6
    assert [panel.get_title() for panel in maps[::2]] == ["3.22 ppm", "3.02 ppm", "2.02 ppm"]
    assert len(spectrum.lines) == 2
