"""The kernels that `denoise` calls from Python, so that its first run can compile them all."""

from functools import cache

from .._linalg import cauchy, dense, fourier, multiwavelet, vandermonde
from .._noise import bounds, envelope, extent, levels, spikes
from .._runtime.first_run import compile_together
from . import detection, faint, leftover, matched, poles
from .fit import grouping, independent_sets


@cache
def prepare_kernels() -> None:
    """Compile or load them. Two processes work from the two ends, which share few callees."""
    first_poles = [poles.band_poles, poles.short_poles, vandermonde.fit_amplitudes, fourier.fft_along]
    noise = [bounds.quietest_band, envelope.quiet_levels, fourier.short_time_spectra, spikes.lone_points]
    noise += [extent.filled_from, extent.rising_from, extent.rounding_power]
    noise += [levels.estimate_levels, levels.spread_over_lines]
    residual = [leftover.count_cells, leftover.remove_patches, faint.take_faint_lines, matched.scan]
    sums = [dense.energy, dense.cholesky, dense.cholesky_solve, vandermonde.gram, vandermonde.add_lines]
    sums += [multiwavelet.analyse, multiwavelet.synthesise, cauchy.add_all, cauchy.correlate_all]
    fit = [detection.noise_and_thresholds, grouping.all_variances, independent_sets.waiting_spans]
    fit += [independent_sets.plan_set, independent_sets.merge_set, independent_sets.improve_set]
    # The last shows that all are cached, so it must be one that `chordv` does not use.
    compile_together([*first_poles, *noise, *residual, *sums, *fit, matched.separate])
