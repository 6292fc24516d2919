"""Record what a release offers and writes. With that release installed: python -m tests.released.record."""

import argparse
import inspect
import json
import pickle
import tempfile
from pathlib import Path
from unittest import mock

import chordv_fast as cv
from chordv_fast._cli import main

from .. import datasets
from . import inputs

NOISY = datasets.FID[:40]
SERIES = datasets.SERIES[:, :12]
SERIES_OUTPUTS = ["series.jdx", "series.pipe", "series.csv"]


def _signature(function):
    parameters = inspect.signature(function).parameters.values()
    return [[p.name, p.kind.name, None if p.default is p.empty else repr(p.default)] for p in parameters]


def python_interface():
    """Each public name, with its parameters if it takes any."""
    names = {}
    for prefix, module in (("", cv), ("baselines.", cv.baselines), ("reference.", cv.reference)):
        for name in module.__all__:
            item = getattr(module, name)
            is_warning = inspect.isclass(item) and issubclass(item, Warning)
            names[prefix + name] = _signature(item) if callable(item) and not is_warning else []
            for member, value in vars(item).items() if inspect.isclass(item) else ():
                if member[0] != "_":
                    names[f"{name}.{member}"] = _signature(value) if inspect.isfunction(value) else []
    return names


def command_interface():
    """Each command's flags, with their choices."""
    with mock.patch.object(
        argparse.ArgumentParser, "parse_args", autospec=True, side_effect=SystemExit
    ) as parse:
        try:
            main([])
        except SystemExit:
            top = parse.call_args.args[0]
    commands = next(action for action in top._actions if action.dest == "command").choices
    return {
        f"{name} {flag}": list(action.choices or [])
        for name, parser in {"": top, **commands}.items()
        for action in parser._actions
        for flag in action.option_strings
    }


def _write_outputs(folder, scratch):
    bruker = datasets.bruker(scratch / "1", NOISY)
    sources = dict.fromkeys(["bruker", "out.npy", "out.csv", "out.pipe", "out.jdx"], bruker)
    sources["varian"] = datasets.varian(scratch / "v", NOISY)
    sources["out.nii.gz"] = datasets.nifti(scratch / "a.nii", NOISY.reshape(1, 1, 1, -1))
    for name, source in sources.items():
        main(["denoise", str(source), "-o", str(folder / name), "--max-lines", "3"])
    series = cv.read(datasets.bruker(scratch / "2", SERIES))
    for name in SERIES_OUTPUTS:
        cv.write(folder / name, series.with_fid(SERIES, {"joint": True}))
    (folder / "result.pickle").write_bytes(pickle.dumps(cv.denoise(NOISY, max_lines=3)))


if __name__ == "__main__":
    release = Path(__file__).with_name(cv.__version__)
    release.mkdir(exist_ok=True)
    entries = [f"{json.dumps(key)}: {json.dumps(value)}" for key, value in python_interface().items()]
    (release / "python.json").write_text("{\n" + ",\n".join(entries) + "\n}\n")
    (release / "command.json").write_text(json.dumps(command_interface(), indent=0) + "\n")
    taken = [seed for seed in range(inputs.COUNT) if inputs.is_taken(seed)]
    (release / "inputs.json").write_text(json.dumps(taken) + "\n")
    with tempfile.TemporaryDirectory() as temporary:
        _write_outputs(release, Path(temporary))
