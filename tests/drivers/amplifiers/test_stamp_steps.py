"""Stamps that step while samples arrive as before, and the faults that only look like that."""

import numpy as np
import pytest

from drivers.monitor import gaps_in
from tests.standins.scripted import START, Stream, evenly, play


def stepped(true, step, every=np.inf):
    """The stamps of `true`, which step after 2 s, in mid-burst, and again `every` so many s."""
    since = true - START - 2.01
    return true + step * np.where(since < 0, 0, 1 + since // every)


@pytest.mark.parametrize("every", [np.inf, 0.2])
@pytest.mark.parametrize("step", [-1.0, -0.2, -0.02, 0.02, 0.2, 1.0])
def test_steps_are_undone_without_a_gap_and_said_once(step, every, caplog):
    true = evenly(6, 255.9)
    times = play(Stream(true, stepped(true, step, every))).times
    assert np.abs(times - true).max() < 0.002
    (warning,) = caplog.messages
    assert f"stepped {'forward' if step > 0 else 'back'} by" in warning


@pytest.mark.parametrize("step", [-0.2, 0.2])
def test_steps_are_undone_in_stamps_that_jitter(step):
    true = evenly(12)
    late = np.repeat(np.random.default_rng(1).exponential(0.004, len(true) // 8), 8)
    times = play(Stream(true, stepped(true, step, 4) + late, delay=0.02 + late)).times
    assert np.abs(times - true)[512:].max() < 0.005
    assert not gaps_in(times, 256)


@pytest.mark.parametrize("step", [-0.2, 0.2])
def test_a_step_is_undone_in_stamps_that_drift_too(step):
    true = evenly(24, 255.5)
    stamps = START + np.arange(len(true)) / 256 + step * (true > START + 19)
    times = play(Stream(true, stamps)).times
    assert np.abs(times - true)[15 * 256 :].max() < 0.005


@pytest.mark.parametrize("step", [-30, 3])
def test_repeated_jumps_leave_one_gap_and_keep_the_delay_that_the_stamps_showed(step, caplog):
    true = evenly(8)
    times = play(Stream(true, stepped(true, step, 2), delay=0.08)).times
    assert len(gaps_in(times, 256)) == 1
    assert np.abs(times - true)[4 * 256 :].max() < 0.003
    assert caplog.text.count("has jumped") == 1


@pytest.mark.parametrize("step", [-0.2, 0.2])
def test_a_source_that_restarts_with_sound_stamps_loses_its_correction(step):
    before = evenly(8)
    after = evenly(3, start=12)
    times = play(Stream(before, stepped(before, step)), Stream(after)).times
    assert np.abs(times - np.append(before, after)).max() < 0.002


@pytest.mark.parametrize("jitter", [0.002, 0.03])
@pytest.mark.parametrize("lost", [4, 51])
def test_repeated_losses_are_not_taken_for_steps(lost, jitter, caplog):
    true = evenly(12)
    true = true[(np.arange(len(true)) % 512 >= lost) | (true < START + 5)]
    times = play(Stream(true, jitter=jitter)).times
    assert np.abs(times - true).max() < 0.002
    assert not caplog.messages


def test_large_bursts_that_are_stamped_and_delivered_unevenly_have_not_stepped(caplog):
    true = evenly(60)
    late = np.repeat(np.random.default_rng(1).exponential(0.03, len(true) // 128), 128)
    times = play(Stream(true, true + late, burst=128, delay=late, jitter=0.03)).times
    assert np.median(np.abs(times - true)) < 0.03
    assert not caplog.messages


def test_a_congested_link_that_drops_samples_to_catch_up_has_not_stepped(caplog):
    true = np.append(evenly(10), evenly(3, start=10.4))
    is_congested = (true > START + 5) & (true < START + 10)
    times = play(Stream(true, delay=0.02 + 0.4 * is_congested)).times
    assert np.abs(times - true).max() < 0.002
    assert not caplog.messages
