"""Creating a recording. The name of the file chooses its format."""

from pathlib import Path

from ..dsp import checks
from ..dsp.arrays.base import Array
from .files import PathLike, check_writable
from .raw import SampleType
from .sigmf_files import ARCHIVE, COLLECTION, DATA, META
from .sigmf_writers import ArchiveWriter, SigmfSettings, SigmfWriter
from .writers import MatWriter, NpyWriter, RawWriter


def create_recording(
    path: PathLike,
    array: Array,
    sample_rate: float | None = None,
    datatype: str = "cf32_le",
    overwrite: bool = False,
    heading: float | None = None,
    description: str = "",
) -> RawWriter:
    """A writer with ``write(streams)`` and ``finish()``.

    Args:
        path: ends in .sigmf-meta (or in nothing), .sigmf-collection, .sigmf, .npy or .mat. Any
            other name is raw: interleaved, or a file a channel if it holds ``{channel}``.
        array: the antennas.
        sample_rate: in hertz.
        datatype: of SigMF and raw files, by its SigMF name.
        overwrite: whether files may exist already.
        heading: where the angle 0 points, in degrees clockwise from north.
        description: free text for SigMF.
    """
    target, sample_type = Path(path).expanduser(), SampleType(datatype)
    settings = SigmfSettings(
        sample_type,
        array,
        sample_rate and checks.positive("sample_rate", sample_rate),
        None if heading is None else checks.number("heading", heading),
        description,
    )

    def claim(*names: PathLike) -> list[Path]:
        return [check_writable(name, overwrite) for name in names]

    def claim_sigmf(*stems: Path) -> list[Path]:
        claim(*(f"{stem}{suffix}" for stem in stems for suffix in (META, DATA)))
        return list(stems)

    if "{channel}" in str(target):
        names = (str(target).replace("{channel}", str(c)) for c in range(array.channels))
        return RawWriter(claim(*names), sample_type)
    if target.suffix in ("", META, DATA):
        return SigmfWriter(claim_sigmf(target.with_suffix("")), None, settings)
    claim(target)
    if target.suffix == COLLECTION:
        stems = (target.with_name(f"{target.stem}-{c}") for c in range(array.channels))
        return SigmfWriter(claim_sigmf(*stems), target, settings)
    if target.suffix == ARCHIVE:
        return ArchiveWriter(claim_sigmf(target)[0], settings)
    if target.suffix in (".npy", ".mat"):
        return (NpyWriter if target.suffix == ".npy" else MatWriter)(target, array.channels)
    return RawWriter([target], sample_type)
