"""A peak off the carrier has the same t1 shift in the plot, in an export read back, and under nmrglue."""

from dataclasses import replace

import nmrglue
import numpy as np
import pytest

import chordv_fast as cv
from chordv_fast._files import t1

from .. import datasets
from ..signals import noise

INCREMENTS, POINTS, OFFSET = 32, 128, 0.2  # the peak lies this share of the width above the carrier
DIRECT = cv.simulate(POINTS, 0.1, 0.02, 1000.0)
VARIAN = {
    "States": {"array": '"phase"', "phase": [1, 2]},
    "echo-antiecho": {"array": '"phase"', "phase": [1, 2], "f1coef": '"1 0 1 0 0 -1 0 1"'},
    "TPPI": {"phase": [3], "sw1": 4000},
    "QF": {},
}


def rows_of(mode, offset=OFFSET):
    steps = np.arange(INCREMENTS)
    wave = np.exp(2j * np.pi * offset * steps)
    columns = {
        "QF": [wave.conj()],
        "TPPI": [np.cos(np.pi * (0.5 - offset) * steps)],
        "States": [wave.real, wave.imag],
        "States-TPPI": [wave.real * (-1) ** steps, wave.imag * (-1) ** steps],
        "echo-antiecho": [wave.conj(), wave],
    }[mode]
    rows = np.outer((np.array(columns) * np.exp(-steps / 30)).T.ravel(), DIRECT)
    return rows + noise(*rows.shape)


def varian(folder, rows, **parameters):
    datasets.varian(folder, rows)
    parameters = {"sw1": 2000, "ni": INCREMENTS, "rfl1": 0, "rfp1": 0, "reffrq1": 125.7} | parameters
    with (folder / "procpar").open("a") as file:
        for name, value in parameters.items():
            values = value if isinstance(value, list) else [value]
            file.write(f"{name} 1 1 1e9 0 0 2 1 0 1 64\n{len(values)} {' '.join(map(str, values))}\n0 \n")
    return folder


def drawn_hz(recording):
    lines = cv.plot(recording, cv.denoise(recording)).axes[1].collections[0].get_paths()
    (axis,), top = recording.indirect, next(line for line in lines[::-1] if len(line.vertices))
    return (top.vertices[:, 1].mean() - axis.carrier_ppm) * axis.observe_mhz


def processed_hz(path, mode):
    """By the steps of docs/formats.md."""
    header, rows = nmrglue.pipe.read(str(path))
    if mode == "echo-antiecho":
        rows[::2], rows[1::2] = rows[::2] + rows[1::2], 1j * (rows[::2] - rows[1::2])
    steps = nmrglue.pipe_proc
    header, rows = steps.ft(header, rows)
    if mode == "QF":  # nmrglue's -neg is not NMRPipe's, which takes the conjugate
        spectrum = np.abs(np.fft.fftshift(np.fft.fft(rows.conj(), axis=0), 0))
        return (spectrum.max(axis=1).argmax() / len(rows) - 0.5) * header["FDF1SW"]
    header, rows = steps.tp(*steps.di(header, rows))
    header, rows = steps.ft(header, rows, alt=mode == "States-TPPI", real=mode == "TPPI")
    hertz = nmrglue.pipe.make_uc(header, rows).hz(np.abs(rows).max(axis=0).argmax())
    return hertz - header["FDF1CAR"] * header["FDF1OBS"]


@pytest.mark.parametrize(
    ("vendor", "mode"), [*(("Varian", mode) for mode in VARIAN), *(("Bruker", mode) for mode in t1.MODES)]
)
@pytest.mark.filterwarnings("ignore:.*clipped", "ignore:.*echo-antiecho rows")
def test_a_peak_keeps_its_t1_shift(tmp_path, vendor, mode):
    if vendor == "Varian":
        folder = varian(tmp_path / "in.fid", rows_of(mode, -OFFSET), **VARIAN[mode])
    else:
        folder, number = datasets.bruker(tmp_path / "1", rows_of(mode)), [1, 3, 4, 5, 6][t1.MODES.index(mode)]
        parameters = {"SW_h": 2000, "SFO1": 125.71, "BF1": 125.7, "NUC1": "<13C>", "FnMODE": number}
        (folder / "acqu2s").write_bytes(datasets.jcamp_parameters(TD=len(rows_of(mode)), **parameters))
    recording, expected = cv.read(folder), pytest.approx(2000 * OFFSET, abs=70)
    assert recording.indirect[0].mode == mode
    assert drawn_hz(recording) == expected
    for name in ("a.pipe", "a.jdx", "a.npy", "a.csv"):
        cv.write(tmp_path / name, recording, cut_delay=True)
        assert drawn_hz(cv.read(tmp_path / name)) == expected
    assert processed_hz(tmp_path / "a.pipe", mode) == expected


