"""`chordv info`."""

from argparse import Namespace

from .._files.record import summary
from .._recording import Indirect, Recording
from .console import USER_ERRORS, report_error
from .inputs import expand, read_input


def run(arguments: Namespace) -> int:
    failed = False
    for path in expand(arguments.inputs):
        try:
            facts = _facts(read_input(path, arguments))
        except USER_ERRORS as error:
            report_error(error, path)
            failed = True
        else:
            print(path, *(f"  {name:16}{value}" for name, value in facts.items()), sep="\n")
    return int(failed)


def _facts(recording: Recording) -> dict[str, object]:
    def quantity(value: float | None, unit: str, digits: int = 4) -> str:
        return "unknown" if value is None else f"{round(value, digits) + 0.0:.12g} {unit}"

    def in_words(dimension: Indirect) -> str:
        sw, mhz, carrier, nucleus, mode, size = dimension
        axis = f"{quantity(sw, 'Hz')}, {quantity(mhz, 'MHz', 6)}, carrier {quantity(carrier, 'ppm')}"
        return f"{nucleus or 'unknown nucleus'}, {axis}, {mode or 'unknown mode'}, {size} rows"

    *outer, points = recording.fid.shape
    return {
        "format": recording._origin.format if recording._origin else "unknown",
        "nucleus": recording.nucleus or "unknown",
        "FIDs": " x ".join(map(str, outer)) or 1,
        "points": points,
        "spectral width": quantity(recording.sw_hz, "Hz"),
        "frequency": quantity(recording.observe_mhz, "MHz", 6),
        "carrier": quantity(recording.carrier_ppm, "ppm"),
        "filter delay": quantity(recording.group_delay, "points"),
        **{f"indirect {place}": in_words(one) for place, one in enumerate(recording.indirect, 1)},
        **({"row labels": ", ".join(recording.labels)} if recording.labels else {}),
        **({"processing": summary(recording.processing)} if recording.processing else {}),
    }
