"""The table of integrals, as CSV and for the terminal, and the spectrum that it comes from."""

import numpy as np

from .._recording import Recording, scale_of
from .._result import Integrals, Spectrum
from .._types import Real
from .tables import as_csv, row_columns


def columns(integrals: Integrals, recording: Recording) -> dict[str, Real]:
    """Return a table with a row for each FID and region, by falling shift."""
    scale = scale_of(recording)
    unit = scale.unit
    order, fids = np.argsort(-integrals.position), int(np.prod(integrals.value.shape[:-1]))
    table = {
        unit: scale.to_axis(integrals.position),
        f"from_{unit}": scale.to_axis(integrals.low),
        f"to_{unit}": scale.to_axis(integrals.high),
        "integral": integrals.value,
        "integral_error": integrals.error,
        "relative": integrals.relative,
        "upper_limit": np.where(integrals.detected, np.nan, integrals.upper_limit),
    }
    shape = integrals.value.shape
    table = {name: np.broadcast_to(values, shape)[..., order].ravel() for name, values in table.items()}
    return table if len(shape) == 1 else row_columns(table, [len(order)] * fids, recording)


def integral_table(integrals: Integrals, recording: Recording) -> bytes:
    return as_csv(columns(integrals, recording))


def spectrum_table(spectrum: Spectrum, recording: Recording) -> bytes:
    """Return the spectrum as CSV, by falling shift, with four columns for each FID."""
    scale, points = scale_of(recording), len(spectrum.frequency)
    table = {scale.unit: scale.to_axis(spectrum.frequency)}
    rows = zip(spectrum.values.reshape(-1, points), spectrum.denoised.reshape(-1, points), strict=True)
    for row, (values, denoised) in enumerate(rows):
        end = f"_{row}" * (spectrum.values.ndim > 1)
        table |= {f"real{end}": values.real, f"imag{end}": values.imag}
        table |= {f"denoised_real{end}": denoised.real, f"denoised_imag{end}": denoised.imag}
    return as_csv({name: column[::-1] for name, column in table.items()})


def printed(integrals: Integrals, recording: Recording) -> str:
    """Return the integrals of one FID as a table for the terminal."""
    table = columns(integrals, recording)
    unit = next(iter(table)).partition("_")[0]
    lines = [f"  {unit:>9}{'from':>10}{'to':>10}{'integral':>12}{'error':>10}{'relative':>10}"]
    for at, low, high, value, error, relative, limit in zip(*table.values(), strict=True):
        note = "" if np.isnan(limit) else f"  nothing detected: under {limit:.3g}"
        lines.append(f"  {at:9.3f}{low:10.3f}{high:10.3f}{value:12.4g}{error:10.2g}{relative:10.3f}{note}")
    return "\n".join(lines)
