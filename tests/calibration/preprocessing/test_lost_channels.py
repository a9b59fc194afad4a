"""Which channels count as lost, on made-up epochs."""

import numpy as np
import pytest

from calibration.preprocessing.lost_channels import LostChannels


def follow(gains):
    """Return whether each channel is lost (epochs, 4) after each epoch of noise with `gains`."""
    rng = np.random.default_rng(0)
    channels = LostChannels(np.full((4, 1), 10.0))
    history = []
    for gain in gains:
        channels.add(rng.normal(0, 10, (4, 25)) * np.array(gain)[:, None])
        history.append(channels.is_lost.copy())
    return np.array(history)


SOUND = [1, 1, 1, 1]


@pytest.mark.parametrize("gain", [4, 0.02, np.nan])
def test_a_channel_that_is_noisy_faint_or_stuck_is_lost_and_then_comes_back(gain):
    lost = follow([[1, gain, 1, 1]] * 50 + [SOUND] * 50)
    assert lost[49].tolist() == [False, True, False, False]
    assert not lost[-1].any()


def test_blinks_gaps_and_a_change_that_all_share_lose_nothing():
    blinks = ([[12, 1, 1, 1]] * 6 + [SOUND] * 6) * 10
    assert not follow(blinks + [[np.nan] * 4] * 50 + [[8] * 4] * 50 + [[0.05] * 4] * 50).any()


def test_a_lead_that_keeps_coming_loose_is_taken_back_ever_later():
    lost = follow(([[1, np.nan, 1, 1]] * 50 + [SOUND] * 100) * 8)[:, 1]
    assert not lost[149]
    assert lost[600:].all()
