"""The manual's figures on recordings of real arrays."""

import contextlib
import io
import json
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np
from gnuradio import coprime
from gnuradio.coprime import cli

from support import recordings
from support.real_signals import is_false_claim, is_wrong


def usrp(folder: Path) -> Iterator[list[str]]:
    yield [
        "Settings",
        "Count of 1",
        "Median error",
        "90th percentile",
        "Within 2 std",
        "Trusted",
        "False claims",
    ]
    settings = {
        "Selection, one source": "--sources 1 --no-refine --combiner selection",
        "Averaging, one source": "--sources 1 --no-refine --combiner averaging",
        "MMSE, one source": "--sources 1 --no-refine --combiner mmse",
        "The defaults": "",
    }
    for name, options in settings.items():
        scores = [
            _score(_estimate(files, options), truth)
            for files, truth in recordings.usrp_captures(folder)
        ]
        counts, errors, stds, trusted, false = np.transpose(scores)
        yield [
            name,
            f"{np.sum(counts == 1)} of {len(counts)}",
            f"{np.median(errors):.2f}",
            f"{np.quantile(errors, 0.9):.1f}",
            f"{np.mean(errors <= 2 * stds):.0%}",
            f"{trusted.sum():.0f}",
            f"{false.sum():.0f}",
        ]


def bluetooth(folder: Path) -> Iterator[list[str]]:
    yield ["Count", "Captures", "With a wrong bearing", "Trusted", "False claims"]
    captures = recordings.bluetooth_line(folder)
    for name, count in {"Automatic": None, "Given as 1": 1}.items():
        rows = []
        for array, covariance, snapshots, truth in captures:
            found = coprime.Receiver(array, snapshots, count)(covariance[None])[0]
            rows.append((is_wrong(found, [truth]), found.trusted, is_false_claim(found, [truth])))
        yield [name, str(len(rows)), *map(str, np.sum(rows, axis=0))]


def radar(folder: Path) -> Iterator[list[str]]:
    yield ["Array", "MMSE, given the count", "Refined, given the count", "Automatic count"]
    for m, n in ((2, 3), (2, 5)):
        array = coprime.LinearArray.coprime(m, n)
        samples = recordings.radar_samples(folder, array)
        found = [coprime.estimate_doa(samples, array, 2, refine=each) for each in (False, True)]
        bearings = [", ".join(f"{angle:.2f}" for angle in each.angles) for each in found]
        yield [f"({m},{n})", *bearings, str(len(coprime.estimate_doa(samples, array).angles))]


def bluetooth_board(folder: Path) -> Iterator[list[str]]:
    yield ["Elements", "Median error", "90th percentile", "Plain MUSIC's", "Trusted"]
    for name, elements in {"All 16": list(range(16)), "Six": [0, 1, 3, 4, 12, 15]}.items():
        ours, music, trusted = recordings.bluetooth_errors(
            recordings.bluetooth_board(folder, elements)
        )
        (median, tail), theirs = np.quantile([ours, music], [0.5, 0.9], axis=1).T
        plain = "{:.2f}, {:.1f}".format(*theirs)
        yield [name, f"{median:.2f}", f"{tail:.1f}", plain, f"{trusted.sum():.0f} of {len(ours)}"]


def lofar(folder: Path) -> Iterator[list[str]]:
    yield ["Snapshots", "Cas A", "Cyg A", "The Sun", "Doubts"]
    array, covariance, *truth = recordings.lofar(folder)
    for snapshots in (1000, 2000, 195_312):
        found = coprime.Receiver(array, snapshots, 3)(covariance[None])[0]
        errors = [
            recordings.great_circle(found.angles, found.elevations, *source).min()
            for source in zip(*truth, strict=True)
        ]
        cells = [f"{error:.2f}" if error < 10 else "Not found" for error in errors]
        yield [str(snapshots), *cells, ", ".join(found.doubts)]


TABLES = [
    ("usrp-916mhz", usrp),
    ("bluetooth-4x4", bluetooth),
    ("radar-86", radar),
    ("bluetooth-4x4", bluetooth_board),
    ("lofar-48", lofar),
]


def _estimate(files: list[Path], options: str) -> dict[str, Any]:
    words = ["estimate", *map(str, files), *recordings.USRP_OPTIONS.split(), *options.split()]
    out, err = io.StringIO(), io.StringIO()  # every capture warns that its pilot is a tone
    with contextlib.redirect_stdout(out), contextlib.redirect_stderr(err):
        status = cli.main(words)
    if status:
        raise RuntimeError(err.getvalue())
    return json.loads(out.getvalue())


def _score(frame: dict[str, Any], truth: float) -> tuple[int, float, float, bool, bool]:
    """The count, the strongest bearing's error and std, and the verdict. No bearing is worst."""
    if not frame["valid"]:
        return 0, 180, 0, False, False
    strongest = np.argmax(frame["powers"])
    error = abs(frame["angles_deg"][strongest] - truth)
    verdict = frame["trusted"], is_false_claim(coprime.Estimate.from_dict(frame), [truth])
    return len(frame["angles_deg"]), error, frame["stds_deg"][strongest], *verdict
