import numpy as np
import pytest
from numpy.testing import assert_allclose

from chordv_fast._denoise.series import drift, low_rank, row_noise
from chordv_fast._denoise.series.line_basis import LineBasis

from ... import naive
from ...signals import five, noise


def test_line_basis_is_the_polar_factor():
    rates, y = np.array([-0.001 + 1j, -0.002 + 1.002j, -0.3 - 2j, 0.5j]), noise(3, 5000)
    z = naive.vandermonde(rates, 5000)
    u, _, vh = np.linalg.svd(z / np.linalg.norm(z, axis=0), full_matrices=False)
    basis = LineBasis(rates, 5000)
    coordinates = basis.coordinates(y)
    assert_allclose(coordinates, y @ (u @ vh).conj(), atol=1e-8)
    assert_allclose(
        basis.signals(basis.amplitudes(coordinates)), (z @ np.linalg.lstsq(z, y.T)[0]).T, atol=1e-9
    )


@pytest.mark.parametrize("shape", [(10, 40), (40, 10)])
def test_shrinkage_is_gavish_and_donohos(shape):
    matrix = (noise(shape[0], 2) @ noise(2, shape[1], seed=1) + noise(*shape, seed=2)) / np.sqrt(2)
    u, s, vh = np.linalg.svd(matrix, full_matrices=False)
    y, beta = s / np.sqrt(40), 0.25
    kept = np.where(y > 1.5, np.sqrt(np.abs((y**2 - beta - 1) ** 2 - 4 * beta)) / y, 0) * np.sqrt(40)
    assert_allclose(low_rank.shrink(matrix).values, (u * kept) @ vh, atol=1e-10)
    truncated = low_rank.truncate(matrix)
    assert_allclose(truncated.values, (u[:, :2] * s[:2]) @ vh[:2], atol=1e-10)
    assert truncated.leverage.sum() == pytest.approx(2 * (10 + 40 - 2))


def test_truncation_does_not_jump_at_the_edge_of_the_noise():
    sizes = np.arange(10, 25, 0.1)
    kept = np.array([low_rank.truncate(np.eye(168, 3) * [300, size, 0j]).values[1, 1].real for size in sizes])
    assert kept[0] == 0 and kept[-1] == pytest.approx(sizes[-1])
    assert np.diff(kept).max() < 1


def test_shifts_are_found_only_where_there_are_any():
    shifts, rows = np.linspace(-0.03, 0.03, 20), np.tile(30 * five(1024), (20, 1))
    found = drift.find_shifts(drift.shifted(rows, shifts) + noise(20, 1024) / np.sqrt(2))
    assert_allclose(found - found.mean(), shifts, atol=1e-3)
    assert drift.find_shifts(rows + noise(20, 1024) / np.sqrt(2)) is None


def test_shared_noise_is_unmixed():
    rows = np.array([[1, 0, 0], [2j, 1, 0], [0, 0, 5]]) @ noise(3, 8192)
    found = row_noise.measure_rows(rows, (3,))
    white = found.unmix(rows / found.deviations[:, None])
    assert_allclose(white @ white.conj().T / 8192, np.eye(3), atol=0.15)
    assert_allclose(found.mix(white) * found.deviations[:, None], rows)
