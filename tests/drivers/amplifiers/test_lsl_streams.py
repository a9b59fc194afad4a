"""Two streams of one name on one host."""

import re
from contextlib import closing

import pylsl
import pytest

from drivers.amplifiers.lsl import LslLink
from drivers.amplifiers.lsl_streams import identity_of
from drivers.errors import DriverError
from drivers.lsl_outlets import MarkerListener, MarkerOutlet
from tests.support import wait_for


def twin():
    return pylsl.StreamOutlet(pylsl.StreamInfo("twin", "EEG", 2, 250, "float32", "same"))


def test_the_advice_picks_out_each_twin_and_the_other_is_never_reconnected_to():
    outlets = {identity_of(outlet.get_info()): outlet for outlet in (twin(), twin())}
    with pytest.raises(DriverError, match="number 2 to start") as refusal:
        LslLink("twin")
    choices = set(re.findall(r"--device lsl:(\S+#\w+)", str(refusal.value)))
    assert len(choices) == 2
    with closing(LslLink(choices.pop())) as link:
        del outlets[link.claims.identity]
        link.pull()
        link.reconnect()
        assert not outlets.popitem()[1].have_consumers()


@pytest.mark.parametrize("restarted", [False, True])
def test_a_subject_hears_only_the_run_that_reads_their_stream(restarted):
    own, other = twin(), twin()
    runs = {
        "own": MarkerOutlet(eeg=identity_of(own.get_info())),
        "twin's": MarkerOutlet(eeg=identity_of(other.get_info())),
        "headset's": MarkerOutlet(),
    }
    own = twin() if restarted else own
    listener, heard = MarkerListener(eeg=identity_of(own.get_info())), []

    def has_heard_plenty():
        for name, run in runs.items():
            run.send({"kind": name}, pylsl.local_clock())
        heard.extend(marker["kind"] for marker, _ in listener.poll())
        return heard.count("own") > 20

    wait_for(has_heard_plenty, 20)
    assert set(heard) == {"own"}
