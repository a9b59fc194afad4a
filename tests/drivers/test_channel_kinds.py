"""Which channels pass as EEG."""

from contextlib import closing

import pylsl
import pytest

from bci_app.paradigms.registry import resolve
from drivers.amplifiers.lsl import LslLink
from drivers.channel_kinds import could_be_eeg, eeg_flags, is_electrode
from drivers.source import Overrides, choose_channels


def test_a_devices_own_channels_are_known_by_name_or_by_type_alone():
    for name in ("Digital IOs", "Link Quality", "Battery Level", "Validation Indicator", "Counter"):
        assert eeg_flags(["1", name, "3"], ["", "", name.replace(" ", "")]) == (True, False, False)


def test_an_unknown_type_is_left_out_only_beside_channels_of_type_eeg():
    assert eeg_flags(["Cz", "7", "M1", "Pz"], ["EEG", "Force", "Ref", ""]) == (
        True,
        False,
        True,
        True,
    )
    assert eeg_flags(["Cz", "7"], ["float", "float"]) == (True, True)


def test_ears_and_mastoids_are_eeg():
    assert all(
        could_be_eeg(name) and is_electrode(name)
        for name in ("A1", "M2", "Left ear", "R mastoid", "TP9")
    )
    assert not is_electrode("Heart rate")


def test_only_the_first_eight_channels_of_the_unicorns_lsl_app_are_eeg():
    outlet = pylsl.StreamOutlet(pylsl.StreamInfo("headset", "Data", 17, 250, "float32", "headset"))
    with closing(LslLink("")) as link:
        columns = choose_channels("it", link.claims.labels, link.claims.is_eeg, Overrides())
    del outlet
    assert columns == dict(zip("Fz C3 Cz C4 Pz PO7 Oz PO8".split(), range(8), strict=True))


@pytest.mark.parametrize("profile", ["gusbamp", "dsi-24", "unicorn"])
def test_a_profile_leaves_the_rate_to_a_source_that_gives_one(profile, tmp_path):
    assert resolve({"profile": profile, "home": tmp_path}).part(Overrides).rate_hz is None
