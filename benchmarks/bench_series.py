"""`denoise(joint=True)` over the kind and the number of rows."""

import numpy as np

import chordv_fast as cv

from .signals import crowded_series, image, series
from .sizes import SMALL

_SHAPES = {
    "decay 16": ("decay", (16,), 512),
    "2-D 102": ("2-D", (102,), 2048),
    "2-D 1024": ("2-D", (1024,), 2048),
    "MRSI 819": ("MRSI", (819,), 1024),
    "MRSI 32x32x8": ("MRSI", (32, 32, 8), 1024),
}


class Joint:
    params = list(_SHAPES)[: 1 if SMALL else None]
    param_names = ("series",)
    timeout = 300

    def setup(self, name: str) -> None:
        self.clean = series(*_SHAPES[name])
        self.y = np.random.default_rng(0).normal(0, 0.05, (*self.clean.shape, 2)).view(complex)[..., 0]
        self.y += self.clean
        cv.denoise(self.y.reshape(-1, self.y.shape[-1])[:4], joint=True)

    def time_joint(self, _name: str) -> None:
        cv.denoise(self.y, joint=True)

    def peakmem_joint(self, _name: str) -> None:
        cv.denoise(self.y, joint=True)

    def track_nrmse(self, _name: str) -> float:
        return cv.nrmse(cv.denoise(self.y, joint=True).fid, self.clean)


class Crowded(Joint):
    params = ["10 x 4096", "128 x 1024", "512 x 2048"][: 1 if SMALL else None]

    def setup(self, name: str) -> None:
        self.clean = crowded_series(*map(int, name.split(" x ")))
        self.y = self.clean + np.random.default_rng(0).normal(0, 1e-6, (*self.clean.shape, 2)) @ [1, 1j]
        cv.denoise(self.y[:4, :256], joint=True)


class Image(Joint):
    params = ["12 x 256", "48 x 512"][: 1 if SMALL else None]

    def setup(self, name: str) -> None:
        self.clean = image(*map(int, name.split(" x ")))
        self.y = self.clean + np.random.default_rng(0).normal(0, 0.4, (*self.clean.shape, 2)) @ [1, 1j]
        cv.denoise(self.y[:6, :6], joint=True)


class Filling:
    """A quarter of the increments of a 2-D set."""

    params = [64, 256][: 1 if SMALL else None]
    param_names = ("increments",)

    def setup(self, size: int) -> None:
        self.clean, rng = series("2-D", (size,), 1024), np.random.default_rng(0)
        kept = np.union1d([0, size - 1], rng.choice(size, size // 4, replace=False))
        rows = self.clean[kept] + rng.normal(0, 0.05, (len(kept), 1024, 2)) @ [1, 1j]
        self.result = cv.denoise(rows, joint=True, increments=kept)

    def time_filled(self, _size: int) -> None:
        self.result.filled()

    def track_nrmse(self, _size: int) -> float:
        return cv.nrmse(self.result.filled(), self.clean)
