"""`denoise` over length and number of lines, in batches, and on its first run."""

import os
import subprocess
import sys
import tempfile
import time
from functools import partial

import numpy as np

import chordv_fast as cv

from .report import race
from .signals import crowded_and_skewed, echo_train, five_lines, multiplets, noisy, powder_echo, transient
from .sizes import LENGTHS, SMALL, sized


class _Denoise:
    workers: int | None = None

    def prepare(self, clean: np.ndarray, y: np.ndarray) -> None:
        self.clean, self.y = clean, y
        cv.denoise(noisy(five_lines(1024), 0.03))

    def time_denoise(self, *_: int) -> None:
        cv.denoise(self.y, workers=self.workers)

    def peakmem_denoise(self, *_: int) -> None:
        cv.denoise(self.y, workers=self.workers)

    def track_nrmse(self, *_: int) -> float:
        return cv.nrmse(cv.denoise(self.y, workers=self.workers).fid, self.clean)


class Single(_Denoise):
    params = (LENGTHS, sized([5, 30], [200, 1000]))
    param_names = ("n", "lines")

    def setup(self, n: int, lines: int) -> None:
        if lines > n / 30:
            raise NotImplementedError  # asv's way to skip: the lines would not be separable
        clean = multiplets(n, lines)
        self.prepare(clean, noisy(clean, 0.01))


class LongAndReal(_Denoise):
    """As an FT-ICR transient is."""

    params = sized([2**18], [2**20, 2**22, 2**24])
    param_names = ("n",)
    timeout = 600

    def setup(self, n: int) -> None:
        clean = multiplets(n, n // 1000).real
        self.prepare(clean, noisy(clean, 0.01).real)


class FiveWideLines(_Denoise):
    params = sized([2**13], [2**16, 2**20])
    param_names = ("n",)

    def setup(self, n: int) -> None:
        self.prepare(five_lines(n), noisy(five_lines(n), 0.02))


class ClustersOverRisingNoise(_Denoise):
    params = sized([2**12], [2**19])
    param_names = ("n",)

    def setup(self, n: int) -> None:
        self.prepare(*transient(n, 10 * (n // 524)))


class Echoes(_Denoise):
    params = ("whole", "train")
    param_names = ("shape",)

    def setup(self, shape: str) -> None:
        clean = powder_echo(np.arange(4096) - 500.3) if shape == "whole" else echo_train(8192, 256, 128)
        self.prepare(clean, noisy(clean, 0.01 if shape == "whole" else 0.1))


class CrowdedAtHighSnr(_Denoise):
    params = sized([2**11], [2**14, 2**15])
    param_names = ("n",)

    def setup(self, n: int) -> None:
        clean = crowded_and_skewed(n, n // 100)
        self.prepare(clean, noisy(clean, 1e-4))


class Batch(_Denoise):
    params = (sized([8], [256]), (1, 2))
    param_names = ("fids", "workers")

    def setup(self, fids: int, workers: int) -> None:
        clean, self.workers = five_lines(2048), workers
        self.prepare(np.tile(clean, (fids, 1)), np.array([noisy(clean, 0.03, seed) for seed in range(fids)]))


class CommandStart:
    """Whole processes, over the imports that no denoising can do without."""

    params = ("info", "denoise")
    param_names = ("command",)
    unit = "times the imports"

    def track_ratio(self, command: str) -> float:
        with tempfile.TemporaryDirectory() as folder:
            np.save(f"{folder}/a.npy", noisy(five_lines(16384), 0.1))
            ours = ["-m", "chordv_fast", command, f"{folder}/a.npy", *["--force"] * (command == "denoise")]
            jobs = [
                partial(subprocess.run, [sys.executable, *words], check=True, capture_output=True)
                for words in (ours, ["-c", "import numba, scipy.linalg"])
            ]
            (whole, _), (imports, _) = race(*jobs, rounds=2 if SMALL else 7, budget=60.0)
        return whole / imports


class FirstRun:
    """A whole `chordv demo` process, which is where compilation is measured."""

    params = ("warm",) if SMALL else ("warm", "empty")
    param_names = ("cache",)
    unit = "seconds"

    def track_demo(self, cache: str) -> float:
        demo = [sys.executable, "-m", "chordv_fast", "demo"]
        with tempfile.TemporaryDirectory() as folder:
            if cache == "warm":
                subprocess.run(demo, check=True, capture_output=True)
            environment = {**os.environ, "NUMBA_CACHE_DIR": folder} if cache == "empty" else None
            start = time.perf_counter()
            subprocess.run(demo, check=True, capture_output=True, env=environment)
            return time.perf_counter() - start
