"""What the command says on standard error."""

import shutil
import sys
import threading
import warnings
from collections.abc import Callable, Iterable, Iterator
from contextlib import AbstractContextManager, contextmanager
from pathlib import Path
from typing import Any

_compile_noticed = threading.Event()
waiting_figures: list[Callable[[Any], None]] = []  # each draws on a figure from the maker that it is given
USER_ERRORS = (ValueError, TypeError, OSError, ImportError, MemoryError)


def show_windows() -> None:
    """Show the waiting figures. Windows must belong to the main thread."""
    if not waiting_figures or threading.current_thread() is not threading.main_thread():
        return
    from matplotlib import pyplot

    with notices():
        trial = pyplot.figure()
        if trial.canvas.required_interactive_framework is None:
            say("warning: --show has no display to draw on; use --plot FILE instead")
        pyplot.close(trial)
        warnings.filterwarnings("ignore", ".*non-interactive")
        while waiting_figures:
            waiting_figures.pop(0)(pyplot.figure)
        pyplot.show()


def say(text: str) -> None:
    print(f"chordv: {' '.join(text.splitlines())}", file=sys.stderr, flush=True)


def warn(source: Path, faults: Iterable[str]) -> None:
    for fault in faults:
        say(f"warning: {source}: {fault}")


def report_error(error: BaseException, source: Path | None = None) -> None:
    """Print one line, which names the input unless the error does so itself."""
    text = str(error) or type(error).__name__
    if isinstance(error, OSError) and error.filename and error.strerror:
        text = f"{error.filename}: {error.strerror}"
    named = source is None or text.startswith((f"{source}:", f"{source}/", f"{source.parent}:"))
    say(f"error: {text}" if named else f"error: {source}: {text}")


@contextmanager
def notices() -> Iterator[None]:
    """Show warnings as single lines. Those about the data are left to `warn`, which names the input."""
    from .._result import DataWarning

    with warnings.catch_warnings():
        warnings.simplefilter("ignore", DataWarning)
        warnings.showwarning = lambda message, *_, **__: say(f"warning: {message}")
        yield


@contextmanager
def compile_notice() -> Iterator[None]:
    """Explain the wait, once, if Numba starts to compile."""
    from numba.core import event

    class Listener(event.Listener):
        def on_start(self, _event: object) -> None:
            if not _compile_noticed.is_set():
                _compile_noticed.set()
                say("compiling for this machine, up to half a minute; later runs use the cache")

        def on_end(self, _event: object) -> None:
            pass

    with event.install_listener("numba:compile", Listener()):
        yield


class ProgressBar(AbstractContextManager["ProgressBar"]):
    """Called as `progress(done, total)`. It draws on a terminal only, and only after half a second."""

    def __init__(self, wanted: bool = True) -> None:
        self._bar: Any = None
        if wanted and sys.stderr.isatty():
            from tqdm import tqdm

            columns, rows = shutil.get_terminal_size()  # tqdm draws nothing on a terminal that gives no size
            style = {"bar_format": "{l_bar}{bar}| {elapsed}", "leave": False}
            self._bar = tqdm(ncols=min(columns, 80) - 1, nrows=rows, delay=0.5, miniters=0, **style)

    def __call__(self, done: int, total: int) -> None:
        if self._bar is not None:
            self._bar.total = total
            self._bar.update(done - self._bar.n)

    def clear(self) -> None:
        """Make way for a line of text."""
        if self._bar is not None:
            self._bar.clear()

    def __exit__(self, *_: object) -> None:
        if self._bar is not None:
            self._bar.close()
