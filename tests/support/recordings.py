"""Recordings of real arrays, which may lie beside the project. The benchmarks read them too."""

import csv
from pathlib import Path

import numpy as np
import scipy.io
from gnuradio import coprime

FOLDER = Path(__file__).resolve().parents[3] / "shared" / "data"
USRP_SPACING = 0.4583
USRP_OPTIONS = (
    f"--positions 0,1,3 --spacing {USRP_SPACING} --pilot 250:750 --start 1000 "
    "--snapshots 1000 --json"
)
RADAR_TARGETS = (0, 7)


def _truth(folder):
    return csv.DictReader((folder / "truth.csv").read_text().splitlines())


def usrp_captures(folder):
    """The files of positions 0, 1 and 3 and the true angle, for each of the 60 captures."""
    return [
        ([folder / f"{row['capture']}.rx{rx}.dat" for rx in (1, 2, 4)], float(row["angle_deg"]))
        for row in _truth(folder)
    ]


def usrp_responses(folder):
    """The line of four, its response to each capture's transmitter, and their angles."""
    array, responses, angles = coprime.LinearArray(range(4), USRP_SPACING), [], []
    for row in _truth(folder):
        files = [folder / f"{row['capture']}.rx{rx}.dat" for rx in (1, 2, 3, 4)]
        x = np.array([np.fromfile(file, np.complex64) for file in files])
        pilot, target = (
            np.linalg.svd(part, False)[0][:, 0] for part in (x[:, 250:750], x[:, 1000:])
        )
        responses.append(2 * (target / pilot) / np.linalg.norm(target / pilot))
        angles.append(float(row["angle_deg"]))
    return array, np.transpose(responses), np.array(angles)


def bluetooth_line(folder):
    """Each capture on four patches in a row: the array, covariance, snapshots and true angle."""
    data, line = np.load(folder / "captures.npz"), slice(4, 8)
    places = data["positions_m"][line, 0] - data["positions_m"][4, 0]
    sines = np.sin(np.radians(data["angles_deg"])) * np.cos(np.radians(data["elevations_deg"]))
    frequencies = np.broadcast_to(data["frequency"], sines.shape)
    arrays = [coprime.LinearArray.from_metres(places, frequency) for frequency in frequencies]
    columns = data["covariances"][:, line, line], data["snapshots"], np.degrees(np.arcsin(sines))
    return list(zip(arrays, *columns, strict=True))


def radar_samples(folder, array):
    """A snapshot for each place of the array along the radar's 86 elements."""
    elements = scipy.io.loadmat(folder / "realData_demo.mat")["bv_final"][0]
    return elements[np.add.outer(array.positions, np.arange(len(elements) - array.aperture))]
