"""Flashes as other programs record them: BIDS tables, older BciPy, and BCI2000."""

import json

import mne
import numpy as np
import pytest

import bci_app
from bci_app import BciError
from drivers.errors import DriverError
from drivers.files import read_recording
from drivers.recording import Event
from drivers.source import Overrides
from tests.drivers.samples import MENUS, THROUGH_MENUS, bci2000_bytes, bci2000_run, read_events

NOISE = np.random.default_rng(0).normal(0, 10, (6000, 2))
ODD = [(2 + index / 5, index % 5 == 1) for index in range(250)]


@pytest.fixture
def edf(tmp_path):
    """A minute at 100 Hz, with a response to each target of `ODD`, and two markers of its own."""
    values = NOISE.copy()
    for onset, _ in filter(lambda flash: flash[1], ODD):
        values[round(100 * onset) + 25 :][:15] += 25
    raw = mne.io.RawArray(values.T * 1e-6, mne.create_info(["Cz", "Pz"], 100, "eeg"), verbose=False)
    raw.set_annotations(mne.Annotations([1, 1.5], 0, ["a", "b"]))
    raw.export(tmp_path / "sub-01_task-x_eeg.edf", verbose=False)
    return tmp_path / "sub-01_task-x_eeg.edf"


def put_table(edf, columns, target, nontarget, *others):
    rows = [f"{onset:.1f}\t0.1\t{target if odd else nontarget}" for onset, odd in ODD]
    edf.with_name("sub-01_task-x_events.tsv").write_text(
        "\n".join([f"onset\tduration\t{columns}", *rows, *others, ""])
    )


def flashes(path, **stated):
    return [
        (round(event.onset, 6), event.is_target)
        for event in read_recording(path, Overrides(**stated)).events
    ]


@pytest.mark.parametrize(
    ("columns", "target", "nontarget", "other", "labels"),
    [
        ("trial_type", "oddball", "standard", "rest", ("oddball", "standard")),
        ("event_type", "oddball", "standard", "press", ("oddball", "standard")),
        ("value", "2", "1", "n/a", ("2", "1")),
        ("type", "2", "1", "boundary", ("2", "1")),
        ("type\tevent_value", "trigger\t2", "trigger\t1", "trigger\t9", ("2", "1")),
        (
            "trial_type\tvalue",
            "stimulus\tS 11",
            "stimulus\tS 12",
            "response\t201",
            ("S 11", "S 12"),
        ),
    ],
)
def test_a_tables_own_labels_serve_as_markers(edf, columns, target, nontarget, other, labels):
    put_table(edf, columns, target, nontarget, f"2.2\t0\t{other}", f"n/a\tn/a\t{other}")
    assert flashes(edf) == []
    assert [bci_app.info(edf).markers[label] for label in labels] == [50, 200]
    assert flashes(edf, target=labels[:1], nontarget=labels[1:]) == [
        (round(onset, 6), odd) for onset, odd in ODD
    ]


@pytest.mark.parametrize(
    ("types", "channels"),
    [("EEG VEOG", "Cz"), ("EEG n/a", "Cz Pz"), ("MISC MISC", "Cz Pz"), ("EEG EOG\tspare", "Cz Pz")],
)
def test_a_bids_channels_table_tells_eeg_from_the_rest(edf, types, channels):
    edf.with_name("sub-01_task-x_channels.tsv").write_text(
        "name\ttype\nCz\t{}\nPz\t{}\n".format(*types.split(" "))
    )
    assert read_recording(edf, Overrides()).signal.channels == tuple(channels.split())


def test_a_table_with_only_values_trains_once_they_are_named(edf, tmp_path):
    put_table(edf, "value", 2, 1)
    with pytest.raises(BciError, match=r"--target and --nontarget: '1' \(200\), '2' \(50\)"):
        bci_app.train(edf, tmp_path / "m")
    assert bci_app.train(edf, tmp_path / "m", target=2, nontarget=1).auc > 0.9


def test_other_rows_among_the_flashes_are_skipped_and_named(edf, caplog):
    put_table(edf, "trial_type", "target", "nontarget", "2.2\t0\tresponse", "55\tn/a\trest")
    assert flashes(edf) == [(round(onset, 6), odd) for onset, odd in ODD]
    assert "skipped: 'response' (1), 'rest' (1)" in caplog.text


