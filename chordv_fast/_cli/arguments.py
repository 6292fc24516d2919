"""The command line's arguments and help."""

import argparse
import math
import re
import sys
from collections.abc import Callable, Sequence
from functools import partial
from pathlib import Path
from typing import Any

from .._version import __version__

RANKED_METHODS = ("chordv", "cadzow", "rqrd", "tsvd", "hsvd")
_FORMATS = ("npy", "csv", "pipe", "jcamp", "raw")
_MAY_BE_NEGATIVE = ("--ppm", "--regions", "--reference", "--phases", "--remove", "--repair")

_EXAMPLES = {
    "denoise": """\
  chordv denoise sample/10                  write sample/1010, ready for TopSpin
  chordv denoise sample/10 -o clean.npy --plot clean.png --integrals signals.csv
  chordv denoise study/*.nii.gz -o clean    many inputs, into one folder
  chordv denoise fid.txt --sw 10000 --mhz 120 --carrier 0 -o clean.csv
  chordv denoise sample/10 --rank 20 -o paper.npy    the paper's algorithm""",
    "info": "  chordv info sample/10",
    "demo": "  chordv demo --plot demo.png",
    "compare": "  chordv compare sample/10 --points 1024 --rank 20",
}


def parse(argv: Sequence[str] | None) -> argparse.Namespace:
    parser = argparse.ArgumentParser(
        "chordv",
        description="Denoise NMR free induction decays, with nothing to tune.",
        epilog="examples:\n" + "\n".join(_EXAMPLES.values()),
        formatter_class=argparse.RawDescriptionHelpFormatter,
    )
    parser.add_argument("--version", action="version", version=f"chordv {__version__}")
    commands = parser.add_subparsers(dest="command", required=True, metavar="COMMAND")

    def command(name: str, summary: str) -> argparse.ArgumentParser:
        epilog, style = "examples:\n" + _EXAMPLES[name], argparse.RawDescriptionHelpFormatter
        texts: dict[str, Any] = {"help": summary, "description": summary, "epilog": epilog}
        return commands.add_parser(name, **texts, formatter_class=style, allow_abbrev=False)

    denoise = command("denoise", "denoise FIDs and write them back")
    _add_denoise_arguments(denoise)

    info = command("info", "show what a file holds")
    info.add_argument("inputs", nargs="+", type=Path, metavar="INPUT")
    _add_axis_arguments(info)

    demo = command("demo", "denoise a simulated FID; needs no file")
    demo.add_argument("--plot", type=Path, metavar="FILE", help="draw the spectra (.png, .pdf or .svg)")
    demo.add_argument("--force", action="store_true", help="replace an existing plot")

    compare = command("compare", "check the fast CHORD-V against the dense reference on your FID")
    compare.add_argument("input", type=Path, metavar="INPUT")
    compare.add_argument("--points", type=_COUNT, default=1024, metavar="N", help="use the first N (1024)")
    compare.add_argument("--rank", type=_COUNT, metavar="R", help="number of exponentials (10)")
    compare.add_argument("--iterations", type=_COUNT, default=15, metavar="K", help="at most (15)")

    arguments = parser.parse_args(_joined_to_their_flags(sys.argv[1:] if argv is None else argv))
    if arguments.command == "denoise":
        _settle_method(denoise, arguments)
    return arguments


