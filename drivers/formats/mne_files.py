"""Every format that MNE reads."""

import logging
import re
import warnings
from pathlib import Path

import mne
import numpy as np

from drivers.errors import DriverError
from drivers.formats.stored import Stored, edges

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
        log.warning("%s is cut off; using the %.1f s that are whole.", path, raw.n_times / raw.info["sfreq"])
    kinds = dict(zip(raw.ch_names, raw.get_channel_types(), strict=True))
    values = raw.get_data().T
    notes = zip((raw.annotations.onset - raw.first_time).tolist(), raw.annotations.description, strict=True)
    markers = [(onset, str(label)) for onset, label in notes]
    for column in (index for index, kind in enumerate(kinds.values()) if kind == "stim"):
        markers += edges(np.nan_to_num(values[:, column]) % (1 << 16), raw.times)  # BDF keeps status bits above these.
    return Stored(
        names=tuple(raw.ch_names),
        values=values,
        rate_hz=float(raw.info["sfreq"]),
        unit="V",
        not_eeg=frozenset(name for name, kind in kinds.items() if kind != "eeg"),
        markers=tuple(sorted(markers)),
    )
