"""The frequency axis of a plot."""

import numpy as np

from .._recording import Recording, scale_of
from .._types import Real

_LABELS = {"ppm": "ppm", "hz": "Hz from the carrier", "cycles_per_sample": "cycles per sample"}
_METABOLITES_PPM = 0.2, 4.2
_WATER_PPM = 4.65


def as_text(name: str) -> str:
    """Return a name from a file such that Matplotlib does not take it for a formula."""
    return " ".join(name.split()).replace("$", r"\$")


def label(recording: Recording) -> str:
    unit = scale_of(recording).unit
    return as_text(f"{recording.nucleus} ppm") if recording.nucleus and unit == "ppm" else _LABELS[unit]


def shown(axis: Real, recording: Recording, limits: Real | None, signals: Real) -> slice:
    """Return the part of a rising axis to draw: `limits`, the metabolites in vivo, or the `signals`."""
    if limits is None and _is_in_vivo_1h(recording):
        limits = np.array(_METABOLITES_PPM)
    if limits is None:
        low, high = (signals.min(), signals.max()) if signals.size else (axis[0], axis[-1])
        margin = max((high - low) / 12, (axis[-1] - axis[0]) / 100)
        limits = np.array([low - margin, high + margin])
    first, last = np.searchsorted(axis, limits).tolist()
    if last - first < 2:
        asked, whole = f"{limits[0]:g} to {limits[1]:g}", f"{axis[0]:.4g} to {axis[-1]:.4g}"
        raise ValueError(f"the range {asked} holds no part of the spectrum, which spans {whole}")
    return slice(first, last)


def _is_in_vivo_1h(recording: Recording) -> bool:
    """Return whether this is 1H in vivo. Scanners put water at the carrier, and may name no nucleus."""
    origin = recording._origin
    from_scanner = origin is not None and origin.format in ("NIfTI-MRS", "MATLAB", "jMRUI", "LCModel")
    on_water = scale_of(recording).unit == "ppm" and abs((recording.carrier_ppm or 0) - _WATER_PPM) < 0.3
    if recording.nucleus == "1H" and scale_of(recording).unit == "ppm" and from_scanner:
        return True
    return on_water and recording.nucleus in (None, "1H") and (from_scanner or recording.fid.ndim > 2)
