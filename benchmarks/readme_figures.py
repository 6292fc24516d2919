"""Redraw the manual's pictures: python -m benchmarks.readme_figures docs [BRAIN FEW MANY].

They are simulated, but for that of water removal, which needs a 1H recording of a brain with its water,
and the first, which needs one sample recorded with few scans and with many.
"""

import sys
from pathlib import Path

import numpy as np

import chordv_fast as cv
from chordv_fast._cli import main as chordv

from .paper_figures import new_figure
from .signals import noisy, series


def main(folder: Path) -> None:
    chordv(["demo", "--plot", str(folder / "demo.png"), "--force"])
    clean = series("decay", (10,), 4096)
    fids = noisy(clean.ravel(), 0.04, seed=1).reshape(clean.shape)
    recording = cv.Recording(fids, sw_hz=4000, observe_mhz=400, carrier_ppm=5, nucleus="1H")
    cv.plot(recording, cv.denoise(fids, joint=True)).savefig(folder / "series.png", dpi=90)


def water(folder: Path, recording: cv.Recording) -> None:
    result = cv.denoise(recording)
    figure, (panel,) = new_figure()
    dry = result.without(ppm=[(4.4, 5.0)])
    before, after = result.spectrum(), dry.spectrum()
    panel.plot(before.ppm, before.values.real, linewidth=0.8, label="as recorded")
    panel.plot(after.ppm, after.denoised.real, linewidth=0.8, label="denoised, without 4.4 to 5.0 ppm")
    top = after.denoised.real[(after.ppm > 0.5) & (after.ppm < 4.2)].max()
    panel.set(xlim=(5.5, 0.5), xlabel="1H ppm", yticks=[], ylim=(-0.6 * top, 1.6 * top))
    panel.legend()
    figure.savefig(folder / "water.png", dpi=90)


def scans(folder: Path, few: cv.Recording, many: cv.Recording) -> None:
    """Draw magnitudes at one scale, and print how far each is from the recording with many scans."""
    figure, panels = new_figure(1, 3)
    fids = {"few scans": few.fid, "few scans, denoised": cv.denoise(few).fid, "many scans": many.fid}
    gain = np.vdot(many.fid, few.fid) / np.vdot(many.fid, many.fid)
    fids["many scans"] = gain * many.fid
    khz = np.fft.fftshift(np.fft.fftfreq(len(few.fid), 1e3 / (few.sw_hz or 1e3)))
    for panel, (name, fid) in zip(np.ravel(panels), fids.items(), strict=True):
        panel.plot(khz, np.abs(np.fft.fftshift(np.fft.fft(fid))), linewidth=0.5)
        top = 1.3 * np.abs(np.fft.fft(fids["many scans"])).max()
        panel.set(title=name, xlabel="kHz", yticks=[], xlim=(khz[-1] / 2, khz[0] / 2), ylim=(0, top))
        print(f"{name}: {cv.nrmse(fid, fids['many scans']):.2f}")
    figure.set_size_inches(11, 3)
    figure.savefig(folder / "scans.png", dpi=90)


if __name__ == "__main__":
    main(Path(sys.argv[1]))
    if len(sys.argv) > 2:
        brain, few, many = map(cv.read, sys.argv[2:])
        water(Path(sys.argv[1]), brain)
        scans(Path(sys.argv[1]), few, many)
