"""The keys and types of messages, tags and JSON output, from real runs."""

import contextlib
import io
import json
import logging
import warnings
from unittest import mock

import numpy as np
import pmt
from gnuradio import blocks, coprime
from gnuradio.coprime import cli

from support.flowgraphs import feed, link, run, running, tag, wait_until

from .instances import ARRAY

PMT_TYPES = (
    "bool",
    "uint64",
    "integer",
    "real",
    "symbol",
    "tuple",
    "f64vector",
    "f32vector",
    "vector",
)


def wire_facts(scratch):
    samples = coprime.simulate(ARRAY, [0], 4000, source_powers=100, seed=1)
    front = coprime.calibrator(ARRAY, 1000, max_delay=8)
    stale = coprime.Calibration(np.ones(6), frequency=900e6)
    return {
        "message doa": _message_facts(samples, coprime.doa_estimator(ARRAY, 1000), "doa"),
        "message calibration": _message_facts(samples, front, "calibration", outputs=6),
        "tags of covariance_estimator": _tag_facts(
            samples, coprime.covariance_estimator(ARRAY, 1000, 0, 0, 0.5, stale), 36
        ),
        "tags of calibrator": _tag_facts(samples, coprime.calibrator(ARRAY, 1000), outputs=6),
        "tags of band_selector": _tag_facts(
            samples, coprime.band_selector(ARRAY, 1e6, 1e4, 2e5), outputs=6
        ),
        "output of estimate --json": _json_facts(samples, scratch),
    }


def _type(value):
    return next((name for name in PMT_TYPES if getattr(pmt, f"is_{name}")(value)), "other")


def _radio(samples, block):
    tags = [tag(0, "rx_time", 0), tag(0, "rx_rate", 1e6), tag(0, "rx_freq", 433e6)]
    tags[0].value = pmt.make_tuple(pmt.from_uint64(5), pmt.from_double(0.5))
    return feed(samples, block, tags=tags)


def _message_facts(samples, block, port, outputs=0):
    flowgraph, store = _radio(samples, block), blocks.message_debug()
    link(flowgraph, outputs, block, blocks.null_sink(8))
    flowgraph.msg_connect(block, port, store, "store")
    with running(flowgraph):
        wait_until(store.num_messages)
    items = pmt.dict_items(store.get_message(0))
    pairs = (pmt.nth(index, items) for index in range(pmt.length(items)))
    return sorted(f"{pmt.car(pair)} is {_type(pmt.cdr(pair))}" for pair in pairs)


def _tag_facts(samples, block, length=1, outputs=1):
    flowgraph = _radio(samples, block)
    sinks = [blocks.vector_sink_c(length) for _ in range(outputs)]
    for channel, sink in enumerate(sinks):
        flowgraph.connect((block, channel), sink)
    run(flowgraph)
    return sorted({f"{found.key} is {_type(found.value)}" for found in sinks[0].tags()})


def _json_facts(samples, scratch):
    path = scratch / "scene.sigmf-meta"
    writer = coprime.create_recording(path, ARRAY, 1e6, heading=350)
    writer.write(samples)
    writer.finish()
    with (
        contextlib.redirect_stdout(io.StringIO()) as output,
        warnings.catch_warnings(),  # the command takes over warnings and the log
        mock.patch.object(logging.getLogger("gnuradio.coprime"), "handlers", []),
    ):
        assert cli.main(["estimate", str(path), "--json"]) == 0
    fields = json.loads(output.getvalue().splitlines()[0])
    return sorted(f"{key} is {type(value).__name__}" for key, value in fields.items())
