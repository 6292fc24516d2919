"""Checks on the axes that a file states. A wrong ppm scale looks healthy, so a doubtful one is left out."""

from dataclasses import replace
from typing import Any

from .._recording import Indirect, Recording

_WIDTHS_HZ = 1e-3, 2e8
_FREQUENCIES_MHZ = 1e-4, 3e3
_STRONGEST_FIELD = 50.0  # tesla
_FURTHEST_CARRIER = {"1H": 1e3, "2H": 1e3, "13C": 1e4, "19F": 1e4, "31P": 1e4}  # ppm, with paramagnets
_ANY_CARRIER = 1e5  # ppm: metals reach a few percent
_CURE = "so there is no ppm scale: give --sw, --mhz and --carrier, or set them on the Recording"
# At the usual reference of each.
MHZ_A_TESLA = {
    **{"1H": 42.577, "2H": 6.536, "3H": 45.415, "6Li": 6.266, "7Li": 16.547, "11B": 13.660, "13C": 10.706},
    **{"14N": 3.077, "15N": 4.316, "17O": 5.772, "19F": 40.063, "23Na": 11.262, "27Al": 11.094},
    **{"29Si": 8.459, "31P": 17.236, "51V": 11.199, "77Se": 8.120, "87Rb": 13.931, "113Cd": 9.449},
    **{"119Sn": 15.877, "129Xe": 11.841, "133Cs": 5.584, "195Pt": 9.153, "207Pb": 8.907},
}
_SHIFT_RANGE = 0.004  # the share by which shifts and references move a frequency


def disagreement(name: str, used: float | None, other: float | None, slack: float = 0.01) -> tuple[str, ...]:
    """Return a warning if a file states a quantity in two ways that differ by more than the share `slack`."""
    if not used or not other or abs(used - other) <= slack * abs(used):
        return ()
    both = f"both as {used:.8g} and as {other:.8g}"
    return (f"it gives the {name} {both}, and the first was taken: check the axis",)


def with_checked_axes(recording: Recording) -> Recording:
    """Return the recording without values that no spectrometer has, and with a warning for each."""
    assert recording._origin is not None
    stated = Indirect(recording.sw_hz, recording.observe_mhz, recording.carrier_ppm, recording.nucleus, "QF")
    direct, faults = _plausible(stated, "")
    tesla, indirect = field_of(direct.nucleus, direct.observe_mhz), []
    for dimension in recording.indirect:
        checked, more = _plausible(_with_its_nucleus(dimension, tesla), " in t1")
        indirect.append(checked)
        faults += more
    origin = replace(recording._origin, faults=recording._origin.faults + faults)
    axis: dict[str, Any] = {name: getattr(direct, name) for name in ("sw_hz", "observe_mhz", "carrier_ppm")}
    return replace(recording, **axis, indirect=tuple(indirect), _origin=origin)


def _with_its_nucleus(dimension: Indirect, tesla: float | None) -> Indirect:
    """Name the nucleus from its frequency, since the stated name is often missing or left over."""
    mhz, stated = dimension.observe_mhz, dimension.nucleus
    if not (tesla and mhz) or resonates(stated, mhz, tesla) or (stated and stated not in MHZ_A_TESLA):
        return dimension
    return dimension._replace(nucleus=nucleus_at(mhz, tesla))


def _plausible(axis: Indirect, where: str) -> tuple[Indirect, tuple[str, ...]]:
    sw, mhz, carrier, nucleus, *_ = axis
    if sw and not _WIDTHS_HZ[0] < sw < _WIDTHS_HZ[1]:
        axis, what = axis._replace(sw_hz=None), f"a width of {sw:.6g} Hz"
    elif mhz and not _FREQUENCIES_MHZ[0] < mhz < _FREQUENCIES_MHZ[1]:
        axis, what = axis._replace(observe_mhz=None), f"a frequency of {mhz:.6g} MHz"
    elif (field_of(nucleus, mhz) or 0) > _STRONGEST_FIELD:
        axis, what = axis._replace(observe_mhz=None), f"{nucleus} at {mhz:.6g} MHz"
    elif abs(carrier or 0) > _FURTHEST_CARRIER.get(nucleus or "", _ANY_CARRIER):
        what = f"a {nucleus or ''} carrier at {carrier:.6g} ppm".replace("  ", " ")
    else:
        return axis, ()
    return axis._replace(carrier_ppm=None), (f"no spectrometer has {what}{where}, {_CURE}",)


def resonates(nucleus: str | None, mhz: float, tesla: float, slack: float = _SHIFT_RANGE) -> bool:
    return nucleus in MHZ_A_TESLA and abs(MHZ_A_TESLA[nucleus] * tesla - mhz) < slack * mhz


def nucleus_at(mhz: float, tesla: float) -> str | None:
    nearest = min(MHZ_A_TESLA, key=lambda nucleus: abs(MHZ_A_TESLA[nucleus] * tesla - mhz))
    return nearest if resonates(nearest, mhz, tesla) else None


def field_of(nucleus: str | None, mhz: float | None) -> float | None:
    """Return the field in tesla, if the nucleus and its frequency are known."""
    return mhz / MHZ_A_TESLA[nucleus] if mhz and nucleus in MHZ_A_TESLA else None
