import numpy as np
import pytest
from numpy.testing import assert_allclose

import chordv_fast as cv
from chordv_fast._report.contours import magnitude

from .. import datasets
from ..processes import in_new_process
from ..signals import FREQUENCY, five, noise


def drawn(fid, joint=False, **options):
    return cv.plot(cv.Recording(fid, 1000, 100, 5), cv.denoise(fid, joint=joint), **options)


def test_is_phased_with_ppm_falling():
    whole = np.exp(2j) * five(2048, 1e-4)
    noisy, denoised, *_, last = drawn(whole[2:]).axes  # two points of dead time
    sizes = np.abs(np.exp(-2j * np.pi * np.outer(FREQUENCY, np.arange(2048))) @ whole - whole[0] / 2)
    for panel in (noisy, denoised):
        shifts, values = panel.lines[0].get_data()
        assert_allclose(
            [values[np.argmin(np.abs(shifts - ppm))] for ppm in 5 + 10 * FREQUENCY], sizes, rtol=0.03
        )
    assert last.xaxis_inverted()


@pytest.mark.parametrize(("sigma", "panels"), [(0.05, 3), (1e-3, 4)])
def test_a_magnified_view_where_the_noise_is_too_small_to_see(sigma, panels):
    figure = drawn(five(2048, sigma), ppm=(9, 4))
    assert len(figure.axes) == panels
    assert figure.axes[0].get_xlim() == pytest.approx((9, 4), abs=0.01)
    assert "1.000" in [text.get_text() for text in figure.axes[1].texts]
    assert any(line.get_label() == "detection limit" for panel in figure.axes for line in panel.lines)
    assert figure._repr_png_().startswith(b"\x89PNG")


def test_solvent_does_not_flatten_the_rest():
    plain = drawn(five(4096, 0.01)).axes[0].get_ylim()[1]
    assert drawn(five(4096, 0.01) + cv.simulate(4096, -0.08, 0.001, 30)).axes[0].get_ylim()[1] < 2 * plain


def test_in_vivo_opens_on_the_metabolites_and_a_title_names_the_sample(tmp_path):
    recording = cv.read(datasets.nifti(tmp_path / "a.nii"))
    assert cv.plot(recording, cv.denoise(recording.fid)).axes[0].get_xlim() == pytest.approx(
        (4.2, 0.2), abs=0.01
    )
    recording = cv.read(datasets.bruker(tmp_path / "aspirin" / "10"))
    assert cv.plot(recording, cv.denoise(recording.fid)).get_suptitle() == "aspirin/10"


def test_a_series_is_stacked():
    noisy, denoised = drawn(np.outer(0.8 ** np.arange(6), five(512)) + 0.02 * noise(6, 512), joint=True).axes
    assert len(noisy.lines) == len(denoised.lines) == 6


@pytest.mark.parametrize("mode", ["QF", "States", "States-TPPI", "echo-antiecho"])
def test_each_way_of_sampling_t1_puts_the_peak_in_one_place(mode):
    turning = np.exp(2j * np.pi * 0.125 * np.arange(32))
    parts = {"QF": [turning.conj()], "echo-antiecho": [turning.conj(), turning]}.get(
        mode, [turning.real, turning.imag]
    )
    signs = (-1) ** np.arange(32) if mode == "States-TPPI" else 1
    spectrum = magnitude(np.outer(np.transpose(signs * np.array(parts)), cv.simulate(64, 0.25, 0.02)), mode)
    assert np.unravel_index(spectrum.argmax(), spectrum.shape) == (40, 96)
    assert spectrum[24, 96] < 0.05 * spectrum.max()


def test_2d_is_drawn_as_contours():
    rows = np.outer(np.exp((1j - 0.02) * np.arange(64)), five(256)) + 0.05 * noise(64, 256)
    assert [len(panel.collections) for panel in drawn(rows, joint=True).axes] == [1, 1]


@pytest.mark.parametrize("fid", [noise(256), np.zeros(64), five(256, 0.01).real, np.zeros((3, 64)), five(8)])
@pytest.mark.filterwarnings("ignore:.*nothing was removed")
def test_odd_input_is_drawn(fid):
    assert drawn(fid)._repr_png_()


def test_bad_arguments():
    result = cv.denoise(five(256, 0.01))
    with pytest.raises(ValueError, match="shape"):
        cv.plot(cv.Recording(five(128)), result)
    with pytest.raises(TypeError, match="Recording"):
        cv.plot(five(256), result)


def test_leaves_pyplot_alone():
    code = "import sys, chordv_fast as cv; y = cv.simulate(64, 0.1, 0.1)\n"
    code += "cv.plot(cv.Recording(y), cv.denoise(y))"
    assert in_new_process(f"{code}; print('matplotlib.pyplot' in sys.modules)").stdout == "False\n"
