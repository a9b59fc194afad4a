"""Simulated EEG: background rhythms and artefacts, with responses to flashes and flicker."""

import math
from dataclasses import dataclass

import numpy as np
from scipy import signal as dsp

from drivers.simulated.flicker_response import FLICKER_KNOTS_SECONDS, FlickerResponse
from drivers.source import Chunk, FloatArray, Overrides, Signal, numbered

DEFAULT_RATE_HZ = 256.0
DEFAULT_CHANNELS = 8
MOST_NAMED_CHANNELS = 10_000
"""A larger count is cut to this before names are made for it. `Signal` then refuses it."""
# Seen from above: x to the right, y to the nose, and 1 from the vertex to the ears.
SCALP = {
    "Fz": (0.0, 0.4), "Cz": (0.0, 0.0), "P3": (-0.35, -0.45), "Pz": (0.0, -0.4),
    "P4": (0.35, -0.45), "PO7": (-0.5, -0.7), "Oz": (0.0, -0.85), "PO8": (0.5, -0.7),
    "Fp1": (-0.25, 0.8), "Fp2": (0.25, 0.8), "F3": (-0.35, 0.45), "F4": (0.35, 0.45),
    "C3": (-0.4, 0.0), "C4": (0.4, 0.0), "O1": (-0.25, -0.8), "O2": (0.25, -0.8),
}  # fmt: skip
OCCIPITAL = (0.0, -0.85)
"""The place (x, y) of the visual cortex on the scalp, seen from above with the nose towards +y."""

BACKGROUND_UV = 9.0
BACKGROUND_SOURCES = 24
SOURCE_SPREAD = 0.45
"""The width of a source's patch on the scalp, in the units of its place."""
SENSOR_NOISE_UV = 2.0
ALPHA_UV = 6.0
ALPHA_HZ = 10.0
ALPHA_CENTRE = (0.0, -0.8)
ALPHA_SPREAD = 0.5
MAINS_UV = 4.0
MAINS_HZ = 50.0
SECONDS_BETWEEN_BLINKS = 8.0
LATENCY_JITTER_SECONDS = 0.025
RECOVERY_SECONDS = 0.35
"""The time constant with which the P300 recovers after a target."""
SSVEP_UV = 3.0
SSVEP_HARMONIC_UV = 1.0
"""The amplitude at twice the attended frequency."""
SSVEP_SPREAD = 0.3
GAZE_SECONDS = 0.4
"""The time from a cue until the steady response follows the new light."""
WAVE_WIDTHS = 5
"""A wave has died away this many widths after its peak."""


@dataclass(frozen=True)
class Wave:
    """A Gaussian bump in time, and in space around `centre`, which is a place as in `SCALP`."""

    microvolts: float
    latency_seconds: float
    width_seconds: float
    centre: tuple[float, float]
    spread: float


P300 = Wave(7.0, 0.33, 0.06, (0.0, -0.25), 0.5)
N200 = Wave(-3.5, 0.2, 0.03, (0.0, -0.8), 0.5)
VISUAL_RESPONSE = Wave(1.0, 0.12, 0.02, OCCIPITAL, 0.4)
FLICKER_WAVES = (
    Wave(-1.5, 0.07, 0.011, OCCIPITAL, 0.3),
    Wave(2.6, 0.1, 0.011, OCCIPITAL, 0.3),
    Wave(-1.3, 0.135, 0.011, OCCIPITAL, 0.3),
)
"""The response each time that a flickering key lights up while it is looked at."""
BLINK = Wave(120.0, 0.3, 0.06, (0.0, 1.0), 0.4)


@dataclass(frozen=True)
class _EvokedWave:
    """One occurrence of a wave, with its peak's size in each channel (channels,)."""

    peak_time: float
    width_seconds: float
    peak_uv: FloatArray


def _gaussian(times: FloatArray, peak_time: float, width_seconds: float) -> FloatArray:
    bump: FloatArray = np.exp(-0.5 * ((times - peak_time) / width_seconds) ** 2)
    return bump


def recovery(seconds: float) -> float:
    """The share of its full size that a P300 has, this long after another target."""
    return 1 - math.exp(-max(0.0, seconds) / RECOVERY_SECONDS)


