"""Playing a twin: their background in shuffled stretches, plus a response to each flash."""

import math

import numpy as np
from scipy import interpolate

from drivers.simulated.eeg import recovery
from drivers.simulated.flicker_response import FlickerResponse
from drivers.simulated.twin import FADE_SECONDS, KNOTS_SECONDS, STRETCH_SECONDS, Twin
from drivers.source import Chunk, FloatArray


class TwinEEG:
    """A twin as a source of EEG, with the response to targets scaled by `strength`."""

    def __init__(self, twin: Twin, start: float, strength: float, rng: np.random.Generator) -> None:
        self.signal = twin.signal
        self.strength = strength
        self._twin = twin
        self._start = start
        self._rng = rng
        self._response_at = interpolate.make_interp_spline(
            KNOTS_SECONDS, twin.responses, k=1, axis=1
        )
        # The response to a trial's onset comes whichever key is attended, so it is not scaled.
        gains = np.reshape([strength, strength, 1], (3, 1, 1))
        self.flicker = FlickerResponse(gains * twin.flicker_responses)
        self._fade_samples = round(FADE_SECONDS * twin.signal.rate_hz)
        # Both of these start at the next sample to be read.
        self._background = np.zeros((self._fade_samples, len(twin.signal.channels)))
        self._evoked = self._background[:0]
        self._samples_read = 0
        self._last_target = -math.inf

    def flash(self, onset: float, attended: bool) -> None:
        """Respond to a flash. A target soon after another is weakened."""
        gain = 0.0
        if attended:
            gain = self.strength * recovery(onset - self._last_target)
            self._last_target = onset
        count = self._samples_until(onset + KNOTS_SECONDS[-1])
        if count > 0:
            common, extra = self._response_at(np.maximum(0, self._next_times(count) - onset))
            self._evoked = np.pad(self._evoked, ((0, max(0, count - len(self._evoked))), (0, 0)))
            self._evoked[:count] += common + gain * extra

    def gaze(self, time: float, frequency_hz: float | None) -> None:
        """Do nothing: neither kind of recording shows a response to steady flicker."""

    def read(self, until: float) -> Chunk | None:
        """The samples not yet read, up to the time `until`."""
        count = self._samples_until(until)
        if count <= 0:
            return None
        while len(self._background) < count + self._fade_samples:
            self._add_stretch()
        times = self._next_times(count)
        samples = self._background[:count].copy()
        evoked = self._evoked[:count]
        samples[: len(evoked)] += evoked
        samples += self.flicker.during(times)
        self._background = self._background[count:]
        self._evoked = self._evoked[count:]
        self._samples_read += count
        return Chunk(samples.astype(np.float32), times)

    def _samples_until(self, time: float) -> int:
        return math.floor((time - self._start) * self.signal.rate_hz) - self._samples_read

    def _next_times(self, count: int) -> FloatArray:
        elapsed = (self._samples_read + np.arange(count)) / self.signal.rate_hz
        return np.add(self._start, elapsed, dtype=np.float64)

    def _add_stretch(self) -> None:
        """Fade from the end of the background into a stretch drawn at random, at constant power."""
        fade = self._fade_samples
        first = int(self._rng.choice(self._twin.starts))
        length = round(STRETCH_SECONDS * self.signal.rate_hz) + fade
        stretch = self._twin.background[first : first + length].astype(float)
        angle = np.linspace(0, np.pi / 2, fade)[:, None]
        stretch[:fade] = np.cos(angle) * self._background[-fade:] + np.sin(angle) * stretch[:fade]
        self._background = np.vstack([self._background[:-fade], stretch])
