"""Frequency in the best unit that a recording allows."""

from .._files import Recording


def units(recording: Recording) -> dict[str, tuple[float, float]]:
    """For each unit, best first, the offset and scale from cycles per sample. Hz count from the carrier."""
    sw, mhz, carrier = recording.sw_hz, recording.observe_mhz, recording.carrier_ppm
    if sw is None:
        return {"cycles_per_sample": (0.0, 1.0)}
    if mhz is None or carrier is None:
        return {"hz": (0.0, sw)}
    return {"ppm": (carrier, sw / mhz), "hz": (0.0, sw)}
