"""Fast, tuning-free denoising of NMR free induction decays."""

from importlib import import_module as _import_module
from typing import TYPE_CHECKING as _TYPE_CHECKING

from ._runtime.forking import first_use as _first_use
from ._version import __version__ as __version__

if _TYPE_CHECKING:
    from . import baselines, reference
    from ._admm.solver import chordv
    from ._denoise import denoise
    from ._files.reading import read
    from ._files.writing import write
    from ._linalg.operator import HankelOperator, hankel_svd
    from ._recording import Recording
    from ._report.plot import plot
    from ._result import ConvergenceWarning, DataWarning, Peaks, Result
    from ._simulate import nrmse, simulate

__all__ = [
    "ConvergenceWarning",
    "DataWarning",
    "HankelOperator",
    "Peaks",
    "Recording",
    "Result",
    "baselines",
    "chordv",
    "denoise",
    "hankel_svd",
    "nrmse",
    "plot",
    "read",
    "reference",
    "simulate",
    "write",
]

# Names load on first use, so that `chordv --help` does not wait for Numba.
_HOMES = {
    "._admm.solver": ("chordv",),
    "._denoise": ("denoise",),
    "._recording": ("Recording",),
    "._files.reading": ("read",),
    "._files.writing": ("write",),
    "._linalg.operator": ("HankelOperator", "hankel_svd"),
    "._report.plot": ("plot",),
    "._result": ("ConvergenceWarning", "DataWarning", "Peaks", "Result"),
    "._simulate": ("nrmse", "simulate"),
}


def __getattr__(name: str) -> object:
    if name in ("baselines", "reference"):
        with _first_use:
            return _import_module(f".{name}", __name__)
    for module, names in _HOMES.items():
        if name in names:
            with _first_use:
                return globals().setdefault(name, getattr(_import_module(module, __name__), name))
    raise AttributeError(f"module {__name__!r} has no attribute {name!r}")


def __dir__() -> list[str]:
    return [*__all__, "__version__"]
