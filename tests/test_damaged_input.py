"""Our own parsers, fed cut and corrupted input: each gives a clear error, or recovers."""

import tracemalloc
from contextlib import suppress
from itertools import pairwise

import pytest
from hypothesis import HealthCheck, given, settings
from hypothesis import strategies as st

import bci_app
from bci_app import BciError
from drivers.amplifiers.dsi_packets import PacketReader
from tests.drivers.samples import bci2000_bytes
from tests.standins.amplifier import dsi_eeg, dsi_event

STREAM = dsi_event(0, 9, "Cz,Pz") + b"".join(dsi_eeg(number, [number, -number]) for number in range(1, 30))
edits = st.lists(
    st.tuples(
        st.floats(0, 1), st.integers(0, 4), st.binary(max_size=4) | st.sampled_from([b"9" * 12, b"-", b"1e999", b"\n"])
    ),
    max_size=3,
)
damage = st.tuples(edits, st.just(1.0) | st.floats(0, 1))


def damaged(data, how, reach=None):
    """Replace a few bytes, among the first `reach`, and then cut the end off."""
    changes, kept = how
    for place, length, new in changes:
        start = int(place * min(len(data), reach or len(data)))
        data = data[:start] + new + data[start + length :]
    return data[: int(kept * len(data))]


def numbers_in(pieces):
    reader = PacketReader()
    return [packet.number for piece in pieces for packet in reader.feed(piece)]


@given(st.lists(st.integers(0, len(STREAM))))
def test_dsi_packets_are_the_same_however_the_bytes_are_split(cuts):
    ends = [0, *sorted(cuts), len(STREAM)]
    assert numbers_in(STREAM[start:end] for start, end in pairwise(ends)) == list(range(30))


@given(damage)
def test_the_dsi_reader_finds_its_way_back_after_damage(how):
    assert numbers_in([damaged(STREAM, how), STREAM])[-29:] == list(range(1, 30))


def survives(path, how, read, reach=None):
    whole = path.read_bytes()
    path.write_bytes(damaged(whole, how, reach))
    tracemalloc.start()
    try:
        with suppress(BciError):
            read()
        assert tracemalloc.get_traced_memory()[1] < 200e6
    finally:
        tracemalloc.stop()
        path.write_bytes(whole)


@pytest.fixture(scope="module")
def session(calibrated, tmp_path_factory):
    home = tmp_path_factory.mktemp("damaged")
    return bci_app.copy("a", "s", device="sim", fast=True, seed=1, home=home, model=calibrated.model).session


@pytest.mark.parametrize("name", ["session.json", "events.jsonl", "model.npz", "eeg.eeg", "eeg.times"])
@settings(max_examples=40)
@given(how=damage)
def test_a_damaged_session_is_refused_or_replayed(session, name, how):
    survives(session / name, how, lambda: bci_app.replay(session))


@settings(suppress_health_check=[HealthCheck.function_scoped_fixture])
@given(how=damage)
def test_a_damaged_bci2000_header_or_events_table_is_refused_or_read(tmp_path, how):
    recording, table = tmp_path / "x.dat", tmp_path / "table.tsv"
    recording.write_bytes(bci2000_bytes())
    table.write_text("onset\tduration\ttrial_type\tselection\titems\n0.1\tn/a\ttarget\t1\tA B\n0.2\t1\trest\t1\tC\n")
    survives(recording, how, lambda: bci_app.info(recording), reach=700)
    survives(table, how, lambda: bci_app.info(recording, events=table))


def test_a_file_beyond_the_limit_is_refused_unread(tmp_path):
    with (tmp_path / "huge.edf").open("wb") as file:
        file.truncate(9 << 30)
    with pytest.raises(BciError, match="up to 8 can be read"):
        bci_app.info(tmp_path / "huge.edf")
