"""A recording in memory, whichever program made it."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, field, replace

import numpy as np
from numpy.typing import NDArray

from drivers.source import FloatArray, Samples, Signal

PAUSE_SECONDS = 1.0
"""Where selections are not numbered, a longer pause between flashes starts the next."""


@dataclass(frozen=True)
class Flicker:
    """What a c-VEP trial showed. Each symbol's code is a cycle of 0 and 1, which starts at the trial's onset."""

    codes: dict[str, str]
    bits_per_second: float
    frames: tuple[tuple[float, int], ...] | None = None
    """Each frame's time from the onset, and the number of the bit that it showed. None if they are not known."""

    def shown(self, seconds: float) -> tuple[FloatArray, NDArray[np.bool_]]:
        """When each bit began (bits,), and which symbols it lit (bits, symbols).

        Where frames were dropped, the screen kept its picture, so that bit counts again.
        """
        if self.frames is None:
            numbers = np.arange(math.ceil(seconds * self.bits_per_second))
            times = numbers / self.bits_per_second
        else:
            flips, shown = np.array(self.frames).reshape(-1, 2).T
            changes = np.diff(shown, prepend=-1) != 0
            starts = flips[changes]
            counts = np.maximum(
                1, np.round(np.diff(starts, append=starts[-1:]) * self.bits_per_second)
            ).astype(int)
            again = np.arange(counts.sum()) - np.repeat(counts.cumsum() - counts, counts)
            times, numbers = (
                np.repeat(starts, counts) + again / self.bits_per_second,
                np.repeat(shown[changes], counts),
            )
        cycles = [
            np.frombuffer(code.encode(), np.uint8) == ord("1") for code in self.codes.values()
        ]
        return times, np.stack(
            [cycle[numbers.astype(int) % len(cycle)] for cycle in cycles], axis=1
        )


@dataclass(frozen=True)
class Event:
    """One flash, or one trial of SSVEP or c-VEP. Decoding reads no label; only training and scoring do."""

    onset: float
    selection: int | None = None
    items: tuple[str, ...] = ()
    is_target: bool | None = None
    target: str | None = None
    duration: float | None = None
    state: str | None = None
    """SSVEP: attend, rest or baseline."""
    frequency_hz: float | None = None
    flicker: Flicker | None = None


@dataclass(frozen=True)
class Recording:
    """Continuous EEG in microvolts, with its flashes or trials."""

    signal: Signal
    samples: Samples
    times: FloatArray
    """Seconds, on the same clock as the events' onsets."""
    events: tuple[Event, ...] = ()
    """In order of onset."""
    markers: dict[str, int] = field(default_factory=dict)
    """How often each label occurs among a file's own markers."""
    left_out: tuple[str, ...] = ()
    """The file's other channels and columns."""
    notes: tuple[str, ...] = ()
    """What was found and assumed in reading the file, as sentences."""

    @property
    def seconds(self) -> float:
        return len(self.samples) / self.signal.rate_hz

    def with_events_moved(self, shift_seconds: float, stretch: float) -> "Recording":
        """Each event's time from the first sample is multiplied by `stretch`, and then shifted."""
        if not len(self.times) or (shift_seconds, stretch) == (0, 1):
            return self
        start = float(self.times[0])
        moved = (
            replace(each, onset=start + (each.onset - start) * stretch + shift_seconds)
            for each in self.events
        )
        return replace(self, events=tuple(moved))


def in_order(events: Sequence[Event]) -> tuple[Event, ...]:
    """The events sorted by onset, each with the number of its selection.

    One with no number goes with the one before, unless there is a pause. Numbers that come again are replaced.
    """
    events = sorted(events, key=lambda event: event.onset)
    starts, given, last_onset = [], None, -np.inf
    for event in events:
        paused = event.onset - last_onset > PAUSE_SECONDS
        starts.append(paused if event.selection is None else event.selection != given)
        given, last_onset = event.selection if starts[-1] else given, event.onset
    own = [event.selection for event, start in zip(events, starts, strict=True) if start]
    numbers = own if len(set(own) - {None}) == len(own) else range(1, len(own) + 1)
    return tuple(
        replace(event, selection=numbers[n - 1])
        for event, n in zip(events, np.cumsum(starts), strict=True)
    )
