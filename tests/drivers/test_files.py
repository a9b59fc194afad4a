import mne
import numpy as np
import pytest

from drivers.errors import DriverError
from drivers.files import read_recording
from drivers.recording import Event
from drivers.source import Overrides
from drivers.units import microvolts_per_unit
from tests.drivers.samples import bci2000_bytes, read_events

TABLE = """\
onset\tduration\ttrial_type\tselection\titems\ttarget
0.5\tn/a\ttarget\t1\tA é\té
0.75\tn/a\tnontarget\t1\t" B\té
3\t0.1\tn/a\t2\tn/a\tn/a
"""
EVENTS = (
    Event(0.5, 1, ("A", "é"), True, "é"),
    Event(0.75, 1, ('"', "B"), False, "é"),
    Event(3.0, 2, duration=0.1),
)


def read_bytes(tmp_path, content, name="x.dat"):
    (tmp_path / name).write_bytes(content)
    return read_recording(tmp_path / name, Overrides())


@pytest.fixture
def fif(tmp_path):
    values = np.random.default_rng(0).normal(0, 20e-6, (3, 1000))
    info = mne.create_info(["Cz", "Pz", "STI"], 100, ["eeg", "eeg", "stim"])
    mne.io.RawArray(values, info, verbose=False).save(tmp_path / "x_eeg.fif", verbose=False)
    (tmp_path / "x_events.tsv").write_text(TABLE, encoding="utf-8")
    return tmp_path / "x_eeg.fif", values


@pytest.mark.parametrize("data_format", [None, "int16", "int32", "float32"])
@pytest.mark.parametrize("gain", ["0.5", "0.5muV", "0.0005mV"])
def test_bci2000_gives_microvolts_names_and_flashes(tmp_path, data_format, gain):
    recording = read_bytes(tmp_path, bci2000_bytes(data_format, gain=gain))
    assert (recording.signal.channels, recording.signal.rate_hz) == (("Cz", "Left ear"), 100)
    assert recording.samples[:2].tolist() == [[-20, -10], [60, 10]]
    assert recording.events[1] == Event(0.9, 1, ("D", "E", "_"), True, "E")
    assert recording.events[7] == Event(4.1, 2, ("A", "D"), False, "_")


def test_bci2000_labels_come_from_the_headers_text_unless_spelling_was_free(tmp_path):
    labelled = read_bytes(tmp_path, bci2000_bytes()).events
    assert read_bytes(tmp_path, bci2000_bytes(labelled=False)).events == labelled
    free = read_bytes(tmp_path, bci2000_bytes(labelled=False, copying=False)).events
    assert {(event.is_target, event.target) for event in free} == {(None, None)}


def test_a_cut_off_bci2000_file_gives_what_is_whole_and_says_so(tmp_path, caplog):
    assert len(read_bytes(tmp_path, bci2000_bytes()[:-601]).samples) == 499
    assert "cut off" in caplog.text
    with pytest.raises(DriverError, match="cut off before its first sample"):
        read_bytes(tmp_path, bci2000_bytes()[:200])


def test_a_file_that_mne_reads_comes_with_the_table_beside_it(fif):
    path, volts = fif
    recording = read_recording(path, Overrides())
    assert (recording.signal.channels, recording.events) == (("Cz", "Pz"), EVENTS)
    np.testing.assert_allclose(recording.samples, volts[:2].T * 1e6, rtol=1e-5)


def test_stated_channels_pick_or_rename(fif):
    assert read_recording(fif[0], Overrides(channels=("pz",))).signal.channels == ("Pz",)
    assert read_recording(fif[0], Overrides(channels=("L", "R"))).signal.channels == ("L", "R")
    with pytest.raises(DriverError, match="no channel Oz; it has Cz, Pz"):
        read_recording(fif[0], Overrides(channels=("Cz", "Oz")))


@pytest.mark.parametrize("name", ["x.fif", "x.edf", "x.vhdr", "x.dat", "x.unknown"])
def test_a_file_that_is_no_recording_is_named(tmp_path, name):
    with pytest.raises(DriverError, match=name):
        read_bytes(tmp_path, b"not EEG\n" * 50, name)


def test_onsets_in_milliseconds_are_not_misread(fif):
    fif[0].with_name("x_events.tsv").write_text("onset\n500\n750\n")
    with pytest.raises(DriverError, match="must be seconds"):
        read_recording(fif[0], Overrides())


@pytest.mark.parametrize(
    "saved",
    [
        TABLE.encode("utf-8-sig"),
        TABLE.encode("utf-16"),
        TABLE.encode("cp1252"),
        TABLE.replace("\n", "\r\n").encode(),
        TABLE.replace("\t", ";").replace(".", ",").encode(),
        TABLE.replace("\t", ",").replace('" B', '""" B"').encode(),
        ("Run 1\n\n" + TABLE.replace("\n", "\n\t\t\n")).encode(),
        TABLE.replace("trial_type", "Trial Type")
        .replace("nontarget", "Non-Target")
        .replace("n/a", "N/A")
        .encode(),
        "\n".join(TABLE.split("\n")[i] for i in (0, 3, 2, 1)).encode(),
    ],
)
def test_a_table_reads_the_same_however_it_was_saved(tmp_path, saved):
    (tmp_path / "t.tsv").write_bytes(saved)
    assert read_events(tmp_path / "t.tsv") == EVENTS


@pytest.mark.parametrize(
    ("old", "new", "complaint"),
    [
        ("0.75", "soon", "Line 3 .*onset is 'soon'"),
        ("0.75", "#VALUE!", "Line 3 .*onset is '#VALUE!'"),
        ("0.75", "0.5", "another event has the onset 0.5"),
        ("onset", "time", "no header with the column 'onset'"),
        ("\t2\tn/a\tn/a\n", "", "Line 4 .*cut off"),
    ],
)
def test_a_wrong_table_names_its_line(tmp_path, old, new, complaint):
    (tmp_path / "t.tsv").write_text(TABLE.replace(old, new), encoding="utf-8")
    with pytest.raises(DriverError, match=complaint):
        read_events(tmp_path / "t.tsv")


@pytest.mark.parametrize(
    ("size", "declared", "factor", "says_so"),
    [
        (20, "microvolts", 1, False),
        (20e-6, "0", 1e6, False),
        (0.02, "mV", 1e3, False),
        (20e-6, "uV", 1e6, True),
        (20, "V", 1, True),
        (0.02, None, 1e3, True),
        (20, None, 1, True),
    ],
)
def test_a_wrong_or_missing_unit_is_inferred_despite_an_offset(
    size, declared, factor, says_so, caplog
):
    values = np.random.default_rng(0).normal(5000 * size, size, (500, 4))
    assert microvolts_per_unit("amp", values, 250, declared, Overrides()) == factor
    assert ("inferred" in caplog.text) == says_so
