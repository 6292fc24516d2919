"""Input that is not the raw FID that it is taken for."""

import numpy as np

from .._types import SIGNIFICANT, Array, Complex

SPECTRUM = "this looks like a spectrum, not an FID, so the result is not to be trusted: give the raw FID"
CLIPPED = (
    "the receiver was clipped (the largest samples are all equal), which makes false lines and wrong "
    "integrals: record again with a lower gain"
)
NO_NOISE = "there is no noise to remove, so this is already denoised, or simulated: give the raw FID"

_SHORTEST = 64  # points: fewer say nothing about their kind
_PEAK = 25.0  # over the first points' mean power: an FID starts near its top, and noise never gets there
_ONE_SIDED = 5.0  # signal power after time zero over that before it
_SKEWED = 2.0  # a real spectrum's peaks point one way, where an FID swings evenly
_NEAR_THE_TOP = 0.8
_ONE_PHASE = 0.8  # the size of the points' sum, over the sum of their sizes
_FEWEST_CLIPPED = 4
_NOISELESS = 1e-13  # variance against a peak of 1: single-precision rounding, with a margin
_ROUNDING_ONLY = 0.25  # variance in steps squared; rounding both parts to integers gives a sixth
_DECAYING = 1.5  # power in the first quarter over the last
_SHORT_AXIS = 64


def rounding_step(samples: Array) -> float:
    """Return 1 if the samples are whole numbers, else 0."""
    if samples[1].real % 1:
        return 0.0
    return float(np.array_equal(samples, np.round(samples)))


def input_warnings(y: Complex, variance: float, quantum: float, fits_echoes: bool = False) -> tuple[str, ...]:
    """Return the warnings about `y`, which peaks at 1, has this noise, and was rounded to `quantum`."""
    if len(y) >= _SHORTEST and _is_spectrum(y, fits_echoes) and not _is_relaxation_curve(y):
        return (SPECTRUM,)
    if variance < max(_NOISELESS, _ROUNDING_ONLY * quantum**2) and not _is_relaxation_curve(y):
        return (NO_NOISE,)
    return (CLIPPED,) if _is_clipped(y) else ()


def shape_warnings(y: Complex) -> tuple[str, ...]:
    """Return those warnings that matter even to a method that is given noise-free signals to study."""
    return input_warnings(y, _NOISELESS, 0.0)


def axis_warnings(samples: Array, axis: int) -> tuple[str, ...]:
    """Return a warning if the samples decay along another axis, and not along that of time."""
    n = samples.shape[axis]
    rivals = [other for other, length in enumerate(samples.shape) if length > n]
    if not rivals:
        return ()
    powers = np.abs(samples / (np.abs(samples).max() or 1)) ** 2

    def decay(along: int) -> float:
        profile = np.moveaxis(powers, along, 0)
        quarter = len(profile) // 4
        return float(profile[:quarter].mean()) / (float(profile[-quarter:].mean()) + 1e-300)

    other = max(rivals, key=decay)
    too_short = n < _SHORT_AXIS and samples.shape[other] >= 4 * n
    if decay(other) < _DECAYING or not (too_short or decay(axis) < _DECAYING):
        return ()
    found = f"axis {other}, whose {samples.shape[other]} points decay, not on axis {axis % samples.ndim}"
    return (f"time is probably on {found}: give axis={other} (--axis {other})",)


def _is_relaxation_curve(y: Complex) -> bool:
    """Return whether it has one phase and falls from the start, as with a point for each echo."""
    sizes = np.abs(y)
    return bool(sizes[:2].max() > _NEAR_THE_TOP * sizes.max() and abs(y.sum()) > _ONE_PHASE * sizes.sum())


def _is_spectrum(y: Complex, fits_echoes: bool) -> bool:
    """Return whether this is a spectrum.

    A spectrum has its peaks anywhere, and its transform starts abruptly at time zero, as an FID does.

    So, nearly, does that of an echo whose pattern ends at the carrier, which gets the benefit of the doubt.
    """
    n = len(y)
    steps = np.diff(y)  # without the baseline
    first, later = steps[: n // 32], steps[n // 32 :].view(np.float64)
    if _PEAK * np.vdot(first, first).real > len(first) * max(later.max(), -later.min()) ** 2:
        return False
    if not y.imag.any():
        deviation = y.real - np.median(y.real[:: n // 4096 + 1])
        squares = deviation * deviation
        return bool(abs(squares @ deviation) / n > _SKEWED * squares.mean() ** 1.5)
    powers = np.abs(np.fft.fft(y)) ** 2
    floor = float(np.median(powers[n // 4 : -n // 4])) / np.log(2)
    for forward in (powers[1:], powers[:0:-1]):
        spans = [2, *(max(n // share, 4) for share in (256, 64, 16))]
        after = np.array([forward[:span].mean() - floor for span in spans])
        before = np.array([forward[-span:].mean() - floor for span in spans])
        uncertainty = floor / np.sqrt(spans)
        is_one_sided = (after > _ONE_SIDED * (before - 2 * uncertainty)).all()
        abrupt = is_one_sided and after[1] > after.max() / _ONE_SIDED
        if fits_echoes:
            starts_high = after[1] > after[1:].max() / _DECAYING and forward[:4].max() > after[1] / 2
            abrupt &= starts_high and after[:2].min() > _ONE_SIDED * before[:2].max()
        if abrupt and (after > SIGNIFICANT * uncertainty).any():
            return True
    return False


def _is_clipped(y: Complex) -> bool:
    parts = y.view(np.float64)
    top = parts[(parts > _NEAR_THE_TOP) | (parts < -_NEAR_THE_TOP)]
    if len(top) < _FEWEST_CLIPPED:
        return False
    counts = np.unique(np.abs(top), return_counts=True)[1]
    # The two rails of a converter differ by one step. Repeats that come by chance are commoner further in.
    clipped = int(counts[-1] + (counts[-2] if len(counts) > 1 and counts[-2] > 1 else 0))
    if len(counts) < 3:
        return clipped >= _FEWEST_CLIPPED and len(np.unique(parts)) > _SHORTEST
    return clipped >= max(_FEWEST_CLIPPED, 2 * int(counts[:-2].max()) + 2)
