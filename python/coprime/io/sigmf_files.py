"""Finding the files of a SigMF recording, collection or archive, and reading their samples."""

import os
from pathlib import Path
from types import ModuleType
from typing import Any

import numpy as np

from . import sigmf_metadata
from .archives import Archive
from .members import Member
from .raw import SampleType, whole_samples
from .recording import Recording, Track
from .text import check_size, decode, parse_json

META, DATA, COLLECTION, ARCHIVE = ".sigmf-meta", ".sigmf-data", ".sigmf-collection", ".sigmf"
LOOSE = (META, DATA, COLLECTION)
METADATA_BYTES = 256 * 2**20  # of each file, for the reader and the writer alike


def sigmf_package() -> ModuleType:
    try:
        import sigmf
    except ImportError as error:
        raise ImportError("SigMF needs the sigmf package: pip install sigmf") from error
    return sigmf


def _json(file: Member) -> dict[str, Any]:
    check_size(file.size, file.name, METADATA_BYTES)
    text = decode(file.read(0, file.size), file.name, METADATA_BYTES)
    return parse_json(text, file.name, repeated=sigmf_metadata.GEOMETRY)


class _Folder:
    def __init__(self, path: Path) -> None:
        self._path = path

    def find(self, name: str) -> Member:
        return Member.of(self._path / name)


def open_sigmf(path: Path, rate: float | None = None) -> Recording:
    """``rate`` is for metadata that state none."""
    return _open(_Folder(path.parent), path.name, rate)


def open_archive(archive: Archive, rate: float | None = None) -> Recording:
    for suffix in (COLLECTION, META):
        names = [name for name in archive.entries if name.endswith(suffix)]
        if len(names) == 1:
            return _open(archive, names[0], rate)
    raise ValueError(
        f"{archive.file.name}: expected one SigMF recording or one collection; unpack it and choose"
    )


def _open(place: _Folder | Archive, name: str, rate: float | None) -> Recording:
    if not name.endswith(COLLECTION):
        return _open_recording(place, Path(name).stem, rate)[1]
    member = place.find(name)
    document = _json(member)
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
    place: _Folder | Archive, stem: str, rate: float | None
) -> tuple[int | None, Recording]:
    """The index of the recording's first channel in its array, and the recording."""
    meta = place.find(stem + META)
    document = _json(meta)
    with sigmf_metadata.blamed_on(meta.name):
        layout = sigmf_metadata.read_layout(document)
    data = place.find(layout.dataset or stem + DATA)
    data = data.part(layout.header, data.size - layout.header - layout.trailer)
    recording = Recording.of(_track(data, layout.datatype, layout.channels))
    with sigmf_metadata.blamed_on(meta.name):
        return layout.channel_index, sigmf_metadata.described(recording, document, rate)


def _track(data: Member, datatype: SampleType, channels: int) -> Track:
    step = channels * datatype.size
    length = whole_samples(data.name, max(data.size, 0), step)
    # The package gets only what decides the samples, so a slip elsewhere cannot stop it.
    fields = {"core:datatype": datatype.name, "core:num_channels": channels}
    file = sigmf_package().SigMFFile(global_info=fields)
    if length:
        place = {"offset": data.offset, "size_bytes": length * step}
        file.set_data_file(os.fspath(data.path), skip_checksum=True, **place)

    def read(start: int, count: int, _: Member = data) -> np.ndarray:  # keeps an unpacked file
        return file.read_samples(start, count).reshape(-1, channels).T

    return Track(data.name, channels, length, read)
