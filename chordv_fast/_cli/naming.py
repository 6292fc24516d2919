"""Where each input's results go."""

from argparse import Namespace
from collections import Counter
from pathlib import Path
from typing import NamedTuple

from .._files.output import RawData, is_replaceable
from .._files.reading import data_set, holds_our_record
from .._files.recording import BadFileError
from .._files.writing import FOLDER_FORMATS, output_format
from .._recording import Recording

_SUFFIXES = {"Bruker": "", "Varian": ".fid", "NMRPipe": ".fid"}
_SUFFIXES |= {"NIfTI-MRS": ".nii.gz", "LCModel": ".raw", "text": ".csv"}
_EXPERIMENT_OFFSET = 1000  # TopSpin opens numbered experiments only


class Targets(NamedTuple):
    output: Path
    format: str
    plot: Path | None
    peaks: Path | None
    integrals: Path | None
    spectrum: Path | None


class Naming:
    def __init__(self, arguments: Namespace) -> None:
        self._arguments = arguments
        self._sources = {path: data_set(path).resolve() for path in arguments.inputs}
        self._many = len(arguments.inputs) > 1 or arguments.recursive
        self._stem_counts = Counter(map(_stem, set(self._sources.values())))
        self._raw = RawData(self._sources.values())
        self._claimed: set[Path] = set()

    def claim(self, path: Path, recording: Recording) -> Targets:
        """Return the targets of one input, all checked, before any work is done."""
        arguments, source = self._arguments, self._sources[path]
        self._raw.add(recording._origin.path if recording._origin else source)
        label = self._label(source)
        suffix = _SUFFIXES.get(recording._origin.format if recording._origin else "", ".npy")
        output = self._output(source, label, suffix)
        chosen = output_format(output, recording, arguments.format)
        files = arguments.plot, arguments.peaks, arguments.integrals, arguments.spectrum
        tag = f"_{label.replace('/', '_')}" * self._many
        reports = [file and file.with_stem(file.stem + tag) for file in files]
        for target in filter(None, (output, *reports)):
            if target.resolve() in self._claimed:
                raise BadFileError(target, "two outputs of this run would have this name")
            self._raw.check_target(target, target is output and chosen in FOLDER_FORMATS, arguments.force)
            self._claimed.add(target.resolve())
        if not arguments.output and output.is_dir() and not is_replaceable(output):
            raise BadFileError(output, "it may be raw data, so even --force replaces it only if -o names it")
        return Targets(output, chosen, *reports)

    def is_done(self, path: Path) -> bool:
        """Return whether an output of ours stands where this input's would go. The input is not read."""
        source = self._sources[path]
        suffixes = ("", ".fid", ".npy") if source.is_dir() else {*_SUFFIXES.values(), ".npy"} - {""}
        outputs = (self._output(source, self._label(source), suffix) for suffix in suffixes)
        return any(output.exists() and holds_our_record(output) for output in outputs)

    def _label(self, source: Path) -> str:
        """Return the output's name within -o. In a tree that is the input's place, which never changes."""
        stem, roots = _stem(source), (root.resolve() for root in self._arguments.roots)
        if self._arguments.recursive:
            root = next((root for root in roots if root in source.parents), source.parent)
            top = root.parent if len(self._arguments.roots) > 1 else root
            return (source.parent.relative_to(top) / stem).as_posix()
        return stem if self._stem_counts[stem] == 1 else f"{source.parent.name}_{stem}"

    def _output(self, source: Path, label: str, suffix: str) -> Path:
        arguments = self._arguments
        if arguments.output and not self._many:
            return arguments.output
        suffix = f".{arguments.format.replace('jcamp', 'jdx')}" if arguments.format else suffix
        if arguments.output:
            return arguments.output / (label + suffix)
        if not suffix and source.name.isdecimal():
            return source.with_name(str(int(source.name) + _EXPERIMENT_OFFSET))
        return source.with_name(f"{_stem(source)}_denoised{suffix}")


def _stem(source: Path) -> str:
    if source.is_dir():
        return source.name.removesuffix(".fid")
    return Path(source.name.removesuffix(".gz")).stem.removesuffix(".fid")
