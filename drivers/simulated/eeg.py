"""Simulated EEG: background rhythms and artefacts, with a response to each flash and to steady flicker."""

import math
from dataclasses import dataclass

import numpy as np
from scipy import signal as dsp

from drivers.simulated.flicker_response import FLICKER_KNOTS_SECONDS, FlickerResponse
from drivers.source import Chunk, FloatArray, Overrides, Signal, numbered

DEFAULT_RATE_HZ = 256.0
# Seen from above: x to the right, y to the nose, and 1 from the vertex to the ears.
SCALP = {
    "Fz": (0.0, 0.4), "Cz": (0.0, 0.0), "P3": (-0.35, -0.45), "Pz": (0.0, -0.4),
    "P4": (0.35, -0.45), "PO7": (-0.5, -0.7), "Oz": (0.0, -0.85), "PO8": (0.5, -0.7),
    "Fp1": (-0.25, 0.8), "Fp2": (0.25, 0.8), "F3": (-0.35, 0.45), "F4": (0.35, 0.45),
    "C3": (-0.4, 0.0), "C4": (0.4, 0.0), "O1": (-0.25, -0.8), "O2": (0.25, -0.8),
}  # fmt: skip

BACKGROUND_UV = 9.0
SENSOR_NOISE_UV = 2.0
ALPHA_UV, ALPHA_HZ = 6.0, 10.0
MAINS_UV, MAINS_HZ = 4.0, 50.0
SECONDS_BETWEEN_BLINKS = 8.0
LATENCY_JITTER_SECONDS = 0.025
RECOVERY_SECONDS = 0.35
"""The time constant with which the P300 recovers after a target."""
SSVEP_UV = (3.0, 1.0)
"""At the attended frequency, and at twice that."""
GAZE_SECONDS = 0.4


@dataclass(frozen=True)
class Wave:
    """A Gaussian bump in time, and in space around `centre`."""

    microvolts: float
    latency_seconds: float
    width_seconds: float
    centre: tuple[float, float]
    spread: float


P300 = Wave(7.0, 0.33, 0.06, (0.0, -0.25), 0.5)
N200 = Wave(-3.5, 0.2, 0.03, (0.0, -0.8), 0.5)
VISUAL_RESPONSE = Wave(1.0, 0.12, 0.02, (0.0, -0.85), 0.4)
FLICKER_WAVES = tuple(
    Wave(uv, at, 0.011, (0.0, -0.85), 0.3) for uv, at in ((-1.5, 0.07), (2.6, 0.1), (-1.3, 0.135))
)
"""After each rise of a flickering key that is looked at. A hold evokes a third of that, and the onset twice."""
BLINK = Wave(120.0, 0.3, 0.06, (0.0, 1.0), 0.4)


def _bump(seconds: FloatArray, wave: Wave) -> FloatArray:
    bump: FloatArray = np.exp(-0.5 * ((seconds - wave.latency_seconds) / wave.width_seconds) ** 2)
    return wave.microvolts * bump


def recovery(seconds: float) -> float:
    """The share of its full size that a P300 has, this long after another target."""
    return 1 - math.exp(-max(0.0, seconds) / RECOVERY_SECONDS)


def simulated_signal(name: str, stated: Overrides) -> Signal:
    """The simulated cap. A single number for the channels asks for that many."""
    channels = stated.channels or ("8",)
    if len(channels) == 1 and channels[0].isdecimal():
        count = min(int(channels[0]), 10_000)
        channels = (*SCALP, *numbered(count)[len(SCALP) :])[:count]
    return Signal(name, channels, stated.rate_hz or DEFAULT_RATE_HZ, simulated=True)