def test_labels_that_the_table_lacks_are_sought_in_the_file(edf):
    put_table(edf, "value", 2, 1)
    assert flashes(edf, target=("a",), nontarget=("b",)) == [(1, True), (1.5, False)]
    with pytest.raises(DriverError, match=r"no marker '7'.*'a' \(1\).*'1' \(200\)"):
        flashes(edf, target=("7",), nontarget=("1",))


@pytest.mark.parametrize(
    "text",
    [
        "onset,duration,trial_type,frequency\ns,s,,Hz\n1.5,4,attend,12\n",
        "onset,duration,trial_type,frequency\n[ms],(sec),-,[Hz]\n1500,4,attend,12\n",
        "Onset (ms),Duration [ms],trial_type,frequency (Hz)\n1500,4000,attend,12\n",
    ],
)
def test_units_in_a_row_or_in_the_header_are_applied(tmp_path, text):
    (tmp_path / "t.csv").write_text(text)
    assert read_events(tmp_path / "t.csv") == (
        Event(1.5, 1, duration=4, state="attend", frequency_hz=12),
    )


@pytest.mark.parametrize("onset", ["1,200.25", "1.200,25", "1\N{NO-BREAK SPACE}200,25", "1'200.25"])
def test_a_spreadsheets_grouped_thousands_and_notes_of_several_lines_are_read(tmp_path, onset):
    text = (
        'onset;note;trial_type;items\n1,200;"blinked,\n\ntwice";Target.;A\n'
        f'2;;target;"\n{onset};;nontarget;"\n'
    )
    (tmp_path / "t.csv").write_text(text, "utf-8")
    events = [
        (event.onset, event.is_target, *event.items) for event in read_events(tmp_path / "t.csv")
    ]
    assert events == [(1.2, True, "A"), (2, True, '"'), (1200.25, False, '"')]


def test_onsets_in_samples_are_refused(tmp_path):
    (tmp_path / "t.csv").write_text("onset\nsamples\n5\n")
    with pytest.raises(DriverError, match=r"Line 2 .* in samples"):
        read_events(tmp_path / "t.csv")


PARAMETERS = {"parameters.json": {"static_trigger_offset": {"value": "0.1"}}}
EEG = {"name": "DSI", "content_type": "EEG"}
VERSION_2 = (
    "starting_offset offset -100.0\nA prompt 102.0\n+ fixation 103.0\n"
    "A target 104.0\nB nontarget 104.2\n"
)
CORRECTION = "offset offset_correction 7.5\n"


@pytest.mark.parametrize(
    ("triggers", "files", "onset", "labels"),
    [
        (VERSION_2, PARAMETERS, 4.1, [True, False]),
        (
            VERSION_2,
            {"parameters.json": {"static_trigger_offset": ".05"}, "devices.json": [EEG]},
            4.05,
            [True, False],
        ),
        (
            VERSION_2,
            {"devices.json": [EEG | {"name": "other", "static_offset": 0.3}, EEG]},
            4.1,
            [True, False],
        ),
        (
            VERSION_2,
            PARAMETERS | {"devices.json": [EEG | {"static_offset": 0}]},
            4.0,
            [True, False],
        ),
        (
            "calibration_trigger calib 3\nA first_pres_target 4\n"
            "+ fixation 5\nA target 6\nB nontarget 6.2\n" + CORRECTION,
            PARAMETERS,
            10.6,
            [True, False],
        ),
        (
            "calibration_trigger fixation 3\n+ nontarget 5\nA target 6\nB nontarget 6.2\n"
            + CORRECTION,
            PARAMETERS,
            10.6,
            [True, False],
        ),
        ("calibration_trigger 3\n+ 5\nA 6\nB 6.2\n" + CORRECTION, PARAMETERS, 10.6, [None, None]),
    ],
    ids=[
        "rc3",
        "rc3 with devices",
        "default",
        "the device's",
        "1 calibration",
        "1 copy",
        "1 free spelling",
    ],
)
def test_each_version_of_bcipy_has_its_own_offsets(tmp_path, triggers, files, onset, labels):
    rows = np.column_stack([np.arange(1, 3601), NOISE[:3600]])
    header = "daq_type,DSI\nsample_rate,300\ntimestamp,Cz,Pz"
    np.savetxt(tmp_path / "raw_data.csv", rows, "%.3f", ",", header=header, comments="")
    (tmp_path / "triggers.txt").write_text(triggers)
    for name, content in files.items():
        (tmp_path / name).write_text(json.dumps(content))
    events = read_recording(tmp_path, Overrides()).events
    assert [event.onset for event in events] == pytest.approx([onset, onset + 0.2])
    assert [(event.items, event.is_target) for event in events] == [
        (("A",), labels[0]),
        (("B",), labels[1]),
    ]


