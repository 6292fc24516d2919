"""MATLAB .mat files: a FID-A structure, or one complex array."""

from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np

from ..._recording import Origin, Recording
from ..._types import Array
from ..axes import disagreement
from ..recording import BadFileError
from ..roles import Column, fids_in
from ..text import nucleus_name
from ..vocabulary import Name

Variables = dict[str, Any]


def read(path: Path) -> Recording:
    from scipy.io import loadmat  # slow to import

    with path.open("rb") as file:
        if file.read(10) == b"MATLAB 7.3":
            raise BadFileError(path, "MATLAB 7.3 files are HDF5, which is not read; save it again with -v7")
        file.seek(0)
        arrays = list(_arrays(loadmat(file, simplify_cells=True), ""))
    named = [entry for entry in arrays if entry[1].lower() in ("fid", "fids")]
    found = named or [entry for entry in arrays if entry[2][entry[1]].dtype.kind == "c"] or arrays
    if len(found) != 1:
        listed = ", ".join(prefix + name for prefix, name, _ in found[:8]) or "no array"
        raise BadFileError(path, f"it must hold one FID, or one array named fid or fids, but holds {listed}")
    _, name, siblings = found[0]
    if name.lower().startswith("spec"):
        raise BadFileError(path, f"its only complex array, {name}, is a spectrum, not an FID")

    def number(*names: str) -> float | None:
        values = (siblings[name] for name in names if isinstance(siblings.get(name), int | float))
        return next(values, None)

    array, dims, dwell, hertz = siblings[name], siblings.get("dims"), number("dwelltime"), number("txfrq")
    time_axis = int(dims["t"] - 1 if isinstance(dims, dict) and array.ndim > 1 else np.argmax(array.shape))
    fid = np.moveaxis(array, time_axis, -1).astype(complex if array.dtype.kind == "c" else float, order="C")
    is_table = fid.dtype.kind == "f" and fid.shape[:-1] == (3,) and fid[0, -1] > fid[0, 0]
    if is_table and (np.diff(fid[0]) >= 0).all():  # [t re im], since no FID only rises
        table = fids_in(path, [Column(Name.of(""), values) for values in fid])
        fid, dwell = table.fid, dwell or (table.sw_hz and 1 / table.sw_hz)
    carrier, ppm = number("centerFreq", "carrier_ppm"), siblings.get("ppm")
    if isinstance(ppm, np.ndarray) and ppm.shape == fid.shape[-1:]:
        carrier = float(ppm[0] + ppm[-1]) / 2 if carrier is None else carrier
        if (ppm[-1] > ppm[0]) != _index_rises_with_frequency(array, siblings, time_axis):
            fid = fid.conj()
    sw, rate = number("spectralwidth", "sw_hz", "sw"), 1 / dwell if dwell else None
    mhz = (hertz / 1e6 if hertz > 1e4 else hertz) if hertz else number("observe_mhz")
    delay, nucleus = 0.0 if isinstance(dims, dict) else None, nucleus_name(siblings.get("nucleus"))
    origin = Origin(path, "MATLAB", faults=disagreement("width in Hz", sw, rate))
    return Recording(fid, sw or rate, mhz, carrier, delay, nucleus, _origin=origin)


def _index_rises_with_frequency(fids: Array, siblings: Variables, axis: int) -> bool:
    """Return which way the spectrum runs. FID-A uses the inverse FFT, and Osprey the forward one."""
    specs = siblings.get("specs")
    if not isinstance(specs, np.ndarray) or specs.shape != fids.shape:
        return "centerFreq" in siblings
    forward = np.abs(np.fft.fftshift(np.fft.fft(fids, axis=axis), axis))
    backward = np.roll(np.flip(forward, axis), 1, axis)
    return bool(np.vdot(forward - backward, np.abs(specs)) > 0)


def _arrays(variables: Variables, prefix: str) -> Iterator[tuple[str, str, Variables]]:
    """Return the place, name and siblings of each numeric array, looking inside structures."""
    for name, value in variables.items():
        if name.startswith("__"):
            continue
        if isinstance(value, dict):
            yield from _arrays(value, f"{prefix}{name}.")
        elif isinstance(value, np.ndarray) and value.dtype.kind in "iufc" and value.size > 1:
            yield prefix, name, variables
