"""A recording in memory, whichever program made it."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np
from numpy.typing import NDArray

from drivers.source import FloatArray, Samples, Signal

PAUSE_SECONDS = 1.0
"""Where selections are not numbered, a longer pause between flashes starts the next."""


@dataclass(frozen=True)
class Flicker:
    """What a c-VEP trial showed. Each symbol's code is a cycle of 0 and 1, from the onset on."""

    codes: dict[str, str]
    bits_per_second: float
    frames: tuple[tuple[float, int], ...] | None = None
    """Each frame's time from the onset and the number of its bit, or None if they are unknown."""

    def shown(self, seconds: float) -> tuple[FloatArray, NDArray[np.bool_]]:
        """When each bit began (bits,), and which symbols it lit (bits, symbols).

        Where frames were dropped, the screen kept its picture, so that bit counts again.
        """
        if self.frames is None:
            numbers = np.arange(math.ceil(seconds * self.bits_per_second))
            times = numbers / self.bits_per_second
        else:
            times, numbers = self._bits_in_frames()
        lit = []
        for code in self.codes.values():
            cycle = np.frombuffer(code.encode(), np.uint8) == ord("1")
            lit.append(cycle[numbers.astype(int) % len(cycle)])
        return times, np.stack(lit, axis=1)

    def _bits_in_frames(self) -> tuple[FloatArray, NDArray[Any]]:
        """The start (bits,) and number (bits,) of each bit shown, repeating one that was held."""
        frame_times, frame_bits = np.array(self.frames).reshape(-1, 2).T
        is_new_bit = np.diff(frame_bits, prepend=-1) != 0
        starts = frame_times[is_new_bit]
        held_seconds = np.diff(starts, append=starts[-1:])
        counts = np.maximum(1, np.round(held_seconds * self.bits_per_second)).astype(int)
        repeat_index = np.arange(counts.sum()) - np.repeat(counts.cumsum() - counts, counts)
        times = np.repeat(starts, counts) + repeat_index / self.bits_per_second
        return times, np.repeat(frame_bits[is_new_bit], counts)


@dataclass(frozen=True)
class Event:
    """One flash, or one SSVEP or c-VEP trial. Only training and scoring read its labels."""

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
    """The flashes or trials, in order of onset."""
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

    An event with no number joins the selection before it, unless there is a pause. If a selection
    has no number, or a number comes again, all are numbered afresh from 1.
    """
    selections: list[list[Event]] = []
    for event in sorted(events, key=lambda event: event.onset):
        if selections and _continues(selections[-1], event):
            selections[-1].append(event)
        else:
            selections.append([event])
    numbers = [selection[0].selection for selection in selections]
    if None in numbers or len(set(numbers)) < len(numbers):
        numbers = list(range(1, len(selections) + 1))
    return tuple(
        replace(event, selection=number)
        for number, selection in zip(numbers, selections, strict=True)
        for event in selection
    )


def _continues(selection: list[Event], event: Event) -> bool:
    """Whether `event` belongs with the events of the selection before it."""
    if event.selection is None:
        return event.onset - selection[-1].onset <= PAUSE_SECONDS
    return event.selection == selection[0].selection