def _add_denoise_arguments(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add("inputs", nargs="+", type=Path, metavar="INPUT", help="a file, zip, or folder of one or many FIDs")
    add("-o", "--output", type=Path, metavar="OUT", help="the result, or a folder for many (beside INPUT)")
    add("--format", choices=_FORMATS, help="default: by OUT's suffix, else the input's own")
    add("--cut-delay", action="store_true", help="export NMRPipe and JCAMP-DX without the filter's delay")
    add("--states", action="store_true", help="convert echo-antiecho rows to States in an export")
    add("--fill", action="store_true", help="predict the increments that sparse sampling left out")
    add("--recursive", action="store_true", help="find data sets at any depth, and skip those already done")
    add("--plot", type=Path, metavar="FILE", help="draw the spectra (.png, .pdf or .svg)")
    add("--peaks", type=Path, metavar="FILE", help="write the table of lines as CSV")
    add("--integrals", type=Path, metavar="FILE", help="write each signal's integral and its error as CSV")
    add("--regions", type=_ranges, metavar="A:B,C:D", help="integrate these ranges of ppm, not the signals")
    add("--reference", type=_reference, metavar="PPM=N", help="the signal at PPM counts as N, as in 2.29=3")
    phases = partial(_two_numbers, separator=":", example="35:-120")
    add("--phases", type=phases, metavar="P0:P1", help="in degrees, in place of the automatic ones")
    add("--spectrum", type=Path, metavar="FILE", help="write the phased spectrum as CSV")
    add("--ppm", type=_range, metavar="A:B", help="the range to draw")
    add("--show", action="store_true", help="open the plot in a window")
    add("--force", action="store_true", help="replace existing output; other data is set aside")
    add("-j", "--jobs", type=_COUNT, metavar="N", help="threads (default: one for each core)")
    add("-q", "--quiet", action="store_true", help="print no summary or progress")
    add = parser.add_argument_group("method").add_argument
    add("--method", choices=("denoise", *RANKED_METHODS, "chord"), help="denoise, or chordv with --rank")
    add("--rank", type=_COUNT, metavar="R", help=f"number of exponentials, for {', '.join(RANKED_METHODS)}")
    add("--sigma", type=_POSITIVE, metavar="S", help="noise of the real part, in place of the estimate")
    add("--max-lines", type=_COUNT, metavar="L", help="fit at most this many lines")
    false_lines = "false lines to expect from pure noise; more keeps weaker lines (default: about 0.015)"
    add("--false-lines", type=_POSITIVE, metavar="X", help=false_lines)
    repair = "predict the first N points, and those from A up to B (from 0); none leaves even spikes alone"
    add("--repair", type=_points, metavar="N,A:B", help=repair)
    add("--remove", type=_ranges, metavar="A:B,C:D", help="take out the signal in these ranges of ppm")
    add("--keep-noise", action="store_true", help="write the FID with its noise, for a fitting program")
    add("--each", action="store_true", help="denoise each FID of a series alone, not jointly")
    add("--axis", type=int, metavar="N", help="the time axis of an array, from 0 (default: the last)")
    _add_axis_arguments(parser)


def _add_axis_arguments(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument_group("axes, where the file lacks them").add_argument
    add("--sw", type=_POSITIVE, metavar="HZ", help="spectral width")
    add("--mhz", type=_POSITIVE, metavar="MHZ", help="spectrometer frequency")
    add("--carrier", type=_FINITE, metavar="PPM", help="shift at the centre of the spectrum")
    modes = ("QF", "TPPI", "States", "States-TPPI", "echo-antiecho")
    add("--t1-mode", choices=modes, help="the quadrature of a 2-D set")
    add("--t1-sense", choices=("standard", "reversed"), help="its direction; the standard is Bruker's")


def _settle_method(parser: argparse.ArgumentParser, arguments: argparse.Namespace) -> None:
    method = arguments.method = arguments.method or ("chordv" if arguments.rank else "denoise")
    if method != "chordv" and (method in RANKED_METHODS) != bool(arguments.rank):
        parser.error(f"--method {method} {'takes no' if arguments.rank else 'needs'} --rank")
    if method != "denoise" and (arguments.sigma or arguments.max_lines or arguments.false_lines):
        parser.error(f"--sigma, --max-lines and --false-lines belong to --method denoise, not {method}")
    if method != "denoise" and (arguments.repair or arguments.keep_noise):
        parser.error(f"--repair and --keep-noise belong to --method denoise, not {method}")
    for flag in ("peaks", "integrals", "regions", "reference", "spectrum", "remove"):
        if getattr(arguments, flag) and method not in ("denoise", "chordv"):
            parser.error(f"--method {method} gives no table of lines for --{flag}")
    if arguments.fill and (method != "denoise" or arguments.each or arguments.keep_noise):
        parser.error("--fill needs the joint model of --method denoise, without --each or --keep-noise")
    if arguments.ppm and not (arguments.plot or arguments.show):
        parser.error("--ppm needs --plot or --show")


def _two_numbers(text: str, separator: str, example: str) -> tuple[float, float]:
    try:
        first, second = map(_FINITE, text.split(separator))
    except (ValueError, argparse.ArgumentTypeError):
        raise argparse.ArgumentTypeError(f"must be two numbers as in {example}, not {text!r}") from None
    return first, second


def _reference(text: str) -> tuple[float, float]:
    position, amount = _two_numbers(text, "=", "2.29=3")
    return position, _POSITIVE(str(amount))


def _range(text: str) -> tuple[float, float]:
    low, high = sorted(_two_numbers(text, ":", "2.2:2.4"))
    if low == high:
        raise argparse.ArgumentTypeError(f"must be two different numbers as in 2.2:2.4, not {text!r}")
    return low, high


def _ranges(text: str) -> list[tuple[float, float]]:
    return [_range(part) for part in text.split(",")]


def _points(text: str) -> list[slice]:
    """Read a count as that many first points, A:B as Python would, and "none" as no range at all."""
    if text.strip().lower() == "none":
        return []
    if len(counts := [int(part) for part in text.split(",") if part.strip().isdecimal()]) > 1:
        singles = ",".join(f"{point}:{point + 1}" for point in counts)
        raise argparse.ArgumentTypeError(f"takes one count of first points; name single points as {singles}")
    ranges = []
    for part in text.split(","):
        if not re.fullmatch(r"\d+|(-?\d+)?:(-?\d+)?", part.strip()):
            wanted = "a count that is not negative, or ranges of points, as in 8,300:340"
            raise argparse.ArgumentTypeError(f"must be {wanted}, not {text!r}")
        ranges.append(slice(*(int(end) if end.strip() else None for end in part.split(":"))))
    return ranges


def _joined_to_their_flags(words: Sequence[str]) -> list[str]:
    """Join each negative range to its flag. argparse would take a range such as -20:5 for a flag."""
    joined: list[str] = []
    for word in words:
        if joined and joined[-1] in _MAY_BE_NEGATIVE and re.match(r"-[\d.]", word):
            joined[-1] += f"={word}"
        else:
            joined.append(word)
    return joined


def _number(convert: Callable[[str], Any], above: float, wanted: str) -> Callable[[str], Any]:
    def parse_number(text: str) -> Any:
        try:
            if above < (value := convert(text)) < math.inf:
                return value
        except ValueError:
            pass
        raise argparse.ArgumentTypeError(f"must be {wanted}, not {text!r}")

    return parse_number


_COUNT = _number(int, 0, "a whole number of at least 1")
_POSITIVE = _number(float, 0, "a positive number")
_FINITE = _number(float, -math.inf, "a finite number")
