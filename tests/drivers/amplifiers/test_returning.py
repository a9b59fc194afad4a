"""A source that comes back changed."""

import numpy as np
import pytest

from tests.standins.scripted import Stream, evenly, play, waves

FIRST = evenly(2)
SECOND = evenly(2, start=5)
THIRD = evenly(2, start=10)


@pytest.mark.parametrize(
    ("columns", "factor", "claims", "words"),
    [
        ([2, 0, 1], 1, {"labels": ("Pz", "Fz", "Cz")}, "another order"),
        ([0, 2, 1, 0], 1, {"labels": ("Oz", "PZ", "Cz", "Fz"), "units": ("uV",) * 4}, "to Oz, PZ"),
        ([0, 1, 2], 1e-6, {"units": ("volts",) * 3}, "from uV to V"),
        ([0, 1, 2], 1, {"serial": "B2"}, "from 'A1' to 'B2'"),
    ],
)
def test_the_same_eeg_is_taken_back_and_the_change_is_named(columns, factor, claims, words, caplog):
    changed = Stream(SECOND, values=waves(SECOND)[:, columns] * factor, **claims)
    played = play(Stream(FIRST), changed)
    np.testing.assert_allclose(played.samples, waves(np.append(FIRST, SECOND)), atol=1e-3)
    (warning,) = caplog.messages
    assert words in warning


def test_channels_that_the_user_renamed_are_found_by_the_sources_own_labels():
    changed = Stream(SECOND, values=waves(SECOND)[:, ::-1], labels=("Pz", "Cz", "Fz"))
    played = play(Stream(FIRST), changed, names=("O1", "O2", "Oz"), channels=("O1",))
    np.testing.assert_allclose(played.samples[-512:], waves(SECOND)[:, :1], atol=1e-3)


def test_a_source_that_comes_back_unchanged_needs_no_word(caplog):
    assert len(play(Stream(FIRST), Stream(SECOND, units=("microvolts",) * 3)).times) == 1024
    assert not caplog.messages


@pytest.mark.parametrize(
    ("claims", "words"),
    [
        ({"rate_hz": 512}, "at 512 Hz instead of 256 Hz. Set it to 256 Hz"),
        ({"labels": ("Fz", "C3", "Pz")}, "without the channels Cz; it has Fz, C3, Pz. Set its"),
        ({"labels": ("", "", "")}, "cannot be matched by name"),
        ({"units": ("",) * 3}, "as none instead of uV"),
        ({"simulated": True}, "as a simulated subject"),
    ],
)
def test_other_eeg_is_refused_by_name_until_it_is_set_back(claims, words, caplog):
    assert words in play(Stream(FIRST), Stream(SECOND, **claims)).trouble
    caplog.clear()
    played = play(Stream(FIRST), Stream(SECOND, **claims), Stream(THIRD))
    np.testing.assert_allclose(played.times, np.append(FIRST, THIRD), rtol=0, atol=0.002)
    assert played.trouble is None
    (warning,) = caplog.messages
    assert words in warning
