"""Reference values, and measured recordings where a copy lies beside the project."""

import csv
import re
from pathlib import Path

import numpy as np
import pytest
from gnuradio import coprime

from . import recordings

ROOT = Path(__file__).resolve().parents[2]


def measured(name):
    path = recordings.FOLDER / name
    if not path.exists():
        pytest.skip(f"the measured data set {name} is not part of the project, and is not here")
    return path


def usrp_captures():
    return recordings.usrp_captures(measured("usrp-916mhz"))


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
