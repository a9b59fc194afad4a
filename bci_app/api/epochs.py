"""`epochs`: a session's flashes for MNE."""

import math
import warnings
from pathlib import Path
from typing import Any

import mne
import numpy as np
import pandas as pd

from bci_app.api.export import CODES
from bci_app.errors import BciError, public
from bci_app.offline.recordings import AnyPath, open_recording, require_events
from bci_app.paradigms.registry import resolve
from bci_app.reporting.scalp import place_electrodes
from bci_app.store.session import Session
from calibration.preprocessing.epochs import longest_step_seconds
from drivers.recording import Event, Recording
from drivers.source import Overrides


@public
def epochs(
    session: AnyPath,
    *,
    window: tuple[float, float] = (-0.2, 0.8),
    band: tuple[float, float] | None = (0.5, 30.0),
    events: AnyPath | None = None,
    **settings: Any,
) -> mne.Epochs:
    """An epoch in volts, and a row of metadata, for each flash or trial of a session or recording.

    The `band` is filtered with no shift of phase, unlike in a run. No baseline is taken off and nothing is dropped:
    the metadata's `is_whole` is False where an epoch has missing samples.
    """
    recording, opened = open_recording(Path(session), resolve(settings).part(Overrides), events)
    require_events(recording)
    rate = recording.signal.rate_hz
    if not (
        window[0] < window[1]
        and len(recording.times) > rate
        and (not band or 0 < band[0] < band[1] < rate / 2)
    ):
        raise BciError(
            f"The window and the band must rise, the band within {rate / 2:g} Hz, over a second of EEG or more."
        )
    onsets, margin = (
        np.array([event.onset for event in recording.events]),
        math.ceil((max(map(abs, window)) + 1) * rate),
    )
    samples = margin + np.interp(
        onsets, recording.times, np.arange(len(recording.times))
    ).round().astype(int)
    steps = np.arange(len(samples))
    samples = (
        np.maximum.accumulate(samples - steps) + steps
    )  # MNE wants flashes in a gap on samples of their own too.
    kinds = list(map(_kind, recording.events))
    with mne.use_log_level("error"), warnings.catch_warnings(action="ignore"):
        return mne.Epochs(
            _raw(recording, band, margin, margin + len(samples)),
            np.column_stack([samples, 0 * samples, [CODES[kind] for kind in kinds]]),
            {kind: code for kind, code in CODES.items() if kind in kinds},
            *window,
            baseline=None,
            preload=True,
            metadata=_metadata(recording, opened, window).assign(trial_type=kinds),
        )


def _kind(event: Event) -> str:
    unlabelled = "flash" if event.duration is None else "trial"
    return event.state or (
        unlabelled if event.is_target is None else "target" if event.is_target else "nontarget"
    )


def _raw(recording: Recording, band: tuple[float, float] | None, before: int, after: int) -> Any:
    """Padded by so many samples, and with missing values held, so that no epoch is lost."""
    signal, held = (
        recording.signal,
        pd.DataFrame(recording.samples.astype(float)).replace([np.inf, -np.inf], np.nan),
    )
    volts = 1e-6 * np.pad(
        held.ffill().bfill().fillna(0).to_numpy().T, ((0, 0), (before, after)), "edge"
    )
    raw = mne.io.RawArray(volts, mne.create_info(list(signal.channels), signal.rate_hz, "eeg"))
    raw.info["description"] = "Simulated EEG" if signal.simulated else None
    place_electrodes(raw)
    return raw.filter(*band, method="iir") if band else raw


def _metadata(
    recording: Recording, session: Session | None, window: tuple[float, float]
) -> pd.DataFrame:
    times, events = recording.times, recording.events
    is_spoilt = np.asarray(~np.isfinite(recording.samples).all(axis=1))
    is_spoilt[1:] |= np.diff(times) > longest_step_seconds(recording.signal.rate_hz)
    spans, spoilt = (
        np.add.outer([event.onset for event in events], window),
        np.cumsum([0, *is_spoilt]),
    )
    start, end = np.searchsorted(times, spans).T
    table = {
        "onset": [event.onset - times[0] for event in events],
        "selection": [event.selection for event in events],
        "items": [" ".join(event.items) for event in events],
        "target": [event.target for event in events],
        "is_target": [event.is_target for event in events],
        "is_whole": (spoilt[np.minimum(end + 1, len(times))] == spoilt[start])
        & (start > 0)
        & (end < len(times)),
    }
    if session is None:
        return pd.DataFrame(table)
    logged = {
        (event["selection"], event["slot"]): event["evidence"]
        for event in session.of_kind("evidence")
    }
    evidence = [
        logged.get((flash["selection"], flash["slot"])) for flash in session.of_kind("flash")
    ]
    study = {
        "subject": session.subject,
        "block": session.block and session.block.name,
        "condition": session.settings.condition,
    }
    return pd.DataFrame(
        table | study | {"evidence": np.array(evidence or [None] * len(events), dtype=float)}
    )
