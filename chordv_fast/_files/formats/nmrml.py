"""nmrML files with a 1-D FID. Converters copy the vendor's samples, with their sign and filter delay."""

import base64
import math
import re
import zlib
from pathlib import Path
from xml.etree import ElementTree

import numpy as np

from ..._checks import MAX_POINTS
from ..._recording import Origin, Recording
from ..._types import Complex
from ..recording import BadFileError
from ..text import nucleus_name, to_number

_TYPES = {"complex128": "f8", "float64": "f8", "complex64": "f4", "float32": "f4", "integer32": "i4"}
_HERTZ = {"hertz": 1.0, "kilohertz": 1e3, "megahertz": 1e6}
_LARGEST_OFFSET = 0.01  # of the frequency
_LONGEST_DELAY = 160  # points, of any Bruker filter


def matches(text: str) -> bool:
    return "<nmrML" in text[:2000]


def read(path: Path, text: str) -> Recording:
    if "<!ENTITY" in text:
        raise BadFileError(path, "it defines XML entities, which nmrML does not use")
    root = ElementTree.fromstring(re.sub(r"^\s*<\?xml.*?\?>", "", text))
    data, direct = root.find(".//{*}acquisition1D/{*}fidData"), root.find(".//{*}DirectDimensionParameterSet")
    if data is None or not (data.text or "").strip():
        raise BadFileError(path, "this nmrML file holds no 1-D FID")
    fid = _samples(path, data, None if direct is None else to_number(direct.get("numberOfDataPoints", "")))

    def attribute(element: str, name: str) -> str:
        found = root.find(f".//{{*}}acquisition1D//{{*}}{element}")
        return "" if found is None else found.get(name, "")

    def hertz(element: str) -> float | None:
        value = to_number(attribute(element, "value"))
        unit = _HERTZ.get(attribute(element, "unitName").lower())
        return None if value is None or unit is None else value * unit

    names = " ".join(element.get("name", "") for element in root.iter()).lower()
    is_varian, frequency = bool(re.search("varian|agilent|vnmr", names)), hertz("irradiationFrequency")
    mhz = frequency and (frequency / 1e6 if frequency > 1e4 else frequency)  # some converters mislabel it
    offset, delay = hertz("irradiationFrequencyOffset"), to_number(attribute("groupDelay", "value"))
    if mhz and offset and abs(offset) > _LARGEST_OFFSET * 1e6 * mhz:  # nmrML's converter calls Hz MHz
        offset /= 1e6
    faults: tuple[str, ...] = ()
    if not (delay and delay > 0):
        delay = 0.0 if is_varian else _visible_delay(fid)
        if delay:
            cause = f"it states no filter delay, so {delay:g} points were guessed from the FID's shape"
            faults = (f"{cause}, and the phase will need a slope: give the vendor's own files if you can",)
    head, fid = np.split(fid.conj() if is_varian else fid, [math.ceil(delay)])
    nucleus = attribute("acquisitionNucleus", "name")
    carrier = offset / mhz if mhz and offset and not is_varian else None
    name = "1H" if nucleus.lower() == "hydrogen atom" else nucleus_name(nucleus)
    origin = Origin(path, "nmrML", faults=faults, head=head)
    return Recording(fid, hertz("sweepWidth") or None, mhz or None, carrier, delay, name, _origin=origin)


def _samples(path: Path, data: ElementTree.Element, stated: float | None) -> Complex:
    content = base64.b64decode(data.text or "")
    if data.get("compressed", "").lower() in ("true", "1"):
        stream = zlib.decompressobj()
        content = stream.decompress(content, 16 * MAX_POINTS + 1)
        if not stream.eof:
            raise BadFileError(path, f"its samples are cut off, or are more than {MAX_POINTS} points")
    name = data.get("byteFormat", "").lower()
    kind = "i4" if "integer" in name else "i8" if "long" in name else _TYPES.get(name)
    if kind is None:
        raise BadFileError(path, f"its byteFormat {name!r} is not known")
    if kind == "f8" and stated and len(content) == 4 * stated:  # one converter calls single precision so
        kind = "f4"
    values = np.frombuffer(content, "<" + kind)
    if kind[0] == "i":  # Java writes the other byte order, which makes small numbers huge
        values = min(values, values.byteswap(), key=lambda numbers: float(np.median(np.abs(numbers * 1.0))))
    if stated and not (len(values) == 2 * stated or stated <= len(values) < stated + 256):
        raise BadFileError(path, f"it holds {len(values)} values, but numberOfDataPoints is {stated:g}")
    if stated and len(values) != 2 * stated:
        values = values[: int(stated)]  # without Bruker's padding
    return values.astype(float).view(complex)


def _visible_delay(fid: Complex) -> float:
    """Estimate a digital filter's delay, which starts with points far below even the noise."""
    sizes = np.abs(fid[:_LONGEST_DELAY])
    if len(fid) < 4 * _LONGEST_DELAY or sizes[:8].max() > 0.01 * sizes.max():
        return 0.0
    return float(np.argmax(sizes > sizes.max() / 2) + 1)
