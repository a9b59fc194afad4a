"""The health of a signal: each channel's size and hum, channels that are dead, and gaps."""

import math
from collections import deque
from dataclasses import dataclass

import numpy as np

from drivers.source import Chunk, FloatArray, Samples, Signal

MAINS_HZ = (50.0, 60.0)
FLAT_UV, RAIL_UV = 0.1, 1000.0
LOUD_UV, LOUD_HUM_UV, LOUD_RATIO = 100.0, 50.0, 6.0
"""A channel is bad if its RMS or its hum is above these, and so many times that of the other channels."""
MOST_UV, MOST_HUM_UV = 200.0, 100.0
"""Above these it is bad whatever the others are like. Recorded EEG has an RMS of 7 to 45 µV, and hum under 10."""
DEAD = ("flat", "railed", "no values")
LONGEST_STEP = 1.6
"""The longest step between samples that is not a gap, in sample periods."""


@dataclass(frozen=True)
class Quality:
    """Signal quality, by channel name. A channel with no values has None for its figures."""

    rms_uv: dict[str, float | None]
    """After the DC offset is removed."""
    hum_uv: dict[str, float | None]
    """The RMS at 50 or 60 Hz, whichever is larger."""
    bad: dict[str, str]
    """The fault of each bad channel."""
    average_referenced: bool


def quality_of(signal: Signal, samples: Samples) -> Quality:
    """Measure each channel of `samples` (samples, channels), in microvolts, and name its fault if it has one."""
    present = np.isfinite(samples)
    count = np.maximum(present.sum(axis=0), 1)
    offsets = np.where(present, samples, 0).sum(axis=0, dtype=float) / count
    centred = np.where(present, samples - offsets, 0)
    rms = np.sqrt((centred**2).sum(axis=0) / count)
    hum = _hum(centred, signal.rate_hz)
    at_limit = (samples == samples.max(axis=0)) | (samples == samples.min(axis=0))
    clipped = (at_limit[2:] & (samples[2:] == samples[1:-1]) & (samples[2:] == samples[:-2])).sum(
        axis=0
    ) / count
    empty, flat = count < 0.8 * len(samples), rms < FLAT_UV
    alive = ~(empty | flat)
    typical_rms, typical_hum = (
        np.median(sizes[alive]) if alive.any() else 0.0 for sizes in (rms, hum)
    )
    faults = {
        "no values": empty,
        "railed": np.where(flat, np.abs(offsets) > RAIL_UV, clipped > 0.15),
        "flat": flat,
        "mains hum": hum > max(LOUD_HUM_UV, min(LOUD_RATIO * typical_hum, MOST_HUM_UV)),
        "noisy": (rms > max(LOUD_UV, LOUD_RATIO * typical_rms))
        | (_without_drift(centred, rms) > MOST_UV),
    }
    found = (
        (name, [fault for fault, has in faults.items() if has[i]])
        for i, name in enumerate(signal.channels)
    )

    def by_name(sizes: FloatArray) -> dict[str, float | None]:
        return {
            name: float(sizes[i]) if present[:, i].any() else None
            for i, name in enumerate(signal.channels)
        }

    averaged = alive.sum() > 2 and centred.sum(axis=1).std() < 1e-3 * typical_rms
    return Quality(
        by_name(rms),
        by_name(hum),
        {name: kinds[0] for name, kinds in found if kinds},
        bool(averaged),
    )


def _without_drift(centred: FloatArray, rms: FloatArray) -> FloatArray:
    """The RMS (channels,) less a straight line. A DC amplifier's baseline drifts, which any filter removes."""
    ramp = np.linspace(-1, 1, len(centred))
    left: FloatArray = np.sqrt(
        np.maximum(0, rms**2 - (ramp @ centred) ** 2 / (ramp @ ramp) / len(centred))
    )
    return left


def _hum(centred: FloatArray, rate_hz: float) -> FloatArray:
    """The RMS of mains hum (channels,), taken second by second, since its phase wanders over longer spans."""
    length = min(len(centred), round(rate_hz))
    seconds = centred[: len(centred) // length * length].reshape(-1, length, centred.shape[1])
    phases = (
        2
        * np.pi
        * np.outer([hz for hz in MAINS_HZ if hz < rate_hz / 2], np.arange(length) / rate_hz)
    )
    power = ((np.cos(phases) @ seconds) ** 2 + (np.sin(phases) @ seconds) ** 2).mean(axis=0)
    hum: FloatArray = np.sqrt(2 * power.max(axis=0, initial=0)) / length
    return hum


def gaps_in(
    times: FloatArray, rate_hz: float, before: float = math.inf
) -> list[tuple[float, float]]:
    """The start and length of each stretch in which samples are missing."""
    steps = times - np.concatenate([[before], times[:-1]])
    return [
        (float(times[i] - steps[i]), float(steps[i]))
        for i in (steps > LONGEST_STEP / rate_hz).nonzero()[0]
    ]


class Monitor:
    """Keeps the last `seconds` of a signal."""

    def __init__(self, signal: Signal, seconds: float) -> None:
        self.signal = signal
        self._seconds = seconds
        self._chunks: deque[Chunk] = deque()

    def push(self, chunk: Chunk) -> list[tuple[float, float]]:
        """Take a chunk, and give the gaps before and within it."""
        before = self._chunks[-1].times[-1] if self._chunks else math.inf
        self._chunks.append(chunk)
        while self._chunks[0].times[-1] < chunk.times[-1] - self._seconds:
            self._chunks.popleft()
        return gaps_in(chunk.times, self.signal.rate_hz, before)

    def recent(self) -> Chunk | None:
        """The kept samples as one chunk; None until there is half a second of them."""
        if sum(len(chunk.times) for chunk in self._chunks) < max(4, self.signal.rate_hz / 2):
            return None
        return Chunk(
            np.vstack([c.samples for c in self._chunks]),
            np.concatenate([c.times for c in self._chunks]),
        )
