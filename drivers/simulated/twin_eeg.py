"""Playing a twin: their background in shuffled stretches, with their responses added wherever flashes fall."""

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
        self.signal, self.strength = twin.signal, strength
        self._twin, self._start, self._rng = twin, start, rng
        self._response_at = interpolate.make_interp_spline(
            KNOTS_SECONDS, twin.responses, k=1, axis=1
        )
        self.flicker = FlickerResponse(
            twin.flicker_responses * np.reshape([strength, strength, 1], (3, 1, 1))
        )
        self._fade = round(FADE_SECONDS * twin.signal.rate_hz)
        self._background = np.zeros((self._fade, len(twin.signal.channels)))
        self._evoked = self._background[:0]
        """Like the background, it starts at the next sample to be read."""
        self._sent = 0
        self._last_target = -math.inf

    def flash(self, onset: float, attended: bool) -> None:
        """Respond to a flash. A target soon after another is weakened."""
        gain = self.strength * recovery(onset - self._last_target) if attended else 0.0
        self._last_target = onset if attended else self._last_target
        ahead = (
            math.floor((onset + KNOTS_SECONDS[-1] - self._start) * self.signal.rate_hz) - self._sent
        )
        if ahead > 0:
            common, extra = self._response_at(np.maximum(0, self._times(ahead) - onset))
            self._evoked = np.pad(self._evoked, ((0, max(0, ahead - len(self._evoked))), (0, 0)))
            self._evoked[:ahead] += common + gain * extra

    def gaze(self, time: float, frequency_hz: float | None) -> None:
        """Neither kind of recording shows a response to steady flicker."""

    def read(self, until: float) -> Chunk | None:
        """The samples not yet read, up to the time `until`."""
        count = math.floor((until - self._start) * self.signal.rate_hz) - self._sent
        if count <= 0:
            return None
        while len(self._background) < count + self._fade:
            self._add_stretch()
        samples, evoked, times = (
            self._background[:count].copy(),
            self._evoked[:count],
            self._times(count),
        )
        samples[: len(evoked)] += evoked
        samples += self.flicker.during(times)
        self._background, self._evoked, self._sent = (
            self._background[count:],
            self._evoked[count:],
            self._sent + count,
        )
        return Chunk(samples.astype(np.float32), times)

    def _times(self, count: int) -> FloatArray:
        return np.add(
            self._start, (self._sent + np.arange(count)) / self.signal.rate_hz, dtype=np.float64
        )

    def _add_stretch(self) -> None:
        """Fade from the end of the background into a stretch drawn at random, at constant power."""
        first, fade = int(self._rng.choice(self._twin.starts)), self._fade
        stretch = self._twin.background[
            first : first + round(STRETCH_SECONDS * self.signal.rate_hz) + fade
        ].astype(float)
        angle = np.linspace(0, np.pi / 2, fade)[:, None]
        stretch[:fade] = np.cos(angle) * self._background[-fade:] + np.sin(angle) * stretch[:fade]
        self._background = np.vstack([self._background[:-fade], stretch])
