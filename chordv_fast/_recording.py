"""An FID with its axes, and what is needed to put it back in its own format."""

import math
import numbers
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from . import _checks
from ._types import Array, Complex, Index, Real
from ._version import __version__

Payload = bytes | dict[str, bytes]  # a file, or a folder's files by relative path
_AFTER_DELAY = 24  # points
INCREMENT = "increment"  # the label of a sparsely sampled row, with _1, _2 for more than one dimension


@dataclass(frozen=True)
class Scale:
    """What a recording knows about its spectrum."""

    sw_hz: float | None = None
    observe_mhz: float | None = None
    carrier_ppm: float | None = None
    phases: tuple[float, float] | None = None  # the stored ones, in radians
    delays: Real | None = None  # of the rows
    lost: float = 0.0  # points by which the first one is expected after time zero,
    is_start_stated: bool = False  # and whether the file says so

    @property
    def units(self) -> dict[str, tuple[float, float]]:
        """Return for each unit, best first, the offset and factor from cycles per sample."""
        if self.sw_hz is None:
            return {"cycles_per_sample": (0.0, 1.0)}
        if self.observe_mhz is None or self.carrier_ppm is None:
            return {"hz": (0.0, self.sw_hz)}
        return {"ppm": (self.carrier_ppm, self.sw_hz / self.observe_mhz), "hz": (0.0, self.sw_hz)}

    @property
    def unit(self) -> str:
        return next(iter(self.units))

    def to_axis(self, cycles: Real) -> Real:
        offset, factor = self.units[self.unit]
        return offset + factor * cycles

    def to_cycles(self, positions: Real) -> Real:
        offset, factor = self.units[self.unit]
        return (positions - offset) / factor

    def regions_in_cycles(self, regions: Real) -> Real:
        """Return the regions in cycles per sample, each cut off at the spectrum's edges."""
        cycles = self.to_cycles(regions)
        for (low, high), (first, last) in zip(regions, cycles, strict=True):
            if last < -0.5 or first > 0.5:
                offset, factor = self.units[self.unit]
                span = f"{offset - factor / 2:.4g} to {offset + factor / 2:.4g}"
                raise ValueError(f"the region {low:g}:{high:g} lies outside the spectrum, which spans {span}")
        return cycles.clip(-0.5, 0.5)


class Indirect(NamedTuple):
    """One indirect dimension. What the file does not say is None.

    Attributes
    ----------
    sw_hz, observe_mhz, carrier_ppm, nucleus : as for the direct dimension
    mode : "QF", "TPPI", "States", "States-TPPI" or "echo-antiecho"; the last three take two rows an increment
    size : its rows, with both of a pair counted; for sparse sampling, those of the full grid
    """

    sw_hz: float | None
    observe_mhz: float | None
    carrier_ppm: float | None
    nucleus: str | None
    mode: str | None
    size: int | None = None

    @property
    def rows_each(self) -> int:
        """Return the number of rows for one increment."""
        return 1 if self.mode in (None, "QF", "TPPI") else 2


@dataclass(frozen=True)
class Origin:
    path: Path  # the folder, for formats that are folders
    format: str
    rewrite: Callable[["Recording"], Payload] | None = None
    phases: tuple[float, float] | None = None  # radians at the carrier, and their change across the width
    faults: tuple[str, ...] = ()  # what is odd about the file, although it can be read
    head: Complex | None = None  # the points of the filter's delay, which were cut off
    title: str = ""  # the sample, as the file names it
    start_s: float | None = None  # from time zero to the first point, if the file says
    is_raw: bool = False  # a spectrometer's own export, in a format that may also hold processed data
    is_t1_given: bool = False  # by the user, and so not by the file's own parameters


