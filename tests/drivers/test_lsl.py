import threading
from contextlib import closing, contextmanager

import numpy as np
import pylsl
import pytest

from drivers import lsl
from drivers.errors import DriverError
from drivers.lsl import LslAmplifier
from drivers.source import Stated


@contextmanager
def stream(name, *, unit="volts", clock_offset=0.0):
    """A square wave of 40 microvolts on Cz and Pz, and a trigger channel, at 200 Hz."""
    info = pylsl.StreamInfo(name, "EEG", 3, 200, "double64", name)
    info.set_channel_labels(["Cz", "TRG", "Pz"])
    info.set_channel_units(unit)
    outlet, done = pylsl.StreamOutlet(info), threading.Event()

    def push():
        start, sent = pylsl.local_clock(), 0
        while not done.wait(0.01):
            while (time := start + (sent + 1) / 200) < pylsl.local_clock():
                outlet.push_sample([(-1) ** sent * 40e-6, 0, (-1) ** sent * 40e-6], time + clock_offset)
                sent += 1

    pusher = threading.Thread(target=push)
    pusher.start()
    try:
        yield
    finally:
        done.set()
        pusher.join()
        outlet = None


@pytest.mark.parametrize("shape", [{}, {"unit": "microvolts", "clock_offset": 1.7e9}])
def test_a_stream_arrives_in_microvolts_on_the_local_clock(shape):
    with stream("amp", **shape), closing(LslAmplifier("", Stated())) as amplifier:
        chunk = amplifier.read()
        assert (amplifier.signal.channels, amplifier.signal.rate_hz) == (("Cz", "Pz"), 200)
        np.testing.assert_allclose(np.abs(chunk.samples), 40)
        np.testing.assert_allclose(np.diff(chunk.times), 0.005, atol=1e-3)
        assert abs(chunk.times[-1] - pylsl.local_clock()) < 5


def test_two_candidates_are_listed_and_never_guessed():
    with stream("left"), stream("right"), pytest.raises(DriverError, match="2 LSL streams") as refusal:
        LslAmplifier("", Stated())
    assert all(word in str(refusal.value) for word in ("'left' on", "'right' on", "200 Hz", "--device lsl:"))


def test_a_missing_stream_names_what_was_seen_and_the_firewall(monkeypatch):
    monkeypatch.setattr(lsl, "SEARCH_SECONDS", 0)
    with stream("other"), pytest.raises(DriverError, match=r"named 'amp'.*Seen: 'other'.*firewall"):
        LslAmplifier("amp", Stated())
