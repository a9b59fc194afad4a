"""Reading Biopac AcqKnowledge files."""

import warnings
from pathlib import Path
from typing import Any

import bioread
import numpy as np

from drivers.channel_kinds import is_electrode, is_trigger
from drivers.errors import DriverError
from drivers.formats.stored import Stored
from drivers.formats.triggers import trigger_markers
from drivers.source import FloatArray
from drivers.units import MICROVOLTS_IN, parse_unit


def read_acq(path: Path) -> Stored:
    """Read all channels at the file's base rate, repeating the values of slower ones."""
    try:
        with warnings.catch_warnings(action="ignore"):
            file = bioread.read_file(str(path))
        values = _at_base_rate(file.channels)
    except Exception as error:  # bioread fails on bad files with every kind of error.
        raise DriverError(
            f"{path} is cut off, damaged, or not an AcqKnowledge file ({error}). Copy it again."
        ) from error
    names = tuple(channel.name for channel in file.channels)
    times = np.arange(len(values)) / file.samples_per_second
    markers = [
        (float(marker.time_index), marker.text)
        for marker in file.event_markers or ()
        if marker.text
    ]
    for column, name in enumerate(names):
        if is_trigger(name):
            markers += trigger_markers(values[:, column], times)
    scales = [MICROVOLTS_IN[parse_unit(channel.units) or "uV"] for channel in file.channels]
    return Stored(
        names=names,
        values=values * scales,
        rate_hz=file.samples_per_second,
        unit="uV",
        # Biopac's amplifiers record all manner of things, so only a channel's name makes it EEG.
        not_eeg=frozenset(name for name in names if not is_electrode(name)),
        markers=tuple(sorted(markers)),
        dividers=tuple(channel.frequency_divider for channel in file.channels),
    )


def _at_base_rate(channels: list[Any]) -> FloatArray:
    """The values (samples, channels) of bioread's channels, with NaN after a channel's end."""
    length = max(len(channel.data) * channel.frequency_divider for channel in channels)
    values = np.full((length, len(channels)), np.nan)
    for column, channel in enumerate(channels):
        repeated = np.repeat(channel.data, channel.frequency_divider)
        values[: len(repeated), column] = repeated
    return values
