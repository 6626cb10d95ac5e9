"""Channels that stock blocks have shifted, and channels further apart than a buffer."""

import numpy as np
import pytest
from gnuradio import blocks, coprime, gr

from support.flowgraphs import (
    C6,
    collect,
    estimates,
    link,
    near,
    next_results,
    relock,
    run,
    running,
    tag,
)
from support.radio import Radio, delayed, scene, uhd_tags

DELAYS = np.array([0, 5, -9, 30, 2, 0])
UNIT = coprime.Calibration([1] * 6)
AHEAD = {
    "calibrator": lambda: [coprime.calibrator(C6, calibration=UNIT)],
    "band_selector": lambda: [coprime.band_selector(C6, 1e6, 0, 2e5)],
    "nothing": list,
}
LIMITS = {"calibrator": 7900, "band_selector": 65_000, "nothing": 260_000}  # as in the manual


class OneSource(gr.sync_block):
    """Plays all the rows once, each with its own tags."""

    def __init__(self, rows, tags):
        super().__init__("one source", [], [np.complex64] * len(rows))
        self.rows, self.tags = rows, tags

    def work(self, inputs, outputs):
        first = self.nitems_written(0)
        last = min(first + len(outputs[0]), *map(len, self.rows))
        for channel, output in enumerate(outputs):
            output[: last - first] = self.rows[channel][first:last]
            for one in self.tags[channel]:
                if first <= one.offset < last:
                    self.add_item_tag(channel, one)
        return last - first or -1


@pytest.fixture(autouse=True)
def little_patience(monkeypatch):
    monkeypatch.setattr("gnuradio.coprime.blocks.plumbing.channels._PATIENCE", 0.5)


def soapy_tags(offset):
    return [tag(offset, "rx_rate", 1e6), tag(offset, "rx_freq", 433e6)]


def results(source, *chain, stock=lambda channel: []):
    flowgraph, found = gr.top_block(), collect(chain[-1])
    for channel in range(6):
        flowgraph.connect((source, channel), *stock(channel), *[(b, channel) for b in chain])
    run(flowgraph, 20)
    return found


def all_right(found):
    return all(near(frame.angles, [20]) and not frame.calibration_stale for frame in found)


def starting_late(rng, samples):
    rows = list(scene(rng, [20], samples + max(samples, 20_000) + 10_000))
    rows[2] = rows[2][samples:]
    return OneSource(rows, [uhd_tags(0, 5 + samples / 1e6 * (c == 2)) for c in range(6)])


@pytest.mark.parametrize("extra", [0, 4])
@pytest.mark.parametrize("shifter", ["delay", "skiphead"])
@pytest.mark.parametrize("radio", ["uhd", "soapy"])
def test_stock_blocks_that_bring_channels_into_step_are_not_undone(
    rng, radio, shifter, extra, caplog
):
    tags = {
        "uhd": uhd_tags(0, 5) + uhd_tags(6500, 5.5) + uhd_tags(9500, 5.503, 434e6),
        "soapy": soapy_tags(0) + soapy_tags(6500) + soapy_tags(9500),
    }[radio]
    shifts = extra + (DELAYS.max() - DELAYS if shifter == "delay" else DELAYS - DELAYS.min())
    found = results(
        OneSource(delayed(scene(rng, [20], 13_000), DELAYS), [tags] * 6),
        coprime.doa_estimator(C6, 1000, 1),
        stock=lambda channel: [getattr(blocks, shifter)(8, int(shifts[channel]))],
    )
    assert len(found) >= 11 and all_right(found)
    assert all(frame.fit > 0.95 for frame in found)
    assert not caplog.messages


def test_a_long_loss_that_reaches_the_channels_in_turn_needs_no_long_buffer(rng):
    x = scene(rng, [20], 60_000)
    rows = [np.delete(row, slice(5000 + c, 55_000 + c)) for c, row in enumerate(x)]
    tags = [uhd_tags(0, 5) + uhd_tags(5000 + c, 5.055 + c / 1e6) for c in range(6)]
    found = results(OneSource(rows, tags), *AHEAD["calibrator"](), coprime.doa_estimator(C6, 1000))
    assert len(found) == 9 and all_right(found)


@pytest.mark.parametrize("ahead", AHEAD)
def test_outputs_of_one_block_are_realigned_up_to_the_limit(rng, ahead):
    source = starting_late(rng, LIMITS[ahead])
    found = results(source, *AHEAD[ahead](), coprime.doa_estimator(C6, 1000, 1))
    assert found and all_right(found) and all(frame.fit > 0.95 for frame in found)


@pytest.mark.parametrize("ahead", AHEAD)
def test_beyond_the_limit_results_go_on_and_are_stale(rng, ahead, caplog):
    source = starting_late(rng, LIMITS[ahead] + 3000)
    found = results(source, *AHEAD[ahead](), coprime.doa_estimator(C6, 1000, 1))
    assert found and all(frame.calibration_stale for frame in found)
    assert "Minoutbuf" in caplog.messages[-1]


def test_a_larger_buffer_raises_the_limit(rng):
    source = starting_late(rng, 20_000)
    for channel in range(6):
        source.set_min_output_buffer(channel, 32_768)
    found = results(source, *AHEAD["calibrator"](), coprime.doa_estimator(C6, 1000))
    assert found and all_right(found)


def test_delays_beyond_the_limit_end_the_flowgraph_with_an_error(rng):
    block = coprime.calibrator(C6, calibration=coprime.Calibration([1] * 6, [0, 9000, 0, 0, 0, 0]))
    source = OneSource(scene(rng, [20], 50_000), [[]] * 6)
    assert not results(source, block, coprime.doa_estimator(C6, 1000))
    assert "9000 samples apart" in str(block.error)


def test_a_calibrator_passes_on_that_an_earlier_block_found_channels_out_of_step(rng):
    tags = {channel: soapy_tags(0) + soapy_tags(10_000) * (channel == 3) for channel in range(6)}
    chain = *AHEAD["band_selector"](), *AHEAD["calibrator"](), coprime.doa_estimator(C6, 1000)
    found = estimates(scene(rng, [20], 20_000), *chain, tags=tags)
    assert [frame.calibration_stale for frame in found] == [False, False, True, True]


def test_a_lock_leaves_the_buffers_as_large_as_they_were(rng, capfd):
    flowgraph, estimator = gr.top_block(), coprime.doa_estimator(C6, 1000)
    radio, found = Radio(scene(rng, [20], 9000)), collect(estimator)
    link(flowgraph, 6, radio, *AHEAD["band_selector"](), estimator)
    with running(flowgraph):
        next_results(found)
        relock(flowgraph)
        next_results(found)
    assert "output buffer" not in "".join(capfd.readouterr())