@pytest.mark.parametrize("mode", ["States", "echo-antiecho"])
def test_the_wrong_mode_gives_mirror_images(mode):
    assert t1.mode_of_pairs(rows_of(mode)) == mode
    assert t1.mode_of_pairs(rows_of(mode, 0.0)) is None


def test_the_user_may_give_the_mode_and_the_sense(tmp_path):
    folder = varian(tmp_path / "in.fid", rows_of("echo-antiecho"), **VARIAN["States"])
    recording = cv.read(folder, t1_mode="echo-antiecho", t1_reversed=False)
    assert drawn_hz(recording) == pytest.approx(2000 * OFFSET, abs=70)
    with pytest.raises(ValueError, match="t1_mode must be one of"):
        cv.read(folder, t1_mode="Rance")


@pytest.mark.parametrize("count", [1, 5])
@pytest.mark.parametrize("mode", ["States", "TPPI"])
def test_an_export_has_whole_pairs(tmp_path, count, mode):
    rows = np.squeeze(rows_of(mode)[:count])
    cv.write(tmp_path / "a.pipe", cv.Recording(rows, 5e3, 500, 4, indirect=[(2e3, 125, 70, "13C", mode)]))
    assert len(cv.read(tmp_path / "a.pipe").fid) == count + 1
    assert nmrglue.pipe_proc.tp(*nmrglue.pipe.read(str(tmp_path / "a.pipe")))[1].any()


@pytest.mark.parametrize("as_delays", [False, True])
def test_varian_sparse_sampling(tmp_path, as_delays):
    schedule = np.array([0, 9, 2, 3, 30, 5, 1, 17, 12, 22, 7, 14, 15, 16, 19, 13])
    rows = rows_of("States", -OFFSET).reshape(INCREMENTS, 2, -1)[schedule].reshape(-1, POINTS)
    sparse = {"sampling": '"sparse"', "CStype": '"d"' if as_delays else '"i"', **VARIAN["States"]}
    folder = varian(tmp_path / "in.fid", rows, **sparse)
    with pytest.warns(cv.DataWarning, match="sampling.sch"):
        assert not cv.read(folder).indirect
    np.savetxt(folder / "sampling.sch", schedule / (2000 if as_delays else 1), "%g", header="a comment")
    assert cv.read(folder).labels["increment"].tolist() == schedule.repeat(2).tolist()
    assert drawn_hz(cv.read(folder)) == pytest.approx(2000 * OFFSET, abs=70)
    assert not cv.read(varian(tmp_path / "filled.fid", rows_of("States"), **sparse)).labels


def test_a_damaged_schedule_is_not_drawn():
    recording = cv.Recording(rows_of("QF"), indirect=[(2e3, 125, 70, "13C", "QF")])
    recording = replace(recording, labels={"increment": [*range(INCREMENTS - 1), 100000]})
    with pytest.raises(ValueError, match="too sparse to draw"):
        cv.plot(recording, cv.denoise(recording))


@pytest.mark.parametrize("dropped", [("##$FnMODE",), ("##$",)])
def test_jcamp_without_brukers_mode(tmp_path, dropped):
    cv.write(
        tmp_path / "a.jdx", cv.Recording(rows_of("QF"), 5e3, 500, 4, indirect=[(2e3, 125, 70, "13C", "QF")])
    )
    lines = (tmp_path / "a.jdx").read_text().splitlines(keepends=True)
    (tmp_path / "a.jdx").write_text("".join(line for line in lines if not line.startswith((*dropped, "$$"))))
    (axis,) = cv.read(tmp_path / "a.jdx").indirect
    assert (axis.mode, axis.nucleus, axis.sw_hz) == ("QF", "13C", pytest.approx(2000))
