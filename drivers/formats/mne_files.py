"""Every format that MNE reads."""

import logging
import re
import warnings
from pathlib import Path

import mne
import numpy as np

from drivers.channel_kinds import Kind, kind_of
from drivers.errors import DriverError
from drivers.formats.stored import Marker, Stored
from drivers.formats.triggers import edges, merged
from drivers.source import FloatArray

log = logging.getLogger(__name__)

_CUT_OFF = re.compile("truncat|Invalid tag|does not match the file size", re.IGNORECASE)


def read_with_mne(path: Path) -> Stored:
    with warnings.catch_warnings(record=True) as caught, mne.use_log_level("warning"):
        warnings.simplefilter("always")
        silence = logging.Filter("nothing")  # MNE prints its warnings on stdout as well.
        mne.utils.logger.addFilter(silence)
        try:
            raw = mne.io.read_raw(path, preload=True)
        except Exception as error:  # MNE's readers fail on bad files with every kind of error.
            reason = str(error).strip().split("\n")[0] or type(error).__name__
            raise DriverError(
                f"{path} cannot be read: it is cut off, damaged, or not a recording ({reason}). "
                "Copy it again, or save it as FIF, EDF or BrainVision."
            ) from error
        finally:
            mne.utils.logger.removeFilter(silence)
    if any(_CUT_OFF.search(str(warning.message)) for warning in caught):
        log.warning(
            "%s is cut off; using the %.1f s that are whole.", path, raw.n_times / raw.info["sfreq"]
        )
    values = raw.get_data().T
    notes = zip(
        (raw.annotations.onset - raw.first_time).tolist(), raw.annotations.description, strict=True
    )
    markers = [(onset, str(label)) for onset, label in notes]
    not_eeg, triggers = set(), {}
    for name, declared, channel in zip(
        raw.ch_names, raw.get_channel_types(), values.T, strict=True
    ):
        # BDF keeps status bits above the lowest 16.
        levels = np.nan_to_num(channel) % (1 << 16) if declared == "stim" else _as_written(channel)
        kind = (
            Kind.TRIGGER
            if declared == "stim"
            else kind_of(name, levels, may_be_eeg=declared == "eeg")
        )
        if kind is Kind.TRIGGER:
            triggers[name] = edges(levels, raw.times)
        if kind is not Kind.EEG:
            not_eeg.add(name)
    return Stored(
        names=tuple(raw.ch_names),
        values=values,
        rate_hz=float(raw.info["sfreq"]),
        unit="V",
        not_eeg=frozenset(not_eeg),
        markers=tuple(sorted(markers + merged(triggers) + _bci2000_flashes(triggers))),
    )


def _bci2000_flashes(triggers: dict[str, list[Marker]]) -> list[Marker]:
    """Flashes from BCI2000's states, where a converted file keeps them as channels."""
    targets = {time for time, _ in triggers.get("StimulusType", ())}
    begins = triggers.get("StimulusBegin", []) if targets else []
    return [(time, "target" if time in targets else "nontarget") for time, _ in begins]


def _as_written(channel: FloatArray) -> FloatArray:
    """A trigger's codes, which MNE scales to volts if their unit is µV or mV, and which EDF's 16 bits blur."""
    largest = np.abs(np.nan_to_num(channel)).max(initial=0)
    levels = channel * next((scale for scale in (1, 1e3) if largest * scale > 0.5), 1e6)
    whole = levels.round()
    return whole if (np.abs(levels - whole) < 0.2).all() else levels
