"""Spikes, and patches of the time-frequency plane, that stand above the noise."""

import numpy as np

from .._linalg.dense import new_matrix, new_reals, new_vector, power
from .._linalg.fourier import fft_rows
from .._runtime.jit import brief_kernel, kernel
from .._types import RealVector, Vector

_LIKELY = 3.0  # a patch grows from each sure cell through neighbours this far above the noise
_FIRST_GLITCH = 8  # earlier points belong to a spike at the start, which the leftover keeps
_GLITCH_RADIUS = 6  # points that a glitch towers over, on either side,
_TOWERING = 30.0  # by this factor in power


@brief_kernel
def blank_glitches(x: Vector, limit: float) -> int:
    """Zero and count the points, past the first few, that exceed `limit` and tower over all but the next."""
    count = 0
    for t in range(_FIRST_GLITCH, len(x)):
        height = power(x[t])
        alone = height > limit
        for near in range(t - _GLITCH_RADIUS, min(t + _GLITCH_RADIUS + 1, len(x)) if alone else 0):
            if abs(near - t) > 1 and _TOWERING * power(x[near]) > height:
                alone = False
                break
        if alone:
            x[t], count = 0, count + 1
    return count


@brief_kernel
def without_spikes(x: Vector, limit: float) -> Vector:
    """A copy with zeros wherever the power exceeds `limit`."""
    out = new_vector(len(x))
    for t in range(len(x)):
        if power(x[t]) <= limit:
            out[t] = x[t]
    return out


@kernel
def remove_patches(x: Vector, window: RealVector, noise: RealVector, level: float, remove: bool) -> bool:
    """Take from x, in place, the patches around short-time spectrum cells above `level` times the noise.

    Returns whether there are any; unless `remove`, that is all it does.
    The window's squares sum to 1 over half-overlapping frames, so analysis and synthesis share it.
    """
    n, frame, hop = len(x), len(window), len(window) // 2
    plane, scales = new_matrix((n - 1) // hop + 2, frame), new_reals(frame)
    cells, shares, sure = plane.reshape(plane.size), new_reals(len(plane)), 0
    for row in range(len(plane)):
        skip = hop if row == 0 else 0
        part, weights, out = x[(row - 1) * hop + skip : (row + 1) * hop], window[skip:], plane[row, skip:]
        covered = 0.0
        for t in range(len(part)):
            out[t] = complex(part[t].real * weights[t], part[t].imag * weights[t])
            covered += weights[t] * weights[t]
        shares[row] = max(covered / hop, 0.5)  # of the noise, at x's ends; a shorter stub leaks too widely
    fft_rows(plane, True)
    for k in range(frame):
        scales[k] = 1 / (hop * noise[k * len(noise) // frame])
    for row in range(len(plane)):
        for k in range(frame):
            sure += power(plane[row, k]) * scales[k] > level * shares[row]
    if not (sure and remove):
        return sure > 0

    patches, stack = new_matrix(len(plane), frame), np.empty(4 * len(cells) + 1, np.int64)
    for seed in range(len(cells)):
        stack[0], depth = seed, int(power(cells[seed]) * scales[seed % frame] > level * shares[seed // frame])
        while depth:
            depth -= 1
            row, k = stack[depth] // frame, stack[depth] % frame
            excess = power(plane[row, k]) * scales[k] / shares[row] if 0 <= row < len(plane) else 0.0
            if excess > _LIKELY:
                patches[row, k], plane[row, k] = plane[row, k] * ((1 - 1 / excess) / frame), 0
                stack[depth], stack[depth + 1] = (row - 1) * frame + k, (row + 1) * frame + k
                stack[depth + 2], stack[depth + 3] = (
                    row * frame + (k + 1) % frame,
                    row * frame + (k - 1) % frame,
                )
                depth += 4
    fft_rows(patches, False)
    for t in range(n):
        row, k = t // hop, t % hop
        x[t] -= patches[row + 1, k] * window[k] + patches[row, hop + k] * window[hop + k]
    return True
