"""`chordv demo`."""

import time
from argparse import Namespace
from math import comb

import numpy as np

from .._denoise import denoise
from .._files.output import RawData, publish
from .._recording import Recording
from .._report import plot
from .._simulate import nrmse, simulate
from .console import compile_notice, say

_POINTS, _SW_HZ, _MHZ, _CARRIER_PPM, _WIDTH_HZ = 16384, 4000.0, 400.0, 4.7, 1.2
# Shift in ppm, lines, coupling in Hz, and total amplitude.
_MULTIPLETS = [
    (8.05, 2, 8.0, 0.6),
    (7.45, 3, 7.5, 1.0),
    (6.10, 1, 0.0, 0.12),
    (4.35, 4, 7.1, 2.0),
    (3.30, 1, 0.0, 0.08),
    (2.10, 1, 0.0, 0.9),
    (1.38, 3, 7.1, 3.0),
]


def run(arguments: Namespace) -> int:
    if arguments.plot:
        plot.check_name(arguments.plot)
        RawData([]).check_target(arguments.plot, False, arguments.force)
    hertz, amplitude = np.empty((2, 0))
    for ppm, count, split, total in _MULTIPLETS:
        hertz = np.append(hertz, (ppm - _CARRIER_PPM) * _MHZ + (np.arange(count) - (count - 1) / 2) * split)
        amplitude = np.append(amplitude, [2 * total * comb(count - 1, i) / 2**count for i in range(count)])
    lines = _POINTS, hertz / _SW_HZ, np.pi * _WIDTH_HZ / _SW_HZ, amplitude
    truth, noisy = simulate(*lines), simulate(*lines, sigma=0.25, rng=0)
    with compile_notice():
        denoise(noisy[:512])  # keeps loading out of the timing
        start = time.perf_counter()
        result = denoise(noisy)
        seconds = time.perf_counter() - start
    print(f"simulated: {len(hertz)} lines in {_POINTS} points")
    print(f"denoised in {seconds:.3f} s: {result}")
    print(f"error (NRMSE): {nrmse(noisy, truth):.3f} before, {nrmse(result.fid, truth):.3f} after")
    if arguments.plot:
        recording = Recording(noisy, _SW_HZ, _MHZ, _CARRIER_PPM, nucleus="1H")
        for line in publish(arguments.plot, plot.render(plot.plot(recording, result), arguments.plot)):
            say(line)
        print(f"plot: {arguments.plot}")
    return 0
