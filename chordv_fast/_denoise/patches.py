"""Spikes, and patches of the time-frequency plane, that stand above the noise.

Signal that is no sum of a few lines, such as a chirp or a burst, is still compact in a short-time Fourier
transform. A cell that noise would not reach marks a patch, which is taken out of the residual whole.
"""

from .._linalg.dense import new_index_matrix, new_matrix, new_reals, new_vector, power, unfilled_real_matrix
from .._linalg.fourier import even_starts, fft_rows, short_time_spectra
from .._runtime.jit import brief_kernel, helper, kernel
from .._types import IndexVector, Matrix, RealMatrix, RealVector, Vector

_LIKELY = 3.0  # a patch grows from each sure cell through neighbours this far above the noise


@brief_kernel
def without_spikes(x: Vector, limit: float) -> tuple[Vector, int]:
    """Return a copy with zeros wherever the power exceeds `limit`, and their number."""
    out, count = new_vector(len(x)), 0
    for t in range(len(x)):
        if power(x[t]) <= limit:
            out[t] = x[t]
        else:
            count += 1
    return out, count


@kernel
def _excess(plane: Matrix, n: int, window: RealVector, noise: RealVector) -> RealMatrix:
    """Return the power of each cell of a short-time spectrum of n points, over that of the noise."""
    (frames, frame), hop = plane.shape, len(window) // 2
    excess, scales = unfilled_real_matrix(frames, frame), new_reals(frame)
    for cell in range(len(noise)):
        for k in range(-(-cell * frame // len(noise)), -(-(cell + 1) * frame // len(noise))):
            scales[k] = 1 / (hop * noise[cell])
    for row in range(frames):
        covered = float(hop) if 0 < row < frames - 2 else 0.0
        for t in range(hop * (row == 0), 0 if covered else min(frame, n - (row - 1) * hop)):
            covered += window[t] * window[t]
        share = max(covered / hop, 0.5)  # of the noise, at the ends; a shorter stub leaks too widely
        for k in range(frame):
            excess[row, k] = power(plane[row, k]) * scales[k] * (1 / share)
    return excess


@helper
def _starts(n: int, hop: int) -> IndexVector:
    frames = (n - 1) // hop + 2
    return even_starts(-hop, hop * (frames - 2), frames)


@kernel
def count_cells(rows: Matrix, window: RealVector, noise: RealVector, level: float) -> RealVector:
    """Return how many cells of each row's short-time spectrum are above `level` times the noise."""
    n, counts = rows.shape[1], new_reals(len(rows))
    starts = _starts(n, len(window) // 2)
    planes = short_time_spectra(rows, window, starts)
    for row in range(len(rows)):
        excess = _excess(planes[row * len(starts) : (row + 1) * len(starts)], n, window, noise)
        cells, count = excess.reshape(excess.size), 0
        for k in range(len(cells)):
            count += cells[k] > level
        counts[row] = count
    return counts


@kernel
def remove_patches(x: Vector, window: RealVector, noise: RealVector, level: float) -> int:
    """Take from x, in place, the patches around those cells, and return the number of their cells.

    The window's squares sum to 1 over half-overlapping frames, so analysis and synthesis share it.
    """
    n, frame, hop = len(x), len(window), len(window) // 2
    plane = short_time_spectra(x.reshape(1, n), window, _starts(n, hop))
    excess = _excess(plane, n, window, noise)
    patches, stack, taken = new_matrix(len(plane), frame), new_index_matrix(1, 4 * plane.size + 1)[0], 0
    seeds = excess.reshape(excess.size)
    for seed in range(len(seeds)):
        stack[0], depth = seed, int(seeds[seed] > level)
        while depth:
            depth -= 1
            row, k = stack[depth] // frame, stack[depth] % frame
            if 0 <= row < len(plane) and excess[row, k] > _LIKELY:
                patches[row, k], excess[row, k] = plane[row, k] * ((1 - 1 / excess[row, k]) / frame), 0.0
                stack[depth], stack[depth + 1] = (row - 1) * frame + k, (row + 1) * frame + k
                stack[depth + 2] = row * frame + (k + 1) % frame
                stack[depth + 3] = row * frame + (k - 1) % frame
                depth, taken = depth + 4, taken + 1
    fft_rows(patches, False)
    for t in range(n):
        row, k = t // hop, t % hop
        x[t] -= patches[row + 1, k] * window[k] + patches[row, hop + k] * window[hop + k]
    return taken
