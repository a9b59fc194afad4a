"""A source that claims 256 Hz, and sends at another rate."""

import numpy as np
import pytest

from drivers.errors import DriverError
from drivers.monitor import Monitor
from tests.standins.scripted import DELAY_SECONDS, START, Stream, evenly, play


def backdated(true):
    """Stamps as liblsl makes them: the last of each 8 is true, and the rest go by 256 Hz."""
    ends = np.minimum(np.arange(len(true)) // 8 * 8 + 7, len(true) - 1)
    return true[ends] - (ends - np.arange(len(true))) / 256


STAMPINGS = {
    "true": lambda true: true,
    "backdated": backdated,
    "counted": lambda true: START + np.arange(len(true)) / 256,
}


def gaps_of(played):
    monitor = Monitor(played.signal, 2)
    return [gap for chunk in played.chunks for gap in monitor.push(chunk)]


@pytest.mark.parametrize("stamping", STAMPINGS)
@pytest.mark.parametrize(("true_hz", "used_hz"), [(128, 128), (200, 200), (245, 256), (512, 512)])
def test_the_true_rate_is_named_once_and_no_gap_is_invented(true_hz, used_hz, stamping, caplog):
    true = evenly(7, true_hz)
    played = play(Stream(true, STAMPINGS[stamping](true)))
    assert played.signal.rate_hz == used_hz
    assert not gaps_of(played)
    assert np.abs(played.times - true - DELAY_SECONDS).max() < 0.004
    (warning,) = caplog.messages
    assert f"should be 256 Hz, but about {true_hz} samples" in warning


@pytest.mark.parametrize("stamping", STAMPINGS)
def test_stating_the_true_rate_as_advised_works(stamping):
    true = evenly(3, 512)
    played = play(Stream(true, STAMPINGS[stamping](true)), rate_hz=512)
    assert not gaps_of(played)
    assert np.abs(played.times - true - DELAY_SECONDS).max() < 0.004


def test_a_stated_rate_that_is_wrong_is_refused_with_the_true_one():
    with pytest.raises(DriverError, match=r"should be 250 Hz.*--rate 200"):
        play(Stream(evenly(6, 200)), rate_hz=250)


@pytest.mark.parametrize(
    ("true_hz", "stamping"), [(128, "true"), (200, "counted"), (512, "backdated")]
)
def test_a_rate_that_changes_in_mid_run_is_named_and_followed(true_hz, stamping, caplog):
    true = np.append(evenly(4), evenly(12, true_hz, start=4))
    played = play(Stream(true, STAMPINGS[stamping](true)))
    assert f"about {true_hz} samples a second arrive instead of 256" in caplog.text
    assert max(start for start, _ in gaps_of(played)) < START + 13
    assert np.abs(played.times - true)[-true_hz:].max() < 0.02


def test_a_stream_that_keeps_losing_packets_keeps_its_rate(caplog):
    is_kept = np.random.default_rng(0).random(20 * 32) > 0.15
    played = play(Stream(evenly(20)[np.repeat(is_kept, 8)]))
    assert played.signal.rate_hz == 256
    assert gaps_of(played)
    assert not caplog.messages


def test_a_backlog_at_the_start_is_no_other_rate(caplog):
    true = evenly(10)
    draining = np.maximum(0, 1 - (true - START) / 2)
    assert play(Stream(true, delay=DELAY_SECONDS + draining)).signal.rate_hz == 256
    assert not caplog.messages
