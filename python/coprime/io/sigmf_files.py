"""Finding the files of a SigMF recording, collection or archive, and reading their samples."""

import dataclasses
import errno
import tarfile
from dataclasses import dataclass
from pathlib import Path, PurePosixPath
from types import ModuleType
from typing import Any

from ..dsp import checks, limits
from . import sigmf_metadata
from .raw import SampleType, whole_samples
from .recording import Recording, Track
from .text import check_size, decode, parse_json

META, DATA, COLLECTION, ARCHIVE = ".sigmf-meta", ".sigmf-data", ".sigmf-collection", ".sigmf"
SUFFIXES = (META, DATA, COLLECTION, ARCHIVE)
METADATA_BYTES = 256 * 2**20  # of each file, for the reader and the writer alike


def sigmf_package() -> ModuleType:
    try:
        import sigmf
    except ImportError as error:
        raise ImportError("SigMF needs the sigmf package: pip install sigmf") from error
    return sigmf


@dataclass(frozen=True)
class _Member:
    """A file on disk, or one inside an archive, which is then read in place."""

    name: str
    path: Path
    offset: int
    size: int

    def json(self) -> dict[str, Any]:
        check_size(self.size, self.name, METADATA_BYTES)
        with self.path.open("rb") as file:
            file.seek(self.offset)
            text = decode(file.read(self.size), self.name, METADATA_BYTES)
        return parse_json(text, self.name, repeated=sigmf_metadata.GEOMETRY)


class _Folder:
    def __init__(self, path: Path) -> None:
        self._path = path

    def find(self, name: str) -> _Member:
        path = self._path / name
        return _Member(str(path), path, 0, path.stat().st_size)


class _Archive:
    def __init__(self, path: Path) -> None:
        self._path = path
        self.members: dict[str, _Member] = {}
        try:
            with tarfile.open(path, "r:") as archive:
                for count, entry in enumerate(archive):
                    checks.whole(f"{path}: the files", count, high=8 * limits.RECORDING_CHANNELS)
                    name = PurePosixPath(entry.name).name
                    if entry.isfile() and not entry.issparse() and not name.startswith("._"):
                        member = _Member(f"{path}/{name}", path, entry.offset_data, entry.size)
                        if self.members.setdefault(name, member) is not member:
                            raise ValueError(f"{path}: holds {name} twice; unpack it and choose")
        except tarfile.TarError as error:
            raise ValueError(f"{path}: not a whole, uncompressed SigMF archive: {error}") from None

    def find(self, name: str) -> _Member:
        if name not in self.members:
            raise FileNotFoundError(errno.ENOENT, f"holds no {name}", str(self._path))
        return self.members[name]


def open_sigmf(path: Path, rate: float | None = None) -> Recording:
    """``rate`` is for metadata that state none."""
    if path.suffix != ARCHIVE:
        return _open(_Folder(path.parent), path.name, rate)
    archive = _Archive(path)
    for suffix in (COLLECTION, META):
        names = [name for name in archive.members if name.endswith(suffix)]
        if len(names) == 1:
            return _open(archive, names[0], rate)
    raise ValueError(f"{path}: expected one recording or one collection; unpack it and choose")


def _open(place: _Folder | _Archive, name: str, rate: float | None) -> Recording:
    if not name.endswith(COLLECTION):
        return _open_recording(place, Path(name).stem, rate)[1]
    member = place.find(name)
    document = member.json()
    with sigmf_metadata.blamed_on(member.name):
        streams, geometry = sigmf_metadata.read_collection(document)
    parts = [_open_recording(place, stream.removesuffix(META), rate) for stream in streams]
    indices = [index for index, _ in parts]
    if len(set(indices)) == len(parts) and None not in indices:
        parts.sort(key=lambda part: part[0] or 0)
    whole = Recording.side_by_side([recording for _, recording in parts])
    with sigmf_metadata.blamed_on(member.name):
        return sigmf_metadata.with_collection_geometry(whole, geometry)


def _open_recording(
    place: _Folder | _Archive, stem: str, rate: float | None
) -> tuple[int | None, Recording]:
    """The index of the recording's first channel in its array, and the recording."""
    meta = place.find(stem + META)
    document = meta.json()
    with sigmf_metadata.blamed_on(meta.name):
        layout = sigmf_metadata.read_layout(document)
    data = place.find(layout.dataset or stem + DATA)
    data = dataclasses.replace(
        data, offset=data.offset + layout.header, size=data.size - layout.header - layout.trailer
    )
    recording = Recording.of(_track(data, layout.datatype, layout.channels))
    with sigmf_metadata.blamed_on(meta.name):
        return layout.channel_index, sigmf_metadata.described(recording, document, rate)


def _track(data: _Member, datatype: SampleType, channels: int) -> Track:
    step = channels * datatype.size
    length = whole_samples(data.name, max(data.size, 0), step)
    # The package gets only what decides the samples, so a slip elsewhere cannot stop it.
    fields = {"core:datatype": datatype.name, "core:num_channels": channels}
    file = sigmf_package().SigMFFile(global_info=fields)
    if length:
        size = length * step
        file.set_data_file(data.path, skip_checksum=True, offset=data.offset, size_bytes=size)
    return Track(
        data.name,
        channels,
        length,
        lambda start, count: file.read_samples(start, count).reshape(-1, channels).T,
    )
