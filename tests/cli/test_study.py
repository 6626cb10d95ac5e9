import csv
from pathlib import Path

import numpy as np
import pytest
from gnuradio.coprime.study.plan import paper_plan
from gnuradio.coprime.study.scoring import angle_errors
from gnuradio.coprime.study.trials import Scenario, run_trials

from support import data

OWN = "study --positions 0,1,4,6 --prior uniform:-45,30 --sources 2 --snr-db 5 --snapshots 10,100"


@pytest.mark.parametrize("row", data.paper_rows())
def test_nmse_matches_the_independent_values(row):
    scenario = Scenario(row["array"], row["prior"], row["sources"], row["snapshots"])
    nmse = run_trials(scenario, 4000, 0, ["selection", "averaging", "mmse"], angles=False).nmse
    assert len(nmse) == 3
    for name, values in nmse.items():
        assert values.mean() == pytest.approx(row[f"nmse_{name}"], rel=0.1)


def test_the_papers_figures_cover_its_24_scenarios(command):
    assert len(paper_plan().scenarios) == 24
    written = command("study --trials 3 --workers 1").out.split()
    assert {Path(path).stem for path in written} == {
        "densities",
        "cdf-2-3",
        "cdf-2-5",
        "nmse",
        "rmse",
    }
    assert all(Path(path).stat().st_size > 1000 for path in written)


def test_results_do_not_depend_on_the_workers_and_are_never_overwritten(command):
    for workers in (1, 2):
        assert command(OWN, f"--trials 300 --workers {workers} -o run{workers}").status == 0
    for name in ("cdf.csv", "nmse.csv", "rmse.csv"):
        assert Path("run1", name).read_text() == Path("run2", name).read_text()
    rows = csv.DictReader(Path("run1/nmse.csv").read_text().splitlines())
    nmse = {(row["estimator"], row["snapshots"]): float(row["nmse"]) for row in rows}
    assert nmse["averaging", "10"] / nmse["averaging", "100"] == pytest.approx(10, rel=0.25)
    assert "already exists" in command(OWN, "-o run1").refusal


def test_a_source_that_was_not_found_is_scored_against_the_nearest_that_was():
    truth = np.array([-10.0, 0.0, 30.0])
    assert angle_errors(truth, np.array([-6, 31, np.nan])).tolist() == [4, -6, 1]
    assert angle_errors(truth, np.array([np.nan]), fallback=5).tolist() == [15, 5, -25]
