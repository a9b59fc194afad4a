import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from calibration.preprocessing.epochs import Epocher, Preprocessing, cut_epochs
from calibration.preprocessing.filters import BandPass

RATE = 250
STEPS = Preprocessing((0.5, 16), 4, (0.0, 0.8), 40)
TIMES = np.arange(10 * RATE) / RATE
NOISE = np.random.default_rng(0).normal(0, 10, (len(TIMES), 3)).astype(np.float32)


def gain(hz):
    wave = np.sin(2 * np.pi * hz * np.arange(40 * RATE) / RATE)[:, None]
    return BandPass((0.5, 30), 6, RATE)(wave)[20 * RATE :].std() * np.sqrt(2)


def test_the_filter_is_a_butterworth_band_pass():
    assert [gain(0.5), gain(5), gain(30)] == pytest.approx([0.5**0.5, 1, 0.5**0.5], abs=0.01)
    assert gain(100) < 0.01


def test_a_dc_offset_causes_no_transient():
    assert np.abs(BandPass((0.5, 16), 4, RATE)(np.full((500, 1), 50_000.0))).max() < 1e-3


@given(st.lists(st.integers(1, len(TIMES) - 1), max_size=40, unique=True))
def test_epochs_are_the_same_however_the_samples_are_chunked(cuts):
    samples = NOISE.copy()
    samples[400:410, 1] = np.nan
    onsets = [0.0, 1.0, 1.2013, 8.9]
    epocher = Epocher(STEPS, RATE)
    for onset in onsets:
        epocher.expect(onset, onset)
    chunks = zip(np.split(samples, sorted(cuts)), np.split(TIMES, sorted(cuts)), strict=True)
    epochs = [epoch for chunk in chunks for _, epoch in epocher.push(*chunk)]
    np.testing.assert_array_equal(epochs, cut_epochs(STEPS, RATE, samples, TIMES, onsets))


def test_an_epoch_owes_nothing_to_later_samples():
    changed = NOISE.copy()
    changed[round(2.8 * RATE) :] = 1e4
    np.testing.assert_array_equal(
        *(cut_epochs(STEPS, RATE, x, TIMES, [2.0]) for x in (NOISE, changed))
    )


def test_a_flash_may_be_announced_after_its_eeg():
    epocher = Epocher(STEPS, RATE)
    assert not list(epocher.push(NOISE[:1000], TIMES[:1000]))
    epocher.expect("late", 2.0)
    ((_, epoch),) = epocher.push(NOISE[1000:1001], TIMES[1000:1001])
    np.testing.assert_array_equal(epoch, cut_epochs(STEPS, RATE, NOISE, TIMES, [2.0])[0])


def test_a_gap_voids_its_epoch_and_shifts_no_later_one():
    wave = np.sin(2 * np.pi * 5 * TIMES)[:, None]
    kept = (TIMES < 2.3) | (TIMES > 2.43)
    over, later = cut_epochs(STEPS, RATE, wave[kept], TIMES[kept], [2.0, 8.0])
    assert np.isnan(over).all()
    np.testing.assert_allclose(later, cut_epochs(STEPS, RATE, wave, TIMES, [8.0])[0], atol=1e-3)


def test_a_missing_value_spoils_only_its_own_epoch():
    samples = NOISE.copy()
    samples[510:530, 0] = np.nan
    over, later = cut_epochs(STEPS, RATE, samples, TIMES, [2.0, 4.0])
    assert np.isnan(over[0]).any()
    assert np.isfinite(later).all()


def test_a_channel_at_its_rail_is_voided_in_that_epoch():
    samples = NOISE.copy()
    samples[520:560, 2] = 3000
    (epoch,) = cut_epochs(STEPS, RATE, samples, TIMES, [2.0])
    assert np.isnan(epoch).any(axis=1).tolist() == [False, False, True]
