"""Writing SigMF recordings, collections and archives."""

import logging
import tarfile
import time
import weakref
from collections.abc import Sequence
from pathlib import Path
from typing import NamedTuple

import numpy as np

from ..dsp.geometry import LinearArray
from . import sigmf_metadata
from .files import atomic
from .raw import SampleType
from .recording import Capture, Time
from .sigmf_files import DATA, META, sigmf_package
from .writers import RawWriter

log = logging.getLogger(__name__)


class SigmfSettings(NamedTuple):
    datatype: SampleType
    array: LinearArray
    rate: float | None
    heading: float | None
    description: str


class SigmfWriter(RawWriter):
    """A recording, or a collection of one for each channel.

    The metadata are kept up to date as it goes, so a killed process leaves a readable recording.
    """

    def __init__(self, stems: list[Path], collection: Path | None, settings: SigmfSettings) -> None:
        self._sigmf = sigmf_package()
        datatype, self._array, self._rate, self._heading, self._description = settings
        super().__init__([Path(f"{stem}{DATA}") for stem in stems], datatype)
        self.metadata_paths = [Path(f"{stem}{META}") for stem in stems]
        self._collection = collection
        self._captures = [Capture(frequency=self._array.frequency)]
        self._write_metadata()

    def begin_capture(
        self, time: Time | None, frequency: float | None, rate: float | None, gap: bool = False
    ) -> None:
        if self.length and rate and self._rate and rate != self._rate:
            log.warning("the sample rate changed to %g Hz, which SigMF cannot note", rate)
        elif rate:
            self._rate = rate
        earlier = [capture for capture in self._captures[-1:] if capture.start < self.length]
        gap = gap or (not earlier and self._captures[-1].gap)
        self._captures[-1:] = [*earlier, Capture(self.length, time, frequency, gap)]
        self._unsaved = True

    def write(self, streams: Sequence[np.ndarray]) -> None:
        # At most once a second, lest a radio that overflows be slowed further.
        if self._unsaved and (not self.length or time.monotonic() > self._saved_at + 1):
            self._write_metadata()
        super().write(streams)

    def finish(self) -> None:
        self._write_metadata()

    def _write_metadata(self) -> None:
        self._unsaved, self._saved_at = False, time.monotonic()
        geometry = sigmf_metadata.geometry_fields(self._array, self._captures[0].frequency)
        captures = [sigmf_metadata.capture_fields(c, self._rate) for c in self._captures]
        for capture in captures:
            capture[sigmf_metadata.GEOMETRY] = geometry
            if self._heading is not None:
                capture["spatial:aperture_azimuth"] = self._heading
        for index, path in enumerate(self.metadata_paths):
            fields = {
                "core:datatype": self.datatype.name,
                "core:num_channels": self._array.channels // len(self.paths),
                "core:recorder": "gr-coprime",
                "core:extensions": sigmf_metadata.EXTENSIONS,
                "spatial:num_elements": self._array.channels,
                "spatial:channel_index": index,
            }
            optional = {
                "core:sample_rate": self._rate,
                "core:description": self._description,
                "core:collection": self._collection and self._collection.stem,
            }
            fields.update({key: value for key, value in optional.items() if value})
            document = {"global": fields, "captures": captures, "annotations": []}
            self._dump(self._sigmf.SigMFFile(document), path)
        if self._collection:
            names = [path.name for path in self.metadata_paths]
            collection = self._sigmf.SigMFCollection(names, base_path=self._collection.parent)
            collection.set_collection_field("core:extensions", sigmf_metadata.EXTENSIONS)
            collection.set_collection_field(sigmf_metadata.GEOMETRY, geometry)
            self._dump(collection, self._collection)

    @staticmethod
    def _dump(document: object, path: Path) -> None:
        with atomic(path, overwrite=True) as scratch:
            scratch.write_text(f"{document}\n", encoding="utf-8")


class ArchiveWriter(SigmfWriter):
    """Records beside the archive and packs on ``finish``. Until then, the loose files are whole."""

    def __init__(self, path: Path, settings: SigmfSettings) -> None:
        super().__init__([path], None, settings)
        self._path = path
        self._tidy: weakref.finalize | None = None

    def write(self, streams: Sequence[np.ndarray]) -> None:
        if self._tidy:
            self._tidy.detach()
        super().write(streams)

    def finish(self) -> None:
        super().finish()
        stem, loose = self._path.stem, [*self.metadata_paths, *self.paths]
        with atomic(self._path, overwrite=True) as scratch, tarfile.open(scratch, "w") as archive:
            for path in loose:
                archive.add(path, f"{stem}/{stem}{path.suffix}")
        self._tidy = weakref.finalize(self, _remove, loose)


def _remove(paths: list[Path]) -> None:
    for path in paths:
        path.unlink(missing_ok=True)
