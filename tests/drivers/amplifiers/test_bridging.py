"""Samples that come as NaN or infinity."""

import numpy as np
import pytest

from drivers.amplifiers.bridging import Bridge
from drivers.source import Chunk
from tests.standins.scripted import Stream, evenly, play, waves


@pytest.mark.parametrize("value", [np.nan, np.inf, -1e300])
@pytest.mark.parametrize("columns", [1, slice(None)], ids=["one channel", "all"])
def test_scattered_samples_are_bridged_and_it_is_said_once(value, columns, caplog):
    true = evenly(5)
    values = waves(true)
    is_spoiled = np.random.default_rng(0).random(len(true)) < 0.02
    is_spoiled[[0, -1]] = True
    values[is_spoiled, columns] = value
    samples = play(Stream(true, values=values)).samples
    assert np.abs(samples - waves(true))[1:-1].max() < 1
    assert np.isfinite(samples).all()
    assert (samples[~is_spoiled] == values[~is_spoiled].astype(np.float32)).all()
    (warning,) = caplog.messages
    assert "bridged" in warning


@pytest.mark.parametrize("burst", [1, 3, 8, 100])
def test_runs_of_20_ms_are_bridged_and_longer_ones_stay_missing_however_they_are_cut(burst):
    true = evenly(3)
    values = waves(true)
    values[302:307, 0] = np.nan
    values[305:310, 1] = np.nan
    values[398:404] = np.nan
    values[500:600, 2] = np.nan
    expected = values.copy()
    expected[301:308, 0] = np.linspace(values[301, 0], values[307, 0], 7)
    expected[304:311, 1] = np.linspace(values[304, 1], values[310, 1], 7)
    samples = play(Stream(true, values=values, burst=burst)).samples
    np.testing.assert_allclose(samples, expected, atol=1e-3)


def test_a_dead_channel_delays_nothing():
    true = evenly(1)
    samples = waves(true).astype(np.float32)
    samples[:, 1] = np.nan
    bridge = Bridge(256, 3)
    assert len(bridge.push(Chunk(samples[:-1], true[:-1])).times) == 255
    assert len(bridge.push(Chunk(samples[-1:], true[-1:])).times) == 1
    assert not bridge.has_bridged


def test_a_missing_unit_is_inferred_in_spite_of_them():
    true = evenly(2)
    volts = waves(true) * 1e-6
    volts[25::50] = np.nan
    samples = play(Stream(true, values=volts, units=("",) * 3)).samples
    assert np.abs(samples - waves(true)).max() < 1
