"""`export`: a session in formats that other programs read."""

import csv
import logging
import shutil
import warnings
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import mne
import mne_bids
import numpy as np

from bci_app.api._bids import bids_path, describe, ignore_sessions
from bci_app.config.sources import named
from bci_app.errors import BciError, public
from bci_app.offline.recordings import EXPORTED_SESSION, AnyPath
from bci_app.paradigms.registry import paradigm_named
from bci_app.reporting.scalp import place_electrodes
from bci_app.store.session import DESCRIPTION_FILE, Session
from bci_app.store.subjects import MODEL_FILE
from drivers.events.codes_table import codes_beside
from drivers.events.events_table import UNLABELLED, companion_path
from drivers.monitor import gaps_in
from drivers.recording import Event, Recording
from drivers.text import escape_formula

log = logging.getLogger(__name__)

ENDINGS = {"bids": "", "fif": ".fif", "edf": ".edf", "csv": ".csv"}
CODES = {
    "target": 1,
    "nontarget": 2,
    "flash": 3,
    "attend": 4,
    "rest": 5,
    "baseline": 6,
    "trial": 7,
    "BAD_gap": 99,
}
Row = dict[str, Any]


@dataclass(frozen=True)
class Exported:
    """The files that were written."""

    recording: Path
    events: Path
    private: bool


@public
def export(
    session: AnyPath, output: AnyPath, *, format: str = "bids", private: bool = False
) -> Exported:
    """Write the EEG and an events table into the folder `output`, or to it if it has the format's ending.

    Unless it is `private`, the rest of the session goes beside them, so that they replay as it ran.
    """
    ending, opened, output = (
        named("format", format, ENDINGS),
        Session.open(Path(session)),
        Path(output),
    )
    recording = opened.recording()
    if len(recording.times) < 2:
        raise BciError(f"{opened.folder} holds no EEG to export.")
    if output.suffix.lower() in set(ENDINGS.values()) - {"", ending}:
        raise BciError(f"{output} does not fit --format {format}. Change one of the two.")
    inside = [
        event
        for event in recording.events
        if recording.times[0] <= event.onset <= recording.times[-1]
    ]
    rows = [_row(event, recording, opened, private) for event in inside]
    rows = sorted(rows + _gap_rows(recording), key=lambda row: row["onset"])
    bids = None if ending else bids_path(opened, output)
    path = (
        output
        if ending and output.suffix.lower() == ending
        else output / f"{opened.folder.resolve().name}_eeg{ending}"
    )
    path = Path(bids.fpath) if bids else path
    table, companion = companion_path(path, "_events.tsv"), companion_path(path, EXPORTED_SESSION)
    if taken := [place for place in (path, table, companion) if place.exists()]:
        raise BciError(f"{taken[0]} exists, and is not overwritten. Choose another -o.")
    path.parent.mkdir(parents=True, exist_ok=True)
    with mne.use_log_level("error"), warnings.catch_warnings(action="ignore"):
        _write_eeg(recording, rows, path, bids)
    columns = _write_table(rows, table)
    if bids:
        describe(opened, path, columns, {row["value"]: row["trial_type"] for row in rows})
    if not private:
        _write_codes(inside, codes_beside(path))
        companion.mkdir()
        for name in (
            DESCRIPTION_FILE,
            "events.jsonl",
            "eeg.times",
            *[MODEL_FILE] * bool(opened.model),
        ):
            shutil.copyfile(opened.folder / name, companion / name)
        for model in opened.swaps.values():
            (companion / model.parent.name).mkdir(exist_ok=True)
            shutil.copyfile(model, companion / model.parent.name / model.name)
        if bids:
            ignore_sessions(output)
    return Exported(path, table, private)


