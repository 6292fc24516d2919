"""The table of integrals, as CSV and for the terminal."""

from dataclasses import replace

import numpy as np

from .._files import Recording
from .._result import Integrals, Result, denoised_rows, integrate
from .._spectra.integration import Denoised
from .._spectra.regions import default_gap
from .._spectra.spectrum import Phases
from .._types import Real
from .axis import offset_and_scale, units
from .tables import as_csv, row_columns

_WIDEST_COUPLING_HZ = 18.0


def integrals_of(result: Result, recording: Recording, regions: Real | None = None) -> Integrals:
    """With what the file knows: couplings in Hz, and which way is up. `regions` are in the axis's unit."""
    offset, scale = offset_and_scale(recording)
    rows, gap = rows_of(result, recording), None
    if recording.sw_hz:
        gap = max(min(_WIDEST_COUPLING_HZ / recording.sw_hz, 2 * default_gap(rows.width)), 2 * rows.width)
    if regions is not None:
        for low, high in np.sort(regions):
            if high < offset - scale / 2 or low > offset + scale / 2:
                span = f"{offset - scale / 2:.4g} to {offset + scale / 2:.4g}"
                raise ValueError(f"the region {low:g}:{high:g} lies outside the spectrum, which spans {span}")
        regions = np.clip((np.sort(regions) - offset) / scale, -0.5, 0.5)
    return integrate(rows, np.shape(result.sigma), regions, gap)


def rows_of(result: Result, recording: Recording) -> Denoised:
    """With the file's phases, and the row of the longest delay upright: the strongest may be inverted."""
    rows, origin = denoised_rows(result), recording._origin
    if origin is None:
        return rows
    delays = (origin.labels or {}).get("delay_s", ())
    relaxed = int(np.argmax(delays)) if len(delays) == len(rows.fids) else None
    return replace(rows, stored_phases=Phases(*origin.phases) if origin.phases else None, upright_row=relaxed)


def columns(integrals: Integrals, recording: Recording) -> dict[str, Real]:
    """A row for each FID and region, by falling shift."""
    unit, (offset, scale) = next(iter(units(recording).items()))
    order, fids = np.argsort(-integrals.position), int(np.prod(integrals.value.shape[:-1]))
    table = {
        unit: offset + scale * integrals.position,
        f"from_{unit}": offset + scale * integrals.low,
        f"to_{unit}": offset + scale * integrals.high,
        "integral": integrals.value,
        "integral_error": integrals.error,
        "relative": integrals.relative,
        "upper_limit": np.where(integrals.detected, np.nan, integrals.upper_limit),
    }
    table = {
        name: np.broadcast_to(values, integrals.value.shape)[..., order].ravel()
        for name, values in table.items()
    }
    return (
        table
        if integrals.value.ndim == 1
        else row_columns(table, np.repeat(np.arange(fids), len(order)), fids, recording)
    )


def integral_table(integrals: Integrals, recording: Recording) -> bytes:
    return as_csv(columns(integrals, recording))


def printed(integrals: Integrals, recording: Recording) -> str:
    """For one FID."""
    table = columns(integrals, recording)
    unit = next(iter(table)).partition("_")[0]
    lines = [f"  {unit:>9}{'from':>10}{'to':>10}{'integral':>12}{'error':>10}{'relative':>10}"]
    for at, low, high, value, error, relative, limit in zip(*table.values(), strict=True):
        note = "" if np.isnan(limit) else f"  nothing detected: under {limit:.3g}"
        lines.append(f"  {at:9.3f}{low:10.3f}{high:10.3f}{value:12.4g}{error:10.2g}{relative:10.3f}{note}")
    return "\n".join(lines)
