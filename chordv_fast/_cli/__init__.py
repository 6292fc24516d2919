"""The `chordv` command. Nothing heavy is imported until the arguments are parsed."""

import gc
import os
import signal
import sys
import threading
from collections.abc import Sequence
from importlib import import_module
from typing import NoReturn

from .arguments import parse
from .console import USER_ERRORS, notices, report_error, show_windows

_POLL_SECONDS = 0.2  # on Windows, a wait without a limit cannot be interrupted


def main(argv: Sequence[str] | None = None) -> int:
    """Run the command. Return 0 if done, 1 if an input failed, 2 for bad usage and 130 if interrupted."""
    arguments = parse(argv)
    try:
        with notices():
            code = int(import_module(f".{arguments.command}", __name__).run(arguments))
        show_windows()
        return code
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
    """Run the command as the whole process.

    The process is ours, so the collector is kept out of the imports and the exit, where it is slow.

    The work runs on a thread, because Ctrl-C reaches only the main one, and not while that is in a kernel.
    """
    gc.set_threshold(500_000)
    for stream in (sys.stdout, sys.stderr):
        if hasattr(stream, "reconfigure"):
            stream.reconfigure(errors="backslashreplace")
    outcome: list[int | BaseException] = []

    def work() -> None:
        try:
            outcome.append(main())
        except BaseException as error:
            outcome.append(error)

    signal.signal(signal.SIGTERM, lambda *_: _exit_at_once("terminated", 143))
    try:
        worker = threading.Thread(target=work, daemon=True)
        worker.start()
        while worker.is_alive():
            worker.join(_POLL_SECONDS)
        show_windows()
    except KeyboardInterrupt:
        _exit_at_once("interrupted", 130)
    gc.freeze()
    raise outcome[0] if isinstance(outcome[0], BaseException) else SystemExit(outcome[0])


def _exit_at_once(cause: str, code: int) -> NoReturn:
    for number in (signal.SIGINT, signal.SIGTERM):
        signal.signal(number, signal.SIG_IGN)
    abandon = getattr(sys.modules.get("chordv_fast._files.output"), "abandon", None)  # if it has loaded
    if abandon:
        abandon()
    os.write(2, b"\n" * sys.stderr.isatty() + f"chordv: {cause}\n".encode())
    os._exit(code)