@dataclass(frozen=True, eq=False)
class Recording:
    """An FID, or an array of them, and its axes. What the file does not say is None.

    Attributes
    ----------
    fid : ndarray
        Time is the last axis. The first ``ceil(group_delay)`` points are cut off, and the sign is such
        that ``ppm = carrier_ppm + frequency in Hz / observe_mhz``.
    sw_hz : the spectral width
    observe_mhz : the spectrometer frequency
    carrier_ppm : the shift at the centre of the spectrum
    group_delay : the digital filter's delay, in points
    nucleus : such as "13C"
    processing : the program, version and settings that denoised `fid`, if any did
    indirect : tuple
        For each indirect dimension, slowest first: its `sw_hz`, `observe_mhz`, `carrier_ppm`, `nucleus`,
        `mode` and `size`.
    labels : dict
        Columns with a value for each row, such as "delay_s", or "increment" for sparse sampling.
    """

    fid: Array = field(repr=False)
    sw_hz: float | None = None
    observe_mhz: float | None = None
    carrier_ppm: float | None = None
    group_delay: float | None = None
    nucleus: str | None = None
    processing: dict[str, Any] | None = None
    _origin: Origin | None = field(default=None, repr=False)
    indirect: tuple[Indirect, ...] = ()
    labels: dict[str, Real] = field(default_factory=dict, repr=False)
    _is_t1_reversed: bool = field(default=False, repr=False)  # against the sense that t1.py defines

    def __post_init__(self) -> None:
        fid = _checks.numeric_array(self.fid, "fid")
        if fid.ndim == 0 or fid.size == 0:
            raise ValueError(f"fid holds no points: its shape is {fid.shape}")
        object.__setattr__(self, "fid", fid)
        for name in ("sw_hz", "observe_mhz"):
            if getattr(self, name) is not None:
                object.__setattr__(self, name, _checks.positive(getattr(self, name), name))
        for name in ("carrier_ppm", "group_delay"):
            if (value := getattr(self, name)) is not None:
                if not (isinstance(value, numbers.Real) and math.isfinite(value)):
                    raise ValueError(f"{name} must be a finite number, not {value!r}")
                object.__setattr__(self, name, float(value))
        object.__setattr__(self, "indirect", tuple(Indirect(*dimension) for dimension in self.indirect))
        labels = {str(name): _checks.numeric_array(values, str(name)) for name, values in self.labels.items()}
        object.__setattr__(self, "labels", {name: labels[name].astype(float).ravel() for name in labels})

    def __setstate__(self, state: dict[str, Any]) -> None:
        """Restore a pickle. Up to 0.3.0, some of what is known of the rows was in the origin."""
        earlier = vars(state["_origin"]) if state.get("_origin") else {}
        t1 = earlier.get("indirect")
        vars(self).update(indirect=(t1,) if t1 else (), labels=dict(earlier.get("labels") or {}))
        vars(self).update({"_is_t1_reversed": earlier.get("is_t1_reversed", False), **state})

    def with_fid(self, fid: ArrayLike, settings: Mapping[str, object] | None = None) -> "Recording":
        """Return a copy with denoised samples of the same shape. `write` records that, and any `settings`.

        A sparsely sampled recording also takes the whole grid, from `Result.filled`, and is then uniform.
        """
        samples = _checks.numeric_array(fid, "fid")
        if (whole := _on_whole_grid(self, samples)) is not None:
            return whole.with_fid(samples, settings or {})
        if samples.shape != self.fid.shape:
            raise ValueError(f"fid has shape {samples.shape}, but the recording has shape {self.fid.shape}")
        processing = self.processing
        if settings is not None or not np.array_equal(samples, self.fid):
            program = {"denoised_by": "chordv_fast", "version": __version__}
            processing = {**program, "settings": dict(settings or {})}
        return replace(self, fid=samples.copy(), processing=processing)


def schedule_of(recording: Recording) -> tuple[Index, Index] | None:
    """Return the increments of a sparsely sampled set by row and dimension, and the extents of its grid."""
    rows = recording.fid[..., 0].size
    labels = recording.labels
    columns = [labels[name] for name in labels if name.startswith(INCREMENT) and len(labels[name]) == rows]
    if not columns:
        return None
    increments = np.column_stack(columns).astype(np.int64)
    declared = [(dimension.size or 0) // dimension.rows_each for dimension in recording.indirect]
    least = declared if len(declared) == len(columns) else 0
    return increments, np.maximum(increments.max(axis=0) + 1, least)


def _on_whole_grid(recording: Recording, samples: Array) -> Recording | None:
    """Return the uniformly sampled recording that has these samples, if they are its whole grid."""
    if samples.shape == recording.fid.shape or (schedule := schedule_of(recording)) is None:
        return None
    (increments, extents), n = schedule, recording.fid.shape[-1]
    each = [dimension.rows_each for dimension in recording.indirect]
    group = math.prod(each) if each else len(increments) // len(np.unique(increments, axis=0))
    rows = math.prod(extents.tolist()) * group
    if samples.shape != (rows, n):
        return None
    origin = recording._origin
    if origin and origin.head is not None and origin.head.size:
        # A filter's delay holds a linear function of the points after it, which the sampled rows show.
        count, head = min(_AFTER_DELAY, n, len(increments) // 2), origin.head.reshape(len(increments), -1)
        mapping = np.linalg.lstsq(np.nan_to_num(recording.fid.reshape(-1, n)[:, :count]), head, rcond=1e-3)[0]
        origin = replace(origin, head=samples[:, :count] @ mapping)
    elif origin:
        origin = replace(origin, head=None)
    sized = zip(recording.indirect, extents.tolist(), strict=False)
    indirect = tuple(dimension._replace(size=extent * dimension.rows_each) for dimension, extent in sized)
    return replace(recording, fid=samples, indirect=indirect, labels={}, _origin=origin)


def scale_of(recording: Recording) -> Scale:
    phases = recording._origin.phases if recording._origin else None
    delays = recording.labels.get("delay_s")
    start = recording._origin.start_s if recording._origin and recording.sw_hz else None
    lost = -(recording.group_delay or 0.0) % 1 + (start or 0.0) * (recording.sw_hz or 0.0)
    axis = recording.sw_hz, recording.observe_mhz, recording.carrier_ppm
    return Scale(*axis, phases, delays, lost, start is not None)


def is_raw(recording: Recording) -> bool:
    """Return whether the samples are as a spectrometer's receiver gave them, and so under no window."""
    origin = recording._origin
    from_receiver = origin is not None and (origin.format in ("Bruker", "Varian", "JEOL") or origin.is_raw)
    return from_receiver and recording.processing is None