def simulated_signal(name: str, stated: Overrides) -> Signal:
    """The channels and rate of the simulated cap. A single number as the channels is a count."""
    channels = stated.channels or _first_channels(DEFAULT_CHANNELS)
    if len(channels) == 1 and channels[0].isdecimal():
        channels = _first_channels(min(int(channels[0]), MOST_NAMED_CHANNELS))
    return Signal(name, channels, stated.rate_hz or DEFAULT_RATE_HZ, simulated=True)


def _first_channels(count: int) -> tuple[str, ...]:
    """Names for `count` channels: those of `SCALP`, and then numbered ones."""
    return (*SCALP, *numbered(count)[len(SCALP) :])[:count]


class SimulatedEEG:
    """A source of simulated EEG from the time `start`, with responses scaled by `strength`.

    The head is the same every time, so that a model carries over between runs. `rng` sets the
    noise.
    """

    def __init__(
        self, signal: Signal, start: float, strength: float, rng: np.random.Generator
    ) -> None:
        self.signal = signal
        self._start = start
        self._strength = strength
        self._noise_rng, self._response_rng = rng.spawn(2)

        anatomy = np.random.default_rng(0)
        source_places = anatomy.uniform(-0.9, 0.9, (BACKGROUND_SOURCES, 2))
        self._electrode_places = np.array(
            [SCALP.get(name, anatomy.uniform(-0.7, 0.7, 2)) for name in signal.channels]
        )
        mixing = np.array([self._topography(place, SOURCE_SPREAD) for place in source_places])
        self._mixing = BACKGROUND_UV * mixing / np.linalg.norm(mixing, axis=0)
        """The microvolts that each background source adds to each channel (sources, channels)."""

        # Equal parts of low-passed noise, with corners a factor of three apart from 0.3 Hz, add up
        # to a 1/f spectrum.
        self._poles = np.exp(-2 * np.pi * 0.3 * 3.0 ** np.arange(5) / signal.rate_hz)
        self._filter_states = self._noise_rng.standard_normal(
            (len(self._poles), 1, BACKGROUND_SOURCES)
        )
        self._unread_background = np.zeros((0, len(signal.channels)))
        self._samples_read = 0

        self._waves: list[_EvokedWave] = []
        self._last_target_onset = -math.inf
        self._gazes: list[tuple[float, float]] = [(-math.inf, 0.0)]
        """When each steady response starts, and its frequency in Hz, which is 0 for none."""
        self.flicker = self._flicker_response()

    def flash(self, onset: float, attended: bool) -> None:
        """Respond to a flash. An attended one evokes a P300, a weaker one soon after another."""
        self._evoke(VISUAL_RESPONSE, onset, 1.0)
        if not attended:
            return
        gain = self._strength * recovery(onset - self._last_target_onset)
        self._last_target_onset = onset
        jitter_seconds = self._response_rng.normal(0, LATENCY_JITTER_SECONDS)
        self._evoke(N200, onset, gain)
        self._evoke(P300, onset + jitter_seconds, gain)

    def gaze(self, time: float, frequency_hz: float | None) -> None:
        """Turn to the light that flickers at `frequency_hz` or, with None, away from all."""
        self._gazes.append((time + GAZE_SECONDS, frequency_hz or 0.0))

    def read(self, until: float) -> Chunk | None:
        """Return the samples not yet read, up to the time `until`, or None if there are none."""
        count = math.floor((until - self._start) * self.signal.rate_hz) - self._samples_read
        if count <= 0:
            return None
        times = self._times(self._samples_read, count)
        samples = self._take_background(count)
        self._add_waves(samples, times)
        samples += self.flicker.during(times)
        self._add_steady_response(samples, times)
        return Chunk(samples.astype(np.float32), times)

    def _times(self, first: int, count: int) -> FloatArray:
        """The times of `count` samples, from the one numbered `first`."""
        seconds = np.arange(first, first + count) / self.signal.rate_hz
        return np.add(self._start, seconds, dtype=np.float64)

    def _topography(self, centre: tuple[float, float], spread: float) -> FloatArray:
        """The weight (channels,) of a source at `centre`: a Gaussian of the distance from it."""
        squared_distances = ((self._electrode_places - centre) ** 2).sum(axis=1)
        weights: FloatArray = np.exp(-0.5 * squared_distances / spread**2)
        return weights

    def _flicker_response(self) -> FlickerResponse:
        """A hold evokes a third of what a rise does. The onset's response ignores the strength."""
        waves = []
        for wave in FLICKER_WAVES:
            shape = _gaussian(FLICKER_KNOTS_SECONDS, wave.latency_seconds, wave.width_seconds)
            topography = self._topography(wave.centre, wave.spread)
            waves.append(np.outer(wave.microvolts * shape, topography))
        rise_gain = self._strength
        hold_gain = self._strength / 3
        onset_gain = 2
        gains = [rise_gain, hold_gain, onset_gain]
        return FlickerResponse(np.multiply.outer(gains, np.sum(waves, axis=0)))

    def _evoke(self, wave: Wave, onset: float, gain: float) -> None:
        peak_uv = gain * wave.microvolts * self._topography(wave.centre, wave.spread)
        self._waves.append(_EvokedWave(onset + wave.latency_seconds, wave.width_seconds, peak_uv))

    def _add_waves(self, samples: FloatArray, times: FloatArray) -> None:
        """Add the evoked waves to `samples` in place, and forget those that have died away."""
        for wave in self._waves:
            samples += _gaussian(times[:, None], wave.peak_time, wave.width_seconds) * wave.peak_uv
        self._waves = [
            wave
            for wave in self._waves
            if wave.peak_time + WAVE_WIDTHS * wave.width_seconds > times[-1]
        ]

    def _add_steady_response(self, samples: FloatArray, times: FloatArray) -> None:
        """Add the SSVEP to `samples` in place, and forget the gazes that are over."""
        while len(self._gazes) > 1 and self._gazes[1][0] <= times[0]:
            del self._gazes[0]
        if not any(frequency_hz for _, frequency_hz in self._gazes):
            return
        starts, frequencies_hz = np.transpose(self._gazes)
        attended_hz = frequencies_hz[np.searchsorted(starts, times, "right") - 1]
        phases = 2 * np.pi * attended_hz * times
        response = SSVEP_UV * np.sin(phases) + SSVEP_HARMONIC_UV * np.sin(2 * phases)
        samples += np.outer(self._strength * response, self._topography(OCCIPITAL, SSVEP_SPREAD))

    def _take_background(self, count: int) -> FloatArray:
        """The next `count` samples of background (count, channels).

        It is made a second at a time, so that it does not depend on how the reads are sized.
        """
        while len(self._unread_background) < count:
            second = self._background_second(self._samples_read + len(self._unread_background))
            self._unread_background = np.vstack([self._unread_background, second])
        samples = self._unread_background[:count]
        self._unread_background = self._unread_background[count:]
        self._samples_read += count
        return samples

    def _background_second(self, first: int) -> FloatArray:
        """A second of 1/f noise, alpha, hum and sensor noise, from the sample numbered `first`.

        It may also start a blink.
        """
        rng = self._noise_rng
        count = math.ceil(self.signal.rate_hz)
        times = self._times(first, count)
        pink_noise = self._pink_sources(count) @ self._mixing
        alpha = np.outer(_alpha_uv(times), self._topography(ALPHA_CENTRE, ALPHA_SPREAD))
        hum = MAINS_UV * np.sin(2 * np.pi * MAINS_HZ * times)[:, None]
        if rng.random() < 1 / SECONDS_BETWEEN_BLINKS:
            self._evoke(BLINK, onset=times[0] + rng.random(), gain=rng.uniform(0.6, 1.2))
        sensor_noise = rng.normal(0, SENSOR_NOISE_UV, (count, len(self.signal.channels)))
        background: FloatArray = pink_noise + alpha + hum + sensor_noise
        return background

    def _pink_sources(self, count: int) -> FloatArray:
        """The next samples (count, sources) of each source's 1/f noise, of unit variance."""
        sources = np.zeros((count, BACKGROUND_SOURCES))
        for pole, state in zip(self._poles, self._filter_states, strict=True):
            white = self._noise_rng.standard_normal(sources.shape)
            gain = math.sqrt(1 - pole**2)
            low_passed, _ = dsp.lfilter([gain], [1, -pole], white, axis=0, zi=pole * state)
            state[:] = low_passed[-1]
            sources += low_passed / math.sqrt(len(self._poles))
        return sources


def _alpha_uv(times: FloatArray) -> FloatArray:
    """An alpha rhythm that waxes, wanes and wanders in phase, so that it never locks to flashes."""
    phase = 2 * np.pi * ALPHA_HZ * times + 3 * np.sin(0.7 * times) + 2 * np.sin(1.9 * times)
    amplitude_uv = ALPHA_UV * (1 + 0.6 * np.sin(0.9 * times))
    alpha: FloatArray = amplitude_uv * np.sin(phase)
    return alpha