class SimulatedEEG:
    """A source of simulated EEG, with responses scaled by `strength`.

    The head is the same every time, so that a model carries over between runs. `rng` sets the noise.
    """

    def __init__(
        self, signal: Signal, start: float, strength: float, rng: np.random.Generator
    ) -> None:
        self.signal = signal
        self._start = start
        self._strength = strength
        self._noise_rng, self._response_rng = rng.spawn(2)
        anatomy = np.random.default_rng(0)
        sources = anatomy.uniform(-0.9, 0.9, (24, 2))
        self._places = np.array(
            [SCALP.get(name, anatomy.uniform(-0.7, 0.7, 2)) for name in signal.channels]
        )
        mixing = np.array([self._topography(centre, 0.45) for centre in sources])
        self._mixing = BACKGROUND_UV * mixing / np.linalg.norm(mixing, axis=0)
        # Equal parts of low-passed noise, with corners a factor of three apart, add up to a 1/f spectrum.
        self._poles = np.exp(-2 * np.pi * 0.3 * 3.0 ** np.arange(5) / signal.rate_hz)
        self._levels = self._noise_rng.standard_normal((len(self._poles), 1, len(sources)))
        self._ahead = np.zeros((0, len(signal.channels)))
        self._sent = 0
        self._waves: list[tuple[float, Wave, FloatArray]] = []
        self._last_target = -math.inf
        self._gazes: list[tuple[float, float]] = [(-math.inf, 0.0)]
        rise = np.sum(
            [
                np.outer(_bump(FLICKER_KNOTS_SECONDS, w), self._topography(w.centre, w.spread))
                for w in FLICKER_WAVES
            ],
            0,
        )
        self.flicker = FlickerResponse(np.multiply.outer([strength, strength / 3, 2], rise))

    def flash(self, onset: float, attended: bool) -> None:
        """Respond to a flash. An attended one evokes a P300, a weaker one soon after another."""
        self._add(VISUAL_RESPONSE, onset, 1.0)
        if attended:
            recovered = recovery(onset - self._last_target)
            self._last_target = onset
            self._add(N200, onset, self._strength * recovered)
            self._add(
                P300,
                onset + self._response_rng.normal(0, LATENCY_JITTER_SECONDS),
                self._strength * recovered,
            )

    def gaze(self, time: float, frequency_hz: float | None) -> None:
        """Turn to a light that flickers, or away from all."""
        self._gazes.append((time + GAZE_SECONDS, frequency_hz or 0.0))

    def read(self, until: float) -> Chunk | None:
        """The samples not yet read, up to the time `until`."""
        count = math.floor((until - self._start) * self.signal.rate_hz) - self._sent
        if count <= 0:
            return None
        while len(self._ahead) < count:
            self._ahead = np.vstack(
                [self._ahead, self._background_second(self._sent + len(self._ahead))]
            )
        samples, self._ahead = self._ahead[:count], self._ahead[count:]
        times = self._times(self._sent, count)
        self._sent += count
        for peak, wave, topography in self._waves:
            samples += (
                np.exp(-0.5 * ((times[:, None] - peak) / wave.width_seconds) ** 2) * topography
            )
        samples += self.flicker.during(times)
        while len(self._gazes) > 1 and self._gazes[1][0] <= times[0]:
            del self._gazes[0]
        if any(hz for _, hz in self._gazes):
            samples += np.outer(self._steady_response(times), self._topography((0.0, -0.85), 0.3))
        self._waves = [
            entry for entry in self._waves if entry[0] + 5 * entry[1].width_seconds > times[-1]
        ]
        return Chunk(samples.astype(np.float32), times)

    def _steady_response(self, times: FloatArray) -> FloatArray:
        starts, frequencies = np.transpose(self._gazes)
        phases = 2 * np.pi * frequencies[np.searchsorted(starts, times, "right") - 1] * times
        response: FloatArray = self._strength * (
            SSVEP_UV[0] * np.sin(phases) + SSVEP_UV[1] * np.sin(2 * phases)
        )
        return response

    def _times(self, first: int, count: int) -> FloatArray:
        return np.add(
            self._start, np.arange(first, first + count) / self.signal.rate_hz, dtype=np.float64
        )

    def _topography(self, centre: tuple[float, float], spread: float) -> FloatArray:
        weights: FloatArray = np.exp(-0.5 * ((self._places - centre) ** 2).sum(axis=1) / spread**2)
        return weights

    def _add(self, wave: Wave, onset: float, gain: float) -> None:
        topography = gain * wave.microvolts * self._topography(wave.centre, wave.spread)
        self._waves.append((onset + wave.latency_seconds, wave, topography))

    def _background_second(self, first: int) -> FloatArray:
        rng, count = self._noise_rng, math.ceil(self.signal.rate_hz)
        times = self._times(first, count)
        sources = np.zeros((count, len(self._mixing)))
        for pole, level in zip(self._poles, self._levels, strict=True):
            white = rng.standard_normal(sources.shape)
            part, _ = dsp.lfilter(
                [math.sqrt(1 - pole**2)], [1, -pole], white, axis=0, zi=pole * level
            )
            level[:] = part[-1]
            sources += part / math.sqrt(len(self._poles))
        # Alpha waxes, wanes and wanders in phase, so that it never locks to the flashes.
        phase = 2 * np.pi * ALPHA_HZ * times + 3 * np.sin(0.7 * times) + 2 * np.sin(1.9 * times)
        alpha = ALPHA_UV * (1 + 0.6 * np.sin(0.9 * times)) * np.sin(phase)
        if rng.random() < 1 / SECONDS_BETWEEN_BLINKS:
            self._add(BLINK, times[0] + rng.random(), rng.uniform(0.6, 1.2))
        background: FloatArray = (
            sources @ self._mixing
            + np.outer(alpha, self._topography((0.0, -0.8), 0.5))
            + MAINS_UV * np.sin(2 * np.pi * MAINS_HZ * times)[:, None]
            + rng.normal(0, SENSOR_NOISE_UV, (count, len(self._places)))
        )
        return background
