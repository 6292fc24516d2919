"""The `chordv` command. Nothing heavy is imported until the arguments are parsed."""

import gc
import os
import sys
from collections.abc import Sequence
from importlib import import_module

from .arguments import parse
from .console import USER_ERRORS, notices, report_error


def main(argv: Sequence[str] | None = None) -> int:
    """Exit codes: 0 done, 1 an input failed, 2 bad usage, 130 interrupted."""
    arguments = parse(argv)
    try:
        with notices():
            return int(import_module(f".{arguments.command}", __name__).run(arguments))
    except KeyboardInterrupt:
        print("chordv: interrupted", file=sys.stderr)
        return 130
    except BrokenPipeError:
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())  # or the flush at exit complains
        return 1
    except USER_ERRORS as error:
        report_error(error)
        return 1


def run() -> None:
    """The process is ours, so the collector is kept out of the imports and the exit, where it is slow."""
    gc.set_threshold(500_000)
    for stream in (sys.stdout, sys.stderr):
        if hasattr(stream, "reconfigure"):
            stream.reconfigure(errors="backslashreplace")
    code = main()
    gc.freeze()
    sys.exit(code)
