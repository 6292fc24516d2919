"""Signals of known area that a plain transform gets wrong."""

import numpy as np
import pytest
from numpy.testing import assert_allclose

import chordv_fast as cv

from ..signals import noise

N = 4096
TIMES = np.arange(N)


def lines(frequencies, widths, areas, lost=0.0, gaussian=False):
    spread = np.pi * np.outer(np.broadcast_to(widths, len(frequencies)), TIMES + lost)
    shapes = np.exp(-(spread**2) / (4 * np.log(2)) if gaussian else -spread)
    return np.array(areas) @ (shapes * np.exp(2j * np.pi * np.outer(frequencies, TIMES + lost)))


def case(frequencies, widths, areas, **options):
    return lines(frequencies, widths, areas, **options), frequencies, np.array(areas)


def with_humps():
    sharp, humps = case([-0.3, -0.02], 4e-4, [2, 1]), case([0.1, 0.17], [0.02, 0.015], [8, -6], gaussian=True)
    return sharp[0] + humps[0], sharp[1] + humps[1], np.append(sharp[2], humps[2])


def series(shifts, sizes):
    frequencies, areas = np.array([-0.25, 0.02, 0.3]), np.outer(sizes, [2, 1, 3])
    return (
        np.array([lines(frequencies + shift, 8e-4, row) for shift, row in zip(shifts, areas, strict=True)]),
        frequencies,
        areas,
    )


CASES = {
    "dead time": case(
        [-0.2, -0.1, -0.03, 0.04, 0.12], [4e-3, 3e-3, 2e-3, 2e-3, 3e-3], [2, 3, 4, 1, 2], lost=2.6
    ),
    "both signs": case([-0.31, -0.05, 0.13, 0.22], 5e-4, [2, 2, -1, 3]),
    "a broad line among sharp ones": case([-0.2, 0.0, 0.25], [3e-4, 3e-4, 8e-3], [3, 2, 1]),
    "humps": with_humps(),
    "drift": series(np.linspace(-1.5e-3, 1.5e-3, 6), np.ones(6)),
    "recovery": series(np.zeros(7), 1 - 2 * np.exp(-np.geomspace(0.01, 3, 7))),
}


def denoised(clean, seed=0):
    return cv.denoise(np.exp(1j) * clean + 0.01 * noise(*clean.shape, seed=seed), joint=True)


@pytest.mark.parametrize("name", CASES)
@pytest.mark.filterwarnings("ignore:.*signals are negative")
def test_each_signal_has_a_row_with_its_area(name):
    clean, frequencies, areas = CASES[name]
    result = denoised(clean)
    table, order = result.integrals(), np.argsort(frequencies)
    assert len(table) == len(frequencies)
    assert_allclose(table.value, areas[..., order], rtol=0.06, atol=0.01)
    assert_allclose(result.integrals([(table.low[1], table.high[1])]).value[..., 0], table.value[..., 1])


@pytest.mark.parametrize("name", ["dead time", "a broad line among sharp ones", "drift"])
def test_intervals_cover_and_are_small(name):
    clean = CASES[name][0]
    truth = cv.denoise(clean + 1e-5 * noise(*clean.shape), joint=True).integrals()
    runs = [denoised(clean, seed).integrals(np.column_stack([truth.low, truth.high])) for seed in range(60)]
    assert np.mean([np.abs(run.value - truth.value) < 1.96 * run.error for run in runs]) >= 0.90
    # The errors also allow for a bias of the baseline, which fresh noise does not show.
    assert np.median([run.error / run.value for run in runs]) < 0.03


def test_the_spectrum_has_no_ripples_and_no_rolling_baseline():
    frequencies, widths, areas = (
        np.array([-0.2, -0.07, 0.05, 0.13, 0.31]),
        np.array([0.03, 1, 2, 1, 1]) * 1e-3,
        [1, 1, 2, 1, 1],
    )
    spectrum = denoised(lines(frequencies, widths, areas, lost=2)).spectrum()
    far = np.abs(spectrum.frequency + 0.2) > 0.01
    poles = np.exp(2j * np.pi * (frequencies - spectrum.frequency[far, None]) - np.pi * widths)
    assert_allclose(spectrum.denoised.real[far], (1 / (1 - poles) - 0.5).real @ areas, atol=0.3, rtol=0.02)
    assert spectrum.ppm is None
    assert spectrum.phases == pytest.approx((-57.3, -720), abs=1.5)


def test_integrals_are_those_of_the_spectrum():
    result = denoised(CASES["recovery"][0])
    spectrum, table = result.spectrum(), result.integrals([(0.25, 0.375)])
    inside = (spectrum.frequency >= 0.25) & (spectrum.frequency < 0.375)
    assert_allclose(
        2 * spectrum.values.real[:, inside].sum(axis=1) / len(inside), table.value[:, 0], atol=1e-3
    )


def test_a_broad_peak_out_of_phase_is_baseline():
    clean, frequencies, areas = case([-0.3, -0.1, 0.12, 0.3], 4e-4, [1, 2, 1, 1])
    table = denoised(clean + 5j * lines([0.1], 0.04, [1])).integrals()
    assert_allclose(table.position, frequencies, atol=1e-3)
    assert (np.abs(table.value - 0.984 * areas) < 3 * table.error).all()
    assert table.error.max() < 0.1


def test_an_evenly_split_solvent_is_one_row():
    quintet = lines(0.1 + 0.0016 * np.arange(-2, 3), 1e-4, [1, 2, 3, 2, 1])
    table = denoised(quintet + lines([-0.2, 0.0945], 1e-4, [1, 1])).integrals(gap=0.001)
    assert_allclose(table.value, [1, 1, 9], rtol=0.05)


def test_an_echo_gets_a_warning_and_no_confident_number():
    half = lines(np.linspace(-0.2, 0.1, 9), 6e-3, np.ones(9))
    with pytest.warns(cv.DataWarning, match="no phases"):
        table = denoised(np.concatenate([half[40:0:-1].conj(), half[:-40]])).integrals([(-0.25, 0.15)])
    assert table.error >= np.abs(table.value)


@pytest.mark.filterwarnings("ignore:.*signals are negative")
def test_reference_and_given_phases():
    result = denoised(CASES["both signs"][0])
    table = result.integrals(reference=(0.13, 2))
    assert_allclose(table.relative, [4, 4, -2, 6], rtol=0.02)
    assert_allclose(
        result.integrals(phases=(table.phases[0] + 180, table.phases[1])).value, -table.value, rtol=1e-6
    )


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ({"ppm": [(1, 2)]}, "Recording"),
        ({"reference": (0.4, 1)}, "in no region"),
        ({"reference": (0.13, 0)}, "positive"),
        ({"phases": 3}, "two finite numbers"),
    ],
)
def test_bad_arguments(options, words):
    with pytest.raises(ValueError, match=words):
        denoised(CASES["both signs"][0]).integrals(**options)
