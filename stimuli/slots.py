"""Time in frames: how fast they come, and which items each one lights."""

import math
from collections.abc import Callable

import numpy as np

from stimuli.messages import Codes, Flash, Glow, Lit, Missed, Onset

WHOLE_WITHIN_FRAMES, LEAST_SHARE_WHOLE = 0.25, 0.75
BITS_PER_SECOND = 60


def steady_rate(flips: list[float]) -> float | None:
    """The refresh rate, if it is one that a monitor could have, and these flips are mostly whole frames apart."""
    intervals = np.diff(flips)
    if len(flips) < 12 or not 1 / 370 < (period := np.median(intervals)) < 1 / 23:
        return None
    frames = np.round(intervals / period)
    if (
        np.mean((frames > 0) & (np.abs(intervals / period - frames) < WHOLE_WITHIN_FRAMES))
        < LEAST_SHARE_WHOLE
    ):
        return None
    counted = frames <= 3  # In a longer stall, the frames could be miscounted.
    return float(
        frames[counted].sum() / intervals[counted].sum()
    )  # Jitter cancels in a sum, unlike in a median.


def synced_rate(flip_times: Callable[[float], list[float]]) -> float | None:
    """The refresh rate, if flips wait for it. `flip_times` flips for a while, pausing so many seconds before each.

    A renderer without vertical sync can be steady too, but a pause of part of a frame slows it.
    """
    if (rate_hz := steady_rate(flip_times(0.0))) is None:
        return None
    frames = np.median(np.diff(flip_times(0.4 / rate_hz))) * rate_hz
    return rate_hz if abs(frames - 1) < 0.15 else None


def glow(frequencies_hz: tuple[float, ...], frame: int, refresh_hz: float) -> Glow:
    """Each light's brightness, from 0 to 1: a sampled sinusoid, so a frequency need not divide the refresh rate."""
    return tuple(
        0.5 + 0.5 * math.sin(2 * math.pi * hz * frame / refresh_hz) for hz in frequencies_hz
    )


class Slots:
    """A grid of slots, a whole number of frames each, that starts with the first flash.

    A flash that comes late waits for the next slot, so the rhythm holds.
    """

    def __init__(self, flash_seconds: float, lit_seconds: float, refresh_hz: float) -> None:
        self.slot_frames = max(2, round(flash_seconds * refresh_hz))
        self.lit_frames = min(max(1, round(lit_seconds * refresh_hz)), self.slot_frames - 1)
        self.queued: Flash | None = None
        self.lit: Lit = None
        self._start: int | None = None

    def halt(self) -> None:
        self.lit, self._start = None, None

    def step(self, frame: int) -> type[Onset] | type[Missed] | None:
        """Set `lit` for `frame`, and say what kind of slot it starts, if any."""
        if self._start is not None and frame < self._start + self.slot_frames:
            if self.lit and frame >= self._start + self.lit_frames:
                self.lit = ()
            return None
        if self.queued is None and self._start is None:
            return None
        flash, self.queued, self._start = self.queued, None, frame
        self.lit = flash.items if flash and flash.items else None
        return Onset if flash else Missed


class CodedFlicker:
    """Bits go by the frame's number, so after a dropped frame the codes are where they would have been."""

    def __init__(self, codes: Codes, first_frame: int) -> None:
        self._codes, self._first_frame = codes, first_frame

    def bit(self, frame: int) -> int:
        return (frame - self._first_frame) // self._codes.frames_per_bit

    def lit(self, frame: int) -> tuple[int, ...]:
        bit = self.bit(frame)
        return tuple(
            item for item, code in self._codes.by_item.items() if code[bit % len(code)] == "1"
        )


def frames_per_bit(refresh_hz: float) -> int:
    return max(1, round(refresh_hz / BITS_PER_SECOND))