def test_a_bcipy_1_session_that_broke_off_takes_its_offset_from_the_trigger_column(tmp_path):
    rows = [
        f"{n + 1}.0,{cz},0.0,{'calibration_trigger' if n == 600 else 0}"
        for n, cz in enumerate(NOISE[:1800, 0])
    ]
    header = "daq_type,LSL\nsample_rate,300.0\ntimestamp,Cz,TRG_device_stream,TRG"
    (tmp_path / "raw_data.csv").write_text("\n".join([header, *rows]))
    (tmp_path / "triggers.txt").write_text(
        "calibration_trigger fixation 1\nPLUS nontarget 2\ncat target 3\n"
    )
    assert flashes(tmp_path) == [(4, True)]


def read_dat(tmp_path, content, **stated):
    (tmp_path / "x.dat").write_bytes(content)
    return read_recording(tmp_path / "x.dat", Overrides(**stated))


@pytest.mark.parametrize(
    "states", [{"SpellerMenu": [1, 2, 2, 1]}, {"SelectedTarget": [4, 2, 6, 1]}]
)
def test_a_bci2000_speller_lights_the_keys_of_the_menu_that_was_shown(tmp_path, states):
    events = read_dat(tmp_path, bci2000_run(MENUS, THROUGH_MENUS, **states)).events
    assert {event.selection: event.target for event in events} == {
        1: "more",
        2: "2",
        3: "go_back",
        4: "A",
    }
    assert [" ".join(event.items) for event in events[:7]] == [
        *("A B", "C more", "A C", "B more"),
        *("1 2 3", "yes { go_back", "1 yes"),
    ]


@pytest.mark.parametrize("hits", [((2,), (3,)), ((), ())], ids=["labelled", "by the header"])
def test_bci2000s_stimulus_presentation_gives_captions_and_targets(tmp_path, hits):
    parameters = [
        "matrix Stimuli= { caption icon } 3 yes no call%20me % % %",
        "intlist ToBeCopied= 2 2 3",
    ]
    run = bci2000_run([*parameters, "int InterpretMode= 2"], [((1, 2, 3), each) for each in hits])
    events = read_dat(tmp_path, run).events
    assert [event for event in events if event.is_target] == [
        Event(0.7, 1, ("no",), True, "no"),
        Event(3.9, 2, ("call_me",), True, "call_me"),
    ]
    assert [event.is_target for event in events].count(False) == 4


def test_a_bci2000_channel_whose_gain_is_not_in_volts_is_left_out(tmp_path):
    recording = read_dat(tmp_path, bci2000_bytes(gain="1muS"))
    assert (recording.signal.channels, recording.left_out) == (("Cz",), ("Left ear",))


def test_a_bci2000_oddball_without_labels_gives_its_codes_as_markers(tmp_path):
    run = bci2000_run(["matrix Stimuli= 1 2 % %", "int InterpretMode= 0"], [((1, 1, 2), ())])
    assert (read_dat(tmp_path, run).events, read_dat(tmp_path, run).markers) == (
        (),
        {"1": 2, "2": 1},
    )
    events = read_dat(tmp_path, run, target=("2",), nontarget=("1",)).events
    assert [(event.onset, event.is_target) for event in events] == [
        (0.5, False),
        (0.7, False),
        (0.9, True),
    ]


@pytest.mark.parametrize("name", ["rec.mat", "rec.NPZ"])
def test_a_format_that_is_not_read_is_named_with_those_that_are(tmp_path, name):
    (tmp_path / name).write_bytes(b"MATLAB 5.0 MAT-file")
    with pytest.raises(
        BciError, match=rf"{name[3:].lower()} is not read\. These are: BCI2000, FIF, EDF"
    ):
        bci_app.info(tmp_path / name)
