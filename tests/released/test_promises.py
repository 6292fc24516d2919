"""Programs written for a release keep working, and what it stored still opens."""

import json
import pickle
from pathlib import Path

import numpy as np
import pytest

import chordv_fast as cv

from .record import SERIES, SERIES_OUTPUTS, command_interface, python_interface

pytestmark = pytest.mark.parametrize(
    "release", sorted(Path(__file__).parent.glob("[0-9]*")), ids=lambda path: path.name
)


def test_names_and_arguments_remain(release):
    today = python_interface()
    for name, released in json.loads((release / "python.json").read_text()).items():
        # What a private field defaults to is no part of the promise.
        today[name], released = (
            [[*p[:2], p[0][0] == "_" or p[2]] for p in ps] for ps in (today[name], released)
        )
        positional = [parameter for parameter in released if parameter[1] != "KEYWORD_ONLY"]
        assert today[name][: len(positional)] == positional, name
        assert all(parameter in today[name] for parameter in released), name
        assert all(new[2] is not None for new in today[name] if new not in released), name


def test_flags_and_choices_remain(release):
    today = command_interface()
    for flag, choices in json.loads((release / "command.json").read_text()).items():
        assert set(choices) <= set(today[flag]), flag


def stored_result(release):
    return pickle.loads((release / "result.pickle").read_bytes())


def test_pickled_result_opens(release):
    result = stored_result(release)
    lines = cv.simulate(40, result.peaks.frequency, result.peaks.decay, result.peaks.amplitude)
    np.testing.assert_allclose(lines + result.leftover, result.fid)
    assert "3 lines" in str(result)


def stored_recording(release, name):
    if release.name == "0.1.0" and name in ("out.jdx", *SERIES_OUTPUTS):
        pytest.skip("0.1.0 has no such output on record")
    return cv.read(release / name)


@pytest.mark.parametrize("name", SERIES_OUTPUTS)
def test_series_opens_whole(release, name):
    recording = stored_recording(release, name)
    np.testing.assert_allclose(recording.fid, SERIES, atol=1e-2)
    assert (recording.sw_hz, recording.carrier_ppm) == pytest.approx((5000, 4), rel=1e-5)
    assert recording.processing["version"] == release.name


@pytest.mark.parametrize(
    "name", ["bruker", "varian", "out.npy", "out.csv", "out.pipe", "out.jdx", "out.nii.gz"]
)
def test_output_opens_whole(release, name):
    recording = stored_recording(release, name)
    np.testing.assert_allclose(
        recording.fid, stored_result(release).fid, atol=0.71 if name == "bruker" else 1e-2
    )
    axes = (5000, 123.2, 4.65) if "nii" in name else (5000, 500.0025, 4)
    assert (recording.sw_hz, recording.observe_mhz, recording.carrier_ppm) == pytest.approx(axes, rel=1e-5)
    assert recording.nucleus == "1H"
    assert recording.processing["version"] == release.name
    assert int(recording.processing["settings"]["max_lines"]) == 3