def _row(event: Event, recording: Recording, session: Session, private: bool) -> Row:
    """The files have evenly spaced samples, so an onset is given by where it falls among them."""
    after = max(1, int(np.searchsorted(recording.times, event.onset)))
    sample = float(
        np.interp(event.onset, recording.times[after - 1 : after + 1], [after - 1, after])
    )
    kind = event.state or (
        None if event.is_target is None else "target" if event.is_target else "nontarget"
    )
    told = {
        "selection": event.selection,
        "items": escape_formula(" ".join(event.items)) or None,
        "target": event.target and escape_formula(event.target),
        "frequency": event.frequency_hz,
    }
    kind = kind if kind and not private else "flash" if event.duration is None else "trial"
    row = {
        "onset": round(sample / recording.signal.rate_hz, 7),
        "duration": round(
            event.duration
            or paradigm_named(session.settings.paradigm).lit_seconds(session.settings),
            6,
        ),
        "trial_type": kind,
    }
    known = {} if private else {name: value for name, value in told.items() if value is not None}
    return row | known | {"value": CODES[kind]}


def _gap_rows(recording: Recording) -> list[Row]:
    """One wherever samples were lost. MNE leaves out an epoch that holds one."""
    rate_hz, name = recording.signal.rate_hz, "BAD_gap"
    samples = (
        int(np.searchsorted(recording.times, start))
        for start, _ in gaps_in(recording.times, rate_hz)
    )
    told = {"duration": round(1 / rate_hz, 7), "trial_type": name, "value": CODES[name]}
    return [{"onset": round(sample / rate_hz, 7), **told} for sample in samples]


def _write_table(rows: list[Row], path: Path) -> list[str]:
    """Returns its columns. A mere `flash` or `trial` is named only beside other types, or MNE-BIDS would drop it."""
    columns = list(
        dict.fromkeys(["onset", "duration", "trial_type", *(name for row in rows for name in row)])
    )
    unnamed = {"trial_type": "n/a"} if all(row["trial_type"] in UNLABELLED for row in rows) else {}
    with path.open("w", encoding="utf-8", newline="") as file:
        writer = csv.DictWriter(file, columns, "n/a", delimiter="\t", lineterminator="\n")
        writer.writeheader()
        writer.writerows(row | unnamed for row in rows)
    return columns


def _write_codes(events: list[Event], path: Path) -> None:
    """A key's code goes with its place, and the keys change, so each selection has rows of its own."""
    rows = [
        (event.selection, escape_formula(symbol), event.flicker.bits_per_second, bits)
        for event in events
        if event.flicker
        for symbol, bits in event.flicker.codes.items()
    ]
    if rows:
        with path.open("w", encoding="utf-8", newline="") as file:
            header = "selection", "symbol", "bits_per_second", "bits"
            csv.writer(file, delimiter="\t", lineterminator="\n").writerows([header, *rows])


def _write_eeg(recording: Recording, rows: list[Row], path: Path, bids: Any) -> None:
    signal, samples = recording.signal, recording.samples.astype(float)
    if path.suffix.lower() == ".csv":
        with path.open("w", encoding="utf-8", newline="") as file:
            csv.writer(file, lineterminator="\n").writerow(
                ["time", *map(escape_formula, signal.channels)]
            )
            times = np.arange(len(samples)) / signal.rate_hz
            np.savetxt(
                file,
                np.column_stack([times, samples]),
                ["%.7f"] + ["%.9g"] * len(signal.channels),
                ",",
            )
        return
    if path.suffix.lower() == ".edf" and not np.isfinite(samples).all():
        log.warning("EDF cannot hold missing values, so they are written as zero.")
        samples = np.nan_to_num(samples, posinf=0, neginf=0)
    names = [
        escape_formula(name) if bids else name for name in signal.channels
    ]  # BIDS lists them in a table.
    raw = mne.io.RawArray(samples.T * 1e-6, mne.create_info(names, signal.rate_hz, "eeg"))
    raw.info["description"] = "Simulated EEG" if signal.simulated else None
    notes = [(row["onset"], row["duration"], row["trial_type"]) for row in rows]
    raw.set_annotations(mne.Annotations(*zip(*notes, strict=True)) if notes else None)
    try:
        if bids:
            mne_bids.write_raw_bids(
                raw, bids, event_id=CODES, allow_preload=True, format="BrainVision"
            )
        elif path.suffix.lower() == ".edf":
            raw.export(path, physical_range="channelwise")
        else:
            place_electrodes(raw)
            raw.save(path, fmt="double")
    except (ValueError, RuntimeError) as error:
        raise BciError(f"{path} cannot be written: {error} Try another --format.") from error
