"""Reference values, and measured recordings where a copy lies beside the project."""

import csv
import re
from pathlib import Path

import numpy as np
import pytest
from gnuradio import coprime

ROOT = Path(__file__).resolve().parents[2]
USRP_SPACING = 0.4583


def measured(name):
    path = ROOT.parent / "shared" / "data" / name
    if not path.exists():
        pytest.skip(f"the measured data set {name} is not part of the project, and is not here")
    return path


def usrp_captures():
    """The files of positions 0, 1 and 3 and the true angle, for each of the 60 captures."""
    folder = measured("usrp-916mhz")
    return [
        ([folder / f"{row['capture']}.rx{rx}.dat" for rx in (1, 2, 4)], float(row["angle_deg"]))
        for row in csv.DictReader((folder / "truth.csv").read_text().splitlines())
    ]


def paper_rows():
    """The paper's scenarios, from an independent implementation: powers of 10, noise of 1."""
    priors = {"uniform": coprime.UniformPrior, "truncnorm": coprime.TruncatedNormalPrior}
    rows = []
    for row in csv.DictReader((ROOT / "tests/data/paper-values.csv").read_text().splitlines()):
        label = "-".join(row[key] for key in ("m", "n", "sources", "prior", "snapshots"))
        kind, *numbers = re.split("[(,]", row.pop("prior").rstrip(")"))
        values = {key: float(value) for key, value in row.items()}
        values.update(
            array=coprime.LinearArray.coprime(values["m"], values["n"]),
            prior=priors[kind](*np.array(numbers, float)),
            sources=int(row["sources"]),
            snapshots=int(row["snapshots"]),
        )
        rows.append(pytest.param(values, id=label))
    return rows
