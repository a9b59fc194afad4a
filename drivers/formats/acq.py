"""Biopac AcqKnowledge files."""

import warnings
from pathlib import Path

import bioread
import numpy as np

from drivers.channel_kinds import is_electrode, is_trigger
from drivers.errors import DriverError
from drivers.formats.stored import Stored
from drivers.formats.triggers import edges
from drivers.units import MICROVOLTS_IN, parse_unit


def read_acq(path: Path) -> Stored:
    """Read all channels at the file's base rate, repeating the values of slower ones."""
    try:
        with warnings.catch_warnings(action="ignore"):
            file = bioread.read_file(str(path))
        length = max(len(channel.data) * channel.frequency_divider for channel in file.channels)
        values = np.full((length, len(file.channels)), np.nan)
        for column, channel in enumerate(file.channels):
            repeated = np.repeat(channel.data, channel.frequency_divider)
            values[: len(repeated), column] = repeated
    except Exception as error:  # bioread fails on bad files with every kind of error.
        raise DriverError(
            f"{path} is cut off, damaged, or not an AcqKnowledge file ({error}). Copy it again."
        ) from error
    names, times = (
        tuple(channel.name for channel in file.channels),
        np.arange(length) / file.samples_per_second,
    )
    markers = [
        (float(marker.time_index), marker.text)
        for marker in file.event_markers or ()
        if marker.text
    ]
    for column, name in enumerate(names):
        markers += edges(values[:, column], times) if is_trigger(name) else []
    return Stored(
        names,
        values
        * [MICROVOLTS_IN.get(parse_unit(channel.units) or "", 1.0) for channel in file.channels],
        file.samples_per_second,
        "uV",
        # Biopac's amplifiers record all manner of things, so a channel is EEG only if its name says so.
        frozenset(name for name in names if not is_electrode(name)),
        markers=tuple(sorted(markers)),
        dividers=tuple(channel.frequency_divider for channel in file.channels),
    )
