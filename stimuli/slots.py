"""Time in frames: how fast they come, and which items each one lights."""

import math

import numpy as np

from stimuli.messages import Flash, Glow, Lit, Missed, Onset


def steady_rate(flips: list[float]) -> float | None:
    """The refresh rate, if frames at these times keep a beat that a monitor could have."""
    if len(flips) < 12:
        return None
    low, period, high = np.percentile(np.diff(flips), [25, 50, 75])
    return float(1 / period) if 1 / 370 < period < 1 / 23 and high - low < 0.04 * period else None


def glow(frequencies_hz: tuple[float, ...], frame: int, refresh_hz: float) -> Glow:
    """Each light's brightness, from 0 to 1: a sampled sinusoid, so a frequency need not divide the refresh rate."""
    return tuple(0.5 + 0.5 * math.sin(2 * math.pi * hz * frame / refresh_hz) for hz in frequencies_hz)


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
