"""Samples inside a binary file, so that they can be replaced and every other byte kept."""

from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import numpy as np

from .._types import Array, Complex
from .recording import BadFileError


@dataclass(frozen=True)
class Layout:
    """`shape` ends with time; `strides` has one more entry, from a real part to its imaginary part."""

    content: bytes = field(repr=False)
    dtype: str
    offset: int
    shape: tuple[int, ...]
    strides: tuple[int, ...]
    head: int = 0  # points of filter delay, which are hidden and kept
    conjugate: bool = False

    def _pairs(self, buffer: bytes | bytearray) -> Array:
        return np.ndarray((*self.shape, 2), self.dtype, buffer, self.offset, self.strides)

    def decode(self, head: bool = False) -> Complex:
        points = slice(self.head) if head else slice(self.head, None)
        pairs = np.array(self._pairs(self.content)[..., points, :], np.float64, order="C")
        fid = pairs.view(np.complex128)[..., 0]
        return fid.conj() if self.conjugate else fid

    def encode(self, fid: Array) -> bytes:
        content = bytearray(self.content)
        pairs = self._pairs(content)[..., self.head :, :]
        values = np.stack([fid.real, -1.0 * fid.imag if self.conjugate else fid.imag], axis=-1)
        pairs[...] = fitted(values, pairs.dtype).reshape(pairs.shape)
        return bytes(content)


def check_whole(path: Path, content: bytes, needed: int) -> None:
    if len(content) < needed:
        raise BadFileError(path, f"it is cut off: its header promises {needed} bytes, not {len(content)}")


def check_size(path: Path, content: bytes, needed: int, row: int) -> tuple[str, ...]:
    """Refuse too few bytes, or so many more that the header must be wrong. A few more are only odd."""
    check_whole(path, content, needed)
    extra = len(content[needed:].rstrip(b"\0"))
    if extra >= row / 2:
        cause = f"its header describes {needed} bytes, but it has {len(content)}"
        raise BadFileError(path, f"{cause}: part would be missed")
    return (f"{extra} bytes after its samples were not read: check that it was copied whole",) * bool(extra)


def fitted(values: Array, dtype: np.dtype[Any]) -> Array:
    """Return `values` in a file's type: rounded if that is an integer, and never wrapped or clipped."""
    limits: Any = np.iinfo(dtype) if dtype.kind == "i" else np.finfo(dtype)
    values = np.rint(values, dtype=np.float64) if dtype.kind == "i" else values
    for part in (values.real, values.imag):
        if part.min() < float(limits.min) or part.max() > float(limits.max):
            largest = np.abs(part).max()
            raise ValueError(f"a sample of size {largest:.6g} does not fit {dtype.name}; write .npy")
    return values.astype(dtype)
