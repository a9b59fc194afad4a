"""What amplifiers and files have in common: named channels, a rate, and timed samples."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from drivers.channel_kinds import could_be_eeg
from drivers.errors import DriverError

FloatArray = NDArray[np.float64]
IntArray = NDArray[np.int64]
Samples = NDArray[np.float32]
"""(samples, channels), in microvolts."""

MOST_CHANNELS = 1024
HIGHEST_RATE_HZ = 100_000
"""A source that claims more channels or a higher rate is taken to be damaged."""


@dataclass(frozen=True)
class Chunk:
    """Consecutive samples, with the time of each."""

    samples: Samples
    times: FloatArray
    """Seconds on LSL's clock, strictly rising."""


@dataclass(frozen=True)
class Signal:
    """The description of a source of EEG."""

    name: str
    channels: tuple[str, ...]
    rate_hz: float
    simulated: bool = False

    def __post_init__(self) -> None:
        if not 0 < len(self.channels) <= MOST_CHANNELS:
            raise DriverError(
                f"{self.name} has {len(self.channels)} EEG channels; "
                f"1 to {MOST_CHANNELS} can be read."
            )
        if not 1 <= self.rate_hz <= HIGHEST_RATE_HZ:
            raise DriverError(
                f"{self.name} gives its rate as {self.rate_hz:g} Hz; between 1 and "
                f"{HIGHEST_RATE_HZ} can be read. State the true rate with --rate."
            )


@dataclass(frozen=True)
class Overrides:
    """Metadata that the user states, because the source omits it or has it wrong."""

    rate_hz: float | None = None
    unit: str | None = None
    channels: tuple[str, ...] | None = None
    """The channels to use. If the source has none of these names, they rename its channels."""
    names: tuple[str, ...] | None = None
    """New names for all of the source's channels, in order."""
    scale: float | None = None
    """Microvolts for each of the source's units."""
    stream: str | None = None
    target: tuple[str, ...] | None = None
    """The labels of the markers that are target flashes."""
    nontarget: tuple[str, ...] | None = None
    """The labels of the markers that are non-target flashes."""
    shift_events_seconds: float = 0.0
    stretch_events: float = 1.0
    """A factor on each event's time from the first sample. The shift is added after it."""


def numbered(count: int) -> tuple[str, ...]:
    """Names for channels that have none."""
    return tuple(f"EEG{number}" for number in range(1, count + 1))


def choose_channels(
    source: str, names: Sequence[str], is_eeg: Sequence[bool], given: Overrides
) -> dict[str, int]:
    """The column of each channel to use, by name.

    `given.names` renames all channels. `given.channels` picks some by name or, if none matches,
    renames them in order. Without it, the EEG channels are used.
    """
    if given.names:
        if len(given.names) != len(names):
            raise DriverError(
                f"{source} has {len(names)} channels, but --names gives {len(given.names)}. "
                "Name them all."
            )
        names = given.names
        is_eeg = [could_be_eeg(name) for name in names]
    distinct_names = {name.casefold() for name in names if name}
    if len(distinct_names) < len(names):
        names = numbered(len(names))
    eeg_columns = [column for column, flag in enumerate(is_eeg) if flag]
    if given.channels is not None:
        return _pick_or_rename(source, names, eeg_columns, given.channels)
    if not eeg_columns:
        raise DriverError(
            f"{source} has no EEG channels, only {', '.join(names)}. To use some, give --channels."
        )
    return {names[column]: column for column in eeg_columns}


def _pick_or_rename(
    source: str, names: Sequence[str], eeg_columns: Sequence[int], stated: Sequence[str]
) -> dict[str, int]:
    """The column of each `stated` channel, whatever the case of its name.

    If the source has none of them, they are new names for its EEG channels, or for all channels.
    """
    column_of = {name.casefold(): column for column, name in enumerate(names)}
    unknown = [name for name in stated if name.casefold() not in column_of]
    if not unknown:
        picked = [column_of[name.casefold()] for name in stated]
        return {names[column]: column for column in picked}
    if len(unknown) == len(stated):
        for columns in (eeg_columns, range(len(names))):
            if len(stated) == len(columns):
                return dict(zip(stated, columns, strict=True))
    raise DriverError(
        f"{source} has no channel {', '.join(unknown)}; it has {', '.join(names)}. "
        f"With --channels, pick among those, or give new names to all {len(names)}."
    )
