"""Redraw the README's pictures from simulated data: python -m benchmarks.readme_figures docs."""

import sys
from pathlib import Path

import chordv_fast as cv
from chordv_fast._cli import main as chordv

from .signals import noisy, series


def main(folder: Path) -> None:
    chordv(["demo", "--plot", str(folder / "demo.png"), "--force"])
    clean = series("decay", (10,), 4096)
    fids = noisy(clean.ravel(), 0.04, seed=1).reshape(clean.shape)
    recording = cv.Recording(fids, sw_hz=4000, observe_mhz=400, carrier_ppm=5, nucleus="1H")
    cv.plot(recording, cv.denoise(fids, joint=True)).savefig(folder / "series.png", dpi=90)


if __name__ == "__main__":
    main(Path(sys.argv[1]))
