"""Every kind of record survives each of its forms whole."""

import csv
import dataclasses
import importlib.util

import numpy as np
import pytest
from gnuradio import coprime
from gnuradio.coprime.blocks.plumbing import messages
from gnuradio.coprime.dsp import records
from gnuradio.coprime.dsp.band.outages import CAUSES
from gnuradio.coprime.dsp.estimation.verdict import CHECKS
from gnuradio.coprime.dsp.reports import report_from
from gnuradio.coprime.dsp.tracking.tracks import TrackReport
from gnuradio.coprime.io.outputs import bearing_csv


def random_estimate(rng):
    count = rng.integers(4)

    def maybe(value, otherwise=None):
        return value if rng.random() < 0.6 else otherwise

    def lists(how_many):
        return rng.uniform(0.01, 60, (how_many, count))

    echoes = [coprime.Echo(int(k), *rng.uniform(-50, 50, 3)) for k in range(count) for _ in "ab"]
    estimate = coprime.Estimate(
        np.sort(rng.uniform(-90, 90, count)),
        lists(1)[0],
        maybe(lists(1)[0], np.full(count, np.nan)),
        *maybe(rng.random(2).tolist(), [np.nan, np.nan]),
        frame=int(rng.integers(2**40)),
        time=maybe(1.7e9 * rng.random()),
        frequency=maybe(1e9 * rng.random()),
        calibration_stale=bool(rng.random() < 0.3),
        finished=bool(rng.random() < 0.7),
        echoes=tuple(echo for echo in echoes if rng.random() < 0.3),
        **maybe(dict(zip(("elevations", "elevation_stds"), lists(2), strict=True)), {}),
        view=maybe((-180.0, 180.0), (-90.0, 90.0)),
        heading=maybe(360 * rng.random()),
        **maybe({"latitude": rng.uniform(-90, 90), "longitude": rng.uniform(-180, 180)}, {}),
        station=str(rng.choice(["", "Roof", "1,250", "true", '=1+"2"', "'-a", "{Zürich}; <b>~"])),
        **maybe({"confidences": rng.random(count), "k_factors_db": lists(1)[0] - 10}, {}),
    )
    for check in rng.choice(list(CHECKS), rng.integers(3)):
        estimate = estimate.failing(check)
    return estimate


def random_report(rng, kind):
    estimate = random_estimate(rng)
    if kind == "frame":
        return estimate
    if kind == "emission":
        return coprime.Emission(*rng.uniform(1, 1e4, 5).tolist(), estimate)
    if kind == "event":
        return coprime.Event(*rng.uniform(1, 1e4, 5).tolist(), estimate, rng.uniform(-90, 90))
    if kind == "outage":
        cause, numbers = str(rng.choice(list(CAUSES))), rng.uniform(1, 1e4, 5).tolist()
        return coprime.Outage.of(cause, *numbers, int(rng.integers(300)))
    tracks = [
        coprime.Track(
            n + 1, angle, *rng.random(4), *rng.choice([None, 1e5 * rng.random()], 2), 0.5, sure
        )
        for n, (angle, sure) in enumerate(zip(estimate.angles, estimate.confidences, strict=True))
    ]
    return TrackReport.of(tracks, estimate.frame, rng.random(), estimate)


@pytest.mark.parametrize("kind", records.KINDS)
@pytest.mark.parametrize("form", ["dictionary", "message", "jsonl", "csv"])
def test_a_record_comes_back_whole(rng, tmp_path, kind, form):
    reports = [random_report(rng, kind) for _ in range(100)]
    if form == "dictionary":
        back = [report_from(report.as_dict()) for report in reports]
    elif form == "message":
        back = [messages.decode_report(messages.encode_report(report)) for report in reports]
    else:
        coprime.BearingLog(tmp_path / f"log.{form}").write(reports)
        back = list(map(report_from, coprime.read_bearing_log(tmp_path / f"log.{form}")))
    assert list(map(type, back)) == list(map(type, reports))
    np.testing.assert_equal(*([dataclasses.asdict(r) for r in each] for each in (back, reports)))


@pytest.mark.parametrize("confidence", [-0.1, 95])
def test_a_confidence_that_is_no_probability_is_refused(confidence):
    with pytest.raises(ValueError, match="confidences must be from 0 to 1"):
        coprime.Estimate.from_dict({"angles_deg": [5], "confidences": [confidence]})


@pytest.mark.parametrize("text", ["=1+1", "'=1", 'a "b", c; d', "-3 dB"])
def test_a_reason_stays_text_in_a_spreadsheet(tmp_path, text):
    result = coprime.Estimate.from_dict({"angles_deg": [5], "doubts": ["dc"], "reasons": [text]})
    coprime.BearingLog(tmp_path / "log.csv").write([result])
    [row] = csv.DictReader((tmp_path / "log.csv").read_text().splitlines())
    assert row["reasons"][0] not in "=+-@"
    assert [each["reasons"] for each in coprime.read_bearing_log(tmp_path / "log.csv")] == [[text]]


@pytest.mark.parametrize(
    ("values", "cut", "is_whole"),
    [
        ({"angles_deg": [5.0], "firsts": [0.5], "seconds": [-12.5]}, 0, True),
        ({"angles_deg": [5.0], "firsts": [0.5], "seconds": [-12.5]}, 1, False),
        ({"angles_deg": [5.0], "firsts": [0.5], "seconds": [-12.5]}, 2, False),
        ({"angles_deg": [5.0], "firsts": [0.5], "seconds": [-12.5]}, 5, False),
        ({"angles_deg": [5.0]}, 0, True),
        ({"angles_deg": []}, 0, True),
    ],
)
def test_the_end_of_a_csv_row_follows_from_the_last_key(monkeypatch, values, cut, is_whole):
    version = records.VERSION + 1
    added = [
        records.Field(key, records.NUMBERS, version, is_sparse=True)
        for key in ("firsts", "seconds")
    ]
    monkeypatch.setattr(records, "FIELDS", (*records.FIELDS, *added))
    monkeypatch.setattr(records, "VERSION", version)
    later = importlib.util.module_from_spec(bearing_csv.__spec__)
    bearing_csv.__spec__.loader.exec_module(later)

    fields = coprime.Estimate.from_dict({"angles_deg": values["angles_deg"]}).as_dict()
    [row] = later.lines(fields | values | {"version": version, "logged_utc": "2026-01-05T10:00"})
    assert later.is_whole(row[: len(row) - cut]) == is_whole
