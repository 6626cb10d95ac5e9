"""Opening a recording by the names of its files."""

import dataclasses
import errno
import logging
import os
from collections.abc import Sequence
from pathlib import Path

from numpy.typing import ArrayLike

from ..dsp import checks, limits
from . import sigmf_files
from .files import PathLike
from .matrix_files import mat_track, npy_track
from .raw import SampleType, raw_track
from .recording import Recording

log = logging.getLogger(__name__)

_NOT_RAW = (".gz", ".xz", ".bz2", ".zip", ".tar", ".npz", ".wav", ".h5", ".csv", ".txt", ".json")


def open_recording(
    files: PathLike | Sequence[PathLike],
    channels: ArrayLike | None = None,
    *,
    datatype: str = "cf32_le",
    interleaved: int = 1,
    variable: str | None = None,
    sample_rate: float | None = None,
    frequency: float | None = None,
) -> Recording:
    """Opens SigMF, .npy, .mat or raw samples. The channels of several files follow each other.

    Args:
        files: one name or several. A name with ``{channel}`` stands for files 0, 1, 2 and so on.
        channels: those to use, counted from 0; None for all.
        datatype: of raw files, by its SigMF name.
        interleaved: the number of channels in each raw file.
        variable: which one of a .mat file holds the samples.
        sample_rate: in hertz, in place of the recording's own.
        frequency: in hertz, in place of the recording's own.
    """
    names = [files] if isinstance(files, str | os.PathLike) else list(files)
    paths = [path for name in names for path in _expand(name)]
    checks.whole("the number of files", len(paths), 1, limits.RECORDING_CHANNELS)
    if len(set(paths)) < len(paths):
        log.warning("%s is given twice", max(paths, key=paths.count))
    raw_channels = checks.whole("interleaved", interleaved, 1, limits.RECORDING_CHANNELS)
    raw_type = SampleType(datatype)
    rate = None if sample_rate is None else checks.positive("sample_rate", sample_rate)
    opened = [_open(path, raw_type, raw_channels, variable, rate) for path in paths]
    recording = Recording.side_by_side(opened)

    captures = recording.captures
    if frequency is not None:
        hertz = checks.frequency(frequency)
        captures = tuple(dataclasses.replace(capture, frequency=hertz) for capture in captures)
    rate = rate or recording.sample_rate
    if rate and captures[0].time is None:
        captures = (dataclasses.replace(captures[0], time=(0, 0.0)), *captures[1:])
    recording = dataclasses.replace(recording, sample_rate=rate, captures=captures)
    return recording if channels is None else recording.select(channels)


def _expand(name: PathLike) -> list[Path]:
    pattern = str(Path(name).expanduser())
    if "{channel}" not in pattern:
        return [Path(pattern)]
    paths = [Path(pattern.replace("{channel}", "0"))]
    while (following := Path(pattern.replace("{channel}", str(len(paths))))).exists():
        paths.append(following)
    return paths


def _open(
    path: Path, datatype: SampleType, interleaved: int, variable: str | None, rate: float | None
) -> Recording:
    if not path.exists() and (meta := Path(f"{path}{sigmf_files.META}")).exists():
        path = meta
    path.stat()  # a missing file is reported as that, whatever its kind
    if not path.is_file():
        raise OSError(errno.EINVAL, "not a regular file", str(path))
    suffix = path.suffix.lower()
    if suffix in _NOT_RAW:
        raise ValueError(f"{path}: {suffix} files are not read; unpack it, or convert it to SigMF")
    if path.suffix in sigmf_files.SUFFIXES:
        return sigmf_files.open_sigmf(path, rate)
    if suffix == ".npy":
        return Recording.of(npy_track(path))
    if suffix == ".mat":
        return Recording.of(mat_track(path, variable))
    return Recording.of(raw_track(path, interleaved, datatype))
